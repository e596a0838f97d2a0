"""A program in pyscipopt's objects."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term, buildGenExprObj

from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.formulation.quadratic import Terms
from mpecopt.formulation.sparse import components, distinct
from mpecopt.scip.program import Program

# pyscipopt copies an expression for each use, and recurses through it. One that is larger than
# this, and shared or nested, gets a variable of its own.
LARGEST_COPY, DEEPEST = 200, 200


@dataclass(frozen=True)
class Built:
    """SCIP's objective is linear, so each nonlinear part of ours is a variable above that part."""

    scip: Any
    variables: list[Any]
    parts: list[tuple[Any, Terms]]
    above_formula: Any | None
    shortfall: Any  # of the objective from its lower limit
    named: dict[Node, Any]  # the variables that stand for nodes


def build(program: Program, weight: float, lower_limit: float) -> Built:
    """SCIP minimises weight * max(objective, lower_limit).

    Without that limit, it can drop a node whose LP is unbounded, and then reports a false optimum.
    """
    scip, m = pyscipopt.Model(), len(program.row_lower)
    scip.hideOutput()
    columns = zip(program.lower.tolist(), program.upper.tolist(), program.integer, strict=True)
    variables = [
        scip.addVar(vtype="I" if integer else "C", lb=_finite(lower), ub=_finite(upper))
        for lower, upper, integer in columns
    ]
    singles = [*map(Term, variables), Term()]

    def polynomial(terms: Terms, factor: float = 1.0) -> Any:
        entries = zip(terms.one.tolist(), terms.other.tolist(), terms.value.tolist(), strict=True)
        return Expr(
            {
                singles[i] if j < 0 else Term(variables[i], variables[j]): factor * value
                for i, j, value in entries
            }
        )

    named: dict[Node, Any] = {}
    values, summands = _expressions(scip, program, variables, named), defaultdict(list)
    for owner, node, factor in program.formulas:
        summands[owner].append(factor * values[node])
    formulas = {owner: buildGenExprObj(_sum(own)) for owner, own in summands.items()}
    terms = program.terms.select(np.argsort(program.terms.owner, kind="stable"))
    ends = np.searchsorted(terms.owner, np.arange(m + 2))
    bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    for row in np.flatnonzero(bounded).tolist():
        body = polynomial(terms.select(np.arange(ends[row], ends[row + 1])))
        limits = _finite(program.row_lower[row]), _finite(program.row_upper[row])
        scip.addCons(ExprCons(body + formulas[row] if row in formulas else body, *limits))
    for pair in program.pairs.T.tolist():
        scip.addConsSOS1([variables[side] for side in pair])

    goal = terms.select(terms.owner == m)
    objective, parts = polynomial(goal.select(goal.other < 0), weight), []
    products = goal.select(goal.other >= 0)
    label = components(len(variables), products.one, products.other)[products.one]
    for each in distinct(label):
        part = products.select(label == each)
        parts.append((scip.addVar(lb=None), part))
        scip.addCons(polynomial(part, weight) - parts[-1][0] <= 0)
        objective += parts[-1][0]
    above = scip.addVar(lb=None) if m in formulas else None
    if above is not None:
        scip.addCons(weight * formulas[m] - above <= 0)
        objective += above
    shortfall = scip.addVar()
    if not _bounds_hold_objective(program):
        scip.addCons(objective + shortfall >= weight * lower_limit)
    scip.setObjective(objective + shortfall)
    return Built(scip, variables, parts, above, shortfall, named)


def _bounds_hold_objective(program: Program) -> bool:
    terms, m = program.terms, len(program.row_lower)
    _, one, other, value = terms.select((terms.owner == m) & (terms.one >= 0))
    is_linear = (other < 0).all() and all(formula.owner < m for formula in program.formulas)
    limits = np.where(value > 0, program.lower[one], program.upper[one])
    return bool(is_linear and np.isfinite(limits).all())


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _expressions(
    scip: Any, program: Program, variables: list[Any], named: dict[Node, Any]
) -> dict[Node, Any]:
    uses = Counter(operand for node in program.nodes for operand in node.operands)
    values, sizes, depths = dict[Node, Any](), dict[Node, int](), dict[Node, int]()
    for node in program.nodes:
        own = [values[each] for each in node.operands]
        size = 1 + sum(sizes[each] for each in node.operands)
        depth = 1 + max((depths[each] for each in node.operands), default=0)
        if node.op is Op.VARIABLE:
            value = buildGenExprObj(variables[node.datum])
        elif node.op is Op.NUMBER:
            value = node.datum
        elif node.op is Op.SUM:
            factors, constant = node.datum
            terms = [each if c == 1 else c * each for c, each in zip(factors, own, strict=True)]
            value = _sum(terms) + constant if constant else _sum(terms)
        elif node.op in (Op.TIMES, Op.POWER):
            value = own[0] * own[1] if node.op is Op.TIMES else own[0] ** own[1]
        elif node.op in (Op.MIN, Op.MAX):
            sign = 1.0 if node.op is Op.MAX else -1.0
            value = 0.5 * (own[0] + own[1] + sign * abs(own[0] - own[1]))
        else:
            value = getattr(pyscipopt, node.op)(own[0])
        if depth > DEEPEST or (uses[node] > 1 and size > LARGEST_COPY):
            named[node] = scip.addVar(lb=None)
            scip.addCons(value - named[node] == 0)
            value, size, depth = buildGenExprObj(named[node]), 1, 1
        values[node], sizes[node], depths[node] = value, size, depth
    return values


def _sum(terms: list[Any]) -> Any:
    """By halves, since each addition copies its operands."""
    half = len(terms) // 2
    return _sum(terms[:half]) + _sum(terms[half:]) if half else terms[0]

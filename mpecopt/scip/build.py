"""A program in pyscipopt's objects."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term, buildGenExprObj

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
    shortfall: Any  # of the objective from its floor
    named: dict[int, Any]  # the variables that stand for operations, by their place


def build(program: Program, weight: float, floor: float) -> Built:
    """SCIP minimises weight * max(objective, floor).

    Without a floor, it can drop a node whose LP is unbounded, and then reports a false optimum.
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

    named: dict[int, Any] = {}
    values, summands = _operations(scip, program, variables, named), defaultdict(list)
    for owner, place, factor in program.formulas:
        summands[owner].append(factor * values[place])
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
        scip.addCons(objective + shortfall >= weight * floor)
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


def _operations(
    scip: Any, program: Program, variables: list[Any], named: dict[int, Any]
) -> list[Any]:
    uses = Counter(place for operation in program.operations for place in operation.operands)
    values: list[Any] = []
    sizes, depths = list[int](), list[int]()
    for place, (name, operands, number) in enumerate(program.operations):
        own = [values[each] for each in operands]
        size = 1 + sum(sizes[each] for each in operands)
        depth = 1 + max((depths[each] for each in operands), default=0)
        if name == "variable":
            value = buildGenExprObj(float(program.units[int(number)]) * variables[int(number)])
        elif name == "number":
            value = number
        elif name == "sum":
            value = _sum(own)
        elif name == "product":
            value = own[0] * own[1]
        elif name == "power":
            value = own[0] ** number
        else:
            value = getattr(pyscipopt, name)(own[0])
        if depth > DEEPEST or (uses[place] > 1 and size > LARGEST_COPY):
            named[place] = scip.addVar(lb=None)
            scip.addCons(value - named[place] == 0)
            value, size, depth = buildGenExprObj(named[place]), 1, 1
        values.append(value)
        sizes.append(size)
        depths.append(depth)
    return values


def _sum(terms: list[Any]) -> Any:
    """By halves, since each addition copies its operands."""
    half = len(terms) // 2
    return _sum(terms[:half]) + _sum(terms[half:]) if half else terms[0]

"""CasADi as the evaluator of a graph, or of its own expressions."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.casadi.opcodes import OPCODES, WRITERS
from mpecopt.expressions.functions import Functions
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import linear_rows, ordered
from mpecopt.problem import Indices


def evaluator(expressions: Expressions, with_hessian: bool = True, **jit: Any) -> Functions:
    """The expressions must be smooth in the variables."""
    x, p = ca.SX.sym("x", expressions.variables), ca.SX.sym("p", expressions.parameters)
    values = written(expressions.roots, x, p)
    rows, objective = ca.vertsplit(values, [0, len(expressions.rows), values.numel()])
    return differentiated(x, p, objective, rows, linear_rows(expressions), with_hessian, **jit)


def differentiated(
    x: Any, p: Any, objective: Any, rows: Any, linear: Indices, with_hessian: bool, **jit: Any
) -> Functions:
    """From SX or MX expressions, of which the rows `linear` are known to be so.

    `jit` holds CasADi's options for the functions that an iteration calls.
    """
    weight, weights = type(x).sym("weight"), type(x).sym("weights", rows.numel())
    lagrangian, weighted = weight * objective + ca.dot(weights, rows), [x, p, weight, weights]
    compiled = partial(Buffered, options=jit)
    value = compiled("objective", [x, p], ca.densify(objective))
    jacobian, hessian = compiled("jacobian", [x, p], ca.jacobian(rows, x)), None
    if with_hessian:
        hessian = compiled("hessian", weighted, ca.tril(ca.hessian(lagrangian, x)[0]))
    return Functions(
        objective=lambda at, parameters: float(value(at, parameters)[0]),
        gradient=compiled("gradient", [x, p], ca.densify(ca.gradient(objective, x))),
        rows=compiled("rows", [x, p], ca.densify(rows)),
        jacobian=jacobian,
        jacobian_structure=jacobian.structure,
        hessian=hessian,
        hessian_structure=hessian.structure if hessian else (np.zeros(0, np.intp),) * 2,
        linear_rows=linear,
        sensitivity=Buffered("sensitivity", weighted, ca.densify(ca.gradient(lagrangian, p))),
    )


def written(roots: Sequence[Node], x: Any, p: Any) -> Any:
    """The roots as a dense SX column. Calls into CasADi are slow, so each does many nodes."""
    order, depths = ordered(roots), dict[Node, int]()
    batches: dict[tuple[int, Op], list[Node]] = defaultdict(list)
    for node in order:
        depths[node] = 1 + max([depths[each] for each in node.operands], default=0)
        batches[depths[node], node.op].append(node)
    place = {node: number for number, node in enumerate(order)}
    values: Any = ca.SX.zeros(len(order))
    calls: dict[Node, Any] = {}

    def column(nodes: Sequence[Node]) -> Any:
        return ca.vec(values.nz[[place[node] for node in nodes]])

    for (_, op), nodes in sorted(batches.items()):
        if op is Op.CALL:
            calls |= {node: node.datum.applied_to(column(node.operands)) for node in nodes}
            continue
        if op is Op.OUTPUT:
            new = ca.vcat([calls[node.operands[0]][node.datum] for node in nodes])
        elif op is Op.NUMBER:
            new = ca.SX(ca.DM([node.datum for node in nodes]))
        elif op in (Op.VARIABLE, Op.PARAMETER):
            new = (x if op is Op.VARIABLE else p).nz[[node.datum for node in nodes]]
        elif op is Op.SUM:
            new = _sums(nodes, column([each for node in nodes for each in node.operands]))
        else:
            operands = [column(each) for each in zip(*(n.operands for n in nodes), strict=True)]
            primitive: Any = ca.SX.unary if len(operands) == 1 else ca.SX.binary
            new = WRITERS[op](*operands) if op in WRITERS else primitive(OPCODES[op], *operands)
        values.nz[[place[node] for node in nodes]] = ca.densify(ca.vec(new))
    return column(roots)


def _sums(nodes: Sequence[Node], terms: Any) -> Any:
    owners = [number for number, node in enumerate(nodes) for _ in node.operands]
    pattern = ca.Sparsity(len(nodes), len(owners), list(range(len(owners) + 1)), owners)
    factors = ca.DM(pattern, ca.DM([factor for node in nodes for factor in node.datum[0]]))
    return ca.mtimes(factors, terms) + ca.DM([node.datum[1] for node in nodes])

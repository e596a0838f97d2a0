"""CasADi's scalar operations in the graph's terms, and the calls that stay opaque."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.expressions import compounds
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op

_OTHER_NAMES = {Op.TIMES: "MUL", Op.DIVIDE: "DIV", Op.POWER: "POW"}
_OTHER_NAMES |= {Op.ABS: "FABS", Op.MIN: "FMIN", Op.MAX: "FMAX"}
# The operators that both have.
OPCODES: dict[Op, int] = {
    op: getattr(ca, name)
    for op in Op
    if op not in (Op.PARAMETER, Op.CALL, Op.OUTPUT)
    and hasattr(ca, name := f"OP_{_OTHER_NAMES.get(op, op.name)}")
}


def _added(first: Node, second: Node) -> Node:
    """CasADi writes `if_else` as the sum of two terms, each of which is zero on one side."""
    if first.op is second.op is Op.IF and first.operands[0] is second.operands[0]:
        (condition, *one), (_, *other) = first.operands, second.operands
        return condition.apply(Op.IF, one[0] + other[0], one[1] + other[1])
    return first + second


def _applied(op: Op, first: Node, *others: Node) -> Node:
    return first.apply(op, *others)


READERS: dict[int, Callable[..., Node]] = {
    **{code: partial(_applied, op) for op, code in OPCODES.items()},
    ca.OP_ADD: _added,
    ca.OP_SUB: lambda a, b: a - b,
    ca.OP_NEG: lambda a: -a,
    ca.OP_TWICE: lambda a: 2 * a,
    ca.OP_INV: lambda a: 1 / a,
    ca.OP_SQ: lambda a: a**2,
    ca.OP_CONSTPOW: lambda a, b: a**b,
    ca.OP_HYPOT: lambda a, b: (a**2 + b**2).apply(Op.SQRT),
    ca.OP_COPYSIGN: lambda a, b: a.apply(Op.ABS) * (1 - 2 * b.apply(Op.LT, 0)),
    ca.OP_FMOD: compounds.modulo,
    ca.OP_REMAINDER: partial(compounds.modulo, quotient=Op.NEAREST_QUOTIENT),
    ca.OP_NOT: compounds.negation,
    ca.OP_AND: compounds.both,
    ca.OP_OR: compounds.either,
    ca.OP_IF_ELSE_ZERO: lambda condition, a: compounds.choice(condition, a, 0),
    **dict.fromkeys((ca.OP_ASSIGN, ca.OP_LIFT, ca.OP_PRINTME), lambda a, *_: a),
}
# The operators of the graph that CasADi lacks, or has in another form.
WRITERS: dict[Op, Callable[..., Any]] = {
    Op.POWER: ca.power,  # which turns an integer power into products
    Op.LOG10: ca.log10,
    Op.IF: ca.if_else,
    Op.QUOTIENT: lambda a, b: ca.floor((a - ca.fmod(a, b)) / b + 0.5),
    Op.NEAREST_QUOTIENT: lambda a, b: ca.floor((a - ca.remainder(a, b)) / b + 0.5),
}


@dataclass(frozen=True, eq=False)
class OpaqueFunction:
    """A CasADi function, on the nonzeros of all its inputs in one list."""

    function: Any
    description: str = "a call that CasADi cannot expand"

    def __call__(self, arguments: Sequence[float]) -> Sequence[float]:
        try:
            return list(self.applied_to(ca.DM(arguments)).nonzeros())
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            return [math.nan] * int(self.function.nnz_out())

    def applied_to(self, flat: Any) -> Any:
        """`flat` is a dense column, SX or DM, and so is the result."""
        function, kind = self.function, type(flat)
        shapes = [function.sparsity_in(at) for at in range(function.n_in())]
        parts = ca.vertsplit(flat, np.cumsum([0, *(each.nnz() for each in shapes)]).tolist())
        inputs = [kind(shape, part) for shape, part in zip(shapes, parts, strict=True)]
        return ca.vertcat(kind(0, 1), *(ca.vec(each.nz[:]) for each in function.call(inputs)))

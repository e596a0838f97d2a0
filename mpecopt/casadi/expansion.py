"""From MX to scalar operations, and what can be told about a function without that."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import casadi as ca

# Expansion saves a fixed cost for each MX node, and adds one for each entry. It stops paying at
# about this many entries in the mean node.
WIDEST = 50


def _codes(names: str) -> frozenset[int]:
    return frozenset(getattr(ca, f"OP_{name}") for name in names.split())


_NONSMOOTH = _codes(
    "FABS FMIN FMAX SIGN COPYSIGN LT LE EQ NE NOT AND OR IF_ELSE_ZERO FLOOR CEIL FMOD REMAINDER "
    "NORM1 NORMINF MMIN MMAX LOW FIND GETNONZEROS_PARAM SETNONZEROS_PARAM ADDNONZEROS_PARAM"
)
_NONSMOOTH_CLASSES = ("Switch", "LinearInterpolant")
_WITHOUT_ARITHMETIC = _codes(
    "INPUT OUTPUT CONST CALL RESHAPE TRANSPOSE PROJECT SPARSITY_CAST GETNONZEROS SETNONZEROS "
    "VERTCAT HORZCAT DIAGCAT VERTSPLIT HORZSPLIT DIAGSPLIT"
)


def may_be_nonsmooth(function: Any) -> bool:
    return any(
        each.class_name() in _NONSMOOTH_CLASSES or not _NONSMOOTH.isdisjoint(_instructions(each))
        for each in (function, *function.find_functions())
    )


def is_narrow(function: Any) -> bool:
    """Whether its MX nodes are so small that scalar operations evaluate faster."""
    nodes = [
        each.instruction_MX(at)
        for each in (function, *function.find_functions())
        if each.is_a("MXFunction")
        for at, code in enumerate(_instructions(each))
        if code not in _WITHOUT_ARITHMETIC
    ]
    sizes = (max(node.nnz(), *(node.dep(k).nnz() for k in range(node.n_dep()))) for node in nodes)
    return bool(sum(sizes) <= WIDEST * len(nodes))


def expanded(function: Any) -> Any:
    """In scalar operations alone if that is possible, and else as it is."""
    with suppress(RuntimeError):
        if not function.is_a("SXFunction"):
            scalar = function.expand()
            # Derivatives through a call that stays, such as an integrator's, are cheaper in MX.
            return function if ca.OP_CALL in _instructions(scalar) else scalar
    return function


def scalar_function(function: Any) -> Any:
    """An SX function, in which each node that cannot be expanded is a call of its own."""
    if function.is_a("SXFunction"):
        return function
    inputs = function.sx_in()
    return ca.Function("scalar", inputs, _results(function, inputs))


def _instructions(function: Any) -> Iterator[int]:
    has_some = function.is_a("SXFunction") or function.is_a("MXFunction")
    return map(function.instruction_id, range(function.n_instructions() if has_some else 0))


def _results(function: Any, arguments: list[Any]) -> list[Any]:
    """On SX arguments. It recurses only as deep as functions call each other."""
    with suppress(RuntimeError):
        return list(function.call(arguments, function.is_a("MXFunction"), False))
    if function.is_a("MXFunction"):
        return _node_by_node(function, arguments)
    if function.is_a("Map", True):
        inner = function.get_function("f")
        count = function.numel_out() // inner.numel_out()
        return list(scalar_function(inner).map(count).call(arguments))
    return _as_call(function, arguments)


def _as_call(function: Any, arguments: list[Any]) -> list[Any]:
    inputs = function.mx_in()
    sealed = ca.Function("opaque", inputs, function.call(inputs), {"never_inline": True})
    return list(sealed.call(arguments))


def _node_by_node(function: Any, arguments: list[Any]) -> list[Any]:
    results = [ca.SX.zeros(function.sparsity_out(at)) for at in range(function.n_out())]
    work: dict[int, Any] = {}
    for at, code in enumerate(_instructions(function)):
        node, targets = function.instruction_MX(at), function.instruction_output(at)
        if code == ca.OP_INPUT:
            given, first = arguments[node.info()["ind"]], node.info()["offset"]
            work[targets[0]] = ca.SX(node.sparsity(), ca.vec(given.nz[first : first + node.nnz()]))
            continue
        sources = enumerate(function.instruction_input(at))
        operands = [
            work[each] if each >= 0 else ca.SX(node.dep(k).sparsity()) for k, each in sources
        ]
        if code == ca.OP_OUTPUT:
            first, (value,) = node.info()["offset"], operands
            results[node.info()["ind"]].nz[first : first + value.nnz()] = value.nz[:]
        else:
            is_call = code == ca.OP_CALL
            values = _results(node.which_function(), operands) if is_call else _of(node, operands)
            work |= {to: value for to, value in zip(targets, values, strict=True) if to >= 0}
    return results


def _of(node: Any, operands: list[Any]) -> list[Any]:
    """The outputs of one MX node that is not a call."""
    symbols = [ca.MX.sym("operand", node.dep(k).sparsity()) for k in range(node.n_dep())]
    alone = ca.Function("node", symbols, node.eval_mx(symbols))
    try:
        return list(alone.expand().call(operands))
    except RuntimeError:
        return _as_call(alone, operands)

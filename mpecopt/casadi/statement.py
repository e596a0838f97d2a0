"""The user's dictionary of expressions as one checked CasADi function."""

from collections.abc import Mapping
from typing import Any

import casadi as ca

from mpecopt.casadi.expansion import expanded, is_narrow

INPUTS, OUTPUTS = ("x", "p"), ("f", "g", "G", "H")


def statement(mpcc: Mapping[str, Any], expand: bool | None) -> Any:
    """(x, p) -> (f, g, G, H), each a dense column. Raises ValueError for what does not fit.

    If `expand` is None, MX becomes SX where that pays.
    """
    if unknown := [key for key in mpcc if key not in (*INPUTS, *OUTPUTS)]:
        known = "x, p, f, g, G, H and followers"
        raise ValueError(f"the problem has the key {unknown[0]!r}; it takes {known}")
    given = {key: getattr(value, "cat", value) for key, value in mpcc.items()}  # casadi.tools
    kind = type(given.get("x"))
    if kind not in (ca.SX, ca.MX):
        raise ValueError("the problem needs x, as an SX or MX symbol")
    x, p, f, g, first, second = (column(kind, key, given.get(key)) for key in (*INPUTS, *OUTPUTS))
    for name, symbols in zip(INPUTS, (x, p), strict=True):
        if not (symbols.is_valid_input() and symbols.is_dense()):
            raise ValueError(f"{name} must consist of symbols alone")
    if f.numel() > 1:
        raise ValueError(f"f must be a scalar, but has {f.numel()} entries")
    if first.numel() != second.numel():
        raise ValueError(f"G has {first.numel()} entries, but H has {second.numel()}")

    outputs = [ca.densify(each) for each in (ca.sum1(ca.vec(f)), g, first, second)]
    if ca.veccat(*ca.symvar(both := ca.vertcat(x, p))).nnz() != both.nnz():
        raise ValueError("a symbol stands twice in x and p")
    function = ca.Function("mpcc", [x, p], outputs, {"allow_free": True})
    if function.has_free():
        names = ", ".join(function.get_free())
        raise ValueError(f"the problem depends on {names}, which is in neither x nor p")
    return expanded(function) if expand or (expand is None and is_narrow(function)) else function


def column(kind: Any, name: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return ca.vertcat(kind(0, 1), *(column(kind, name, each) for each in value))
    if isinstance(value, ca.SX | ca.MX) and not isinstance(value, kind):
        raise ValueError(f"{name} is {type(value).__name__}, but x is {kind.__name__}")
    return kind(0, 1) if value is None or not kind(value).numel() else ca.vec(kind(value))

"""Where `fabs`, `fmax`, `if_else` and their like switch. Derivatives prove nothing there."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.problem import Mask, Vector


def _between(node: Any) -> Any:
    return node.dep(0) - node.dep(1)


def _from_whole(number: Any) -> Any:
    return ca.sin(ca.pi * number) / ca.pi


# For each operation, its name and what is zero where it switches.
SWITCHES: dict[int, tuple[str, Callable[[Any], Any]]] = {
    ca.OP_FABS: ("fabs", lambda node: node.dep(0)),
    ca.OP_SIGN: ("sign", lambda node: node.dep(0)),
    ca.OP_COPYSIGN: ("copysign", lambda node: ca.fmin(ca.fabs(node.dep(0)), ca.fabs(node.dep(1)))),
    ca.OP_FMIN: ("fmin", _between),
    ca.OP_FMAX: ("fmax", _between),
    **dict.fromkeys((ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE), ("a comparison", _between)),
    ca.OP_FLOOR: ("floor", lambda node: _from_whole(node.dep(0))),
    ca.OP_CEIL: ("ceil", lambda node: _from_whole(node.dep(0))),
    ca.OP_FMOD: ("fmod", lambda node: _from_whole(node.dep(0) / node.dep(1))),
}


class Kinks:
    """Those of a function of (x, p). It cannot see into calls, such as an integrator's."""

    def __init__(self, function: Any) -> None:
        self._names: list[str] = []
        self._margins: Buffered | None = None
        self._switches = self._variables = np.zeros(0, np.intp)  # which depends on which
        with suppress(RuntimeError):
            function = function if function.is_a("SXFunction") else function.expand()
        if not function.is_a("SXFunction"):
            return
        codes = map(function.instruction_id, range(function.n_instructions()))
        if found := [(at, *SWITCHES[code]) for at, code in enumerate(codes) if code in SWITCHES]:
            nodes, (x, p) = function.instructions_sx(), function.sx_in()
            margins = ca.vertcat(*(margin(nodes[at]) for at, _, margin in found))
            self._names = [name for _, name, _ in found]
            self._margins = Buffered("kinks", [x, p], ca.densify(margins))
            pattern = ca.jacobian_sparsity(margins, x).get_triplet()
            self._switches, self._variables = np.array(pattern, np.intp).reshape(2, -1)

    def __bool__(self) -> bool:
        return bool(len(self._switches))

    def at(self, x: Vector, p: Vector, free: Mask, tolerance: float) -> list[str]:
        """The operations that a step of the `free` variables could switch at this point."""
        if self._margins is None:
            return []
        movable = self._switches[free[self._variables]]
        near = np.abs(self._margins(x, p)[movable]) <= tolerance
        return sorted({self._names[each] for each in movable[near]})

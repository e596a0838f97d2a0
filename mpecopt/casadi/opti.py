"""`OptiSolver`: a model of CasADi's `Opti`, with its pairs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.solver import Solver
from mpecopt.options import Options
from mpecopt.problem import Vector


@dataclass(frozen=True)
class OptiSolution:
    """As Opti's own."""

    _symbols: list[Any]
    _values: list[Any]
    _stats: dict[str, Any]

    def value(self, expression: Any) -> Any:
        """Of any expression in the variables, the parameters and the duals."""
        return _plain(ca.Function("value", self._symbols, [ca.MX(expression)])(*self._values))

    def stats(self) -> dict[str, Any]:
        return dict(self._stats)


class OptiSolver:
    """For `opti` as it is stated now, and 0 <= G ⊥ H >= 0. `options` are those of `mpccsol`.

    Each solve reads the values of the parameters and the initial guess.
    """

    def __init__(
        self, opti: Any, G: Any, H: Any, options: Options | Mapping[str, Any] | None = None
    ) -> None:
        sides = [ca.veccat(*each) if isinstance(each, list | tuple) else each for each in (G, H)]
        stated = ca.veccat(opti.f, opti.g, opti.lbg, opti.ubg, *sides)
        variables, parameters = (
            opti.advanced.symvar(stated, kind) for kind in (ca.OPTI_VAR, ca.OPTI_PAR)
        )
        self._opti, self._count = opti, opti.ng
        self._x, self._p = ca.veccat(*variables), ca.veccat(ca.MX(0, 1), *parameters)
        self._symbols = [self._x, self._p, opti.lam_g]
        if not isinstance(options, Options):
            domains = (opti.advanced.get_meta(each).domain for each in variables)
            discrete = [domain == ca.OPTI_DOMAIN_INTEGER for domain in domains]
            own = {"discrete": np.repeat(discrete, [each.numel() for each in variables])}
            options = {
                "error_on_fail": True,
                "detect_simple_bounds": True,
                **own,
                **(options or {}),
            }
        mpcc = {"x": self._x, "p": self._p, "f": opti.f, "g": opti.g, "G": sides[0], "H": sides[1]}
        self._solver = Solver(mpcc, options)
        self._limits = ca.Function("limits", [self._p], [opti.lbg, opti.ubg])
        self._guess = self._found = np.zeros(0)
        self._values: list[Any] = []

    def solve(self) -> OptiSolution:
        """Goes on from the last solution, unless the initial guess has been set anew."""
        opti = self._opti
        if opti.ng != self._count:
            raise ValueError("the Opti model has other constraints now; make a new OptiSolver")
        guess = np.ravel(opti.value(self._x, opti.initial()))
        p = np.ravel(opti.value(self._p)) if self._p.numel() else np.zeros(0)
        start = self._found if np.array_equal(guess, self._guess) else guess
        found = self._solver(x0=start, p=p, **self._limits_at(p))
        self._guess, self._found = guess, found["x"].full().ravel()
        self._values = [found["x"], p, found["lam_g"]]
        return OptiSolution(self._symbols, self._values, self._solver.stats())

    def sensitivity(self, expression: Any, parameter: Any, direction: Any = 1) -> Any:
        """The one-sided rate of a smooth expression, as a parameter moves in this direction."""
        steps = ca.DM(direction) * ca.DM.ones(*parameter.shape)
        selection = ca.evalf(ca.jacobian(ca.vec(parameter), self._p))
        dp = ca.mtimes(selection.T, ca.vec(steps)).full().ravel()
        rates = self._solver._rates(dp, self._limits_at)
        tangents = rates["x"], dp, rates["lam_g"]
        total = ca.MX.zeros(*expression.shape)
        for symbol, tangent in zip(self._symbols, tangents, strict=True):
            if symbol.numel() and ca.depends_on(expression, symbol):
                total += ca.reshape(
                    ca.jtimes(ca.vec(expression), symbol, ca.DM(tangent)), *total.shape
                )
        return OptiSolution(self._symbols, self._values, {}).value(total)

    def _limits_at(self, p: Vector) -> dict[str, Vector]:
        lower, upper = self._limits.call([ca.DM(p.reshape(-1, 1))])
        return {"lbg": lower.full().ravel(), "ubg": upper.full().ravel()}


def _plain(value: Any) -> Any:
    array = value.full()
    return array.item() if array.size == 1 else array.ravel() if 1 in array.shape else array

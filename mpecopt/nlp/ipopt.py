"""Solves a smooth program with Ipopt. The only importer of cyipopt."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.build import binding
from mpecopt.nlp.iterate import Iterate, NlpStatus, fitted
from mpecopt.nlp.stall import StallMonitor
from mpecopt.nlp.tuning import Settings
from mpecopt.options import OptionError
from mpecopt.problem import EvaluationError, Indices, Vector

cyipopt = binding()

ALWAYS: Settings = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt changes nothing
    "bound_relax_factor": 0.0,  # relaxed bounds would take log and sqrt outside their domain
}
# All other codes mean that this NLP stalled: a tiny step (3), our own request (5), a limit (-1, -4,
# -5), a failed restoration or step (-2, -3), too few variables (-10), or an exception (from -100).
STATUSES = {
    0: NlpStatus.SOLVED,
    1: NlpStatus.SOLVED,  # to the acceptable level
    2: NlpStatus.INFEASIBLE,
    4: NlpStatus.DIVERGED,
    6: NlpStatus.SOLVED,  # a square system
    -11: NlpStatus.INFEASIBLE,  # bounds cross
    -13: NlpStatus.UNDEFINED,
}
INVALID_OPTION, NO_MEMORY = -12, -102
# Ipopt ignores bounds from 1e19 on, as users who write 1e20 for "none" expect. Such a bound is
# heeded only from a start that has come this near to it, relatively.
INFINITE, HEEDED = 1e19, 1e6


class Callbacks:
    """An Nlp under the names that cyipopt looks for."""

    def __init__(self, nlp: Nlp, deadline: float, monitor: StallMonitor) -> None:
        self._nlp, self._deadline, self._monitor = nlp, deadline, monitor
        self.iterations, self.convex = 0, False
        self._last_z, self._last_rows = nlp.lower, np.zeros(len(nlp.row_lower))
        self.error: BaseException | None = None
        self.objective = self._guarded(nlp.objective)
        self.gradient = self._guarded(self._gradient)
        self.constraints = self._guarded(self._rows)
        self.jacobian = self._guarded(nlp.jacobian)
        self.hessian = self._guarded(lambda z, y, weight: nlp.hessian(z, weight, y))

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._nlp.jacobian_structure

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._nlp.hessian_structure

    def intermediate(self, restoring: int, iteration: int, *figures: float) -> bool:
        regularisation = figures[5]
        self.iterations, self.convex = (
            iteration,
            iteration > 0 and not (regularisation or restoring),
        )
        if self._monitor.report:
            self._guarded(self._monitor.report)(iteration, self._last_z)
        if self._monitor.active:
            # Ipopt's own figure also counts how far its slacks lag behind rows that hold.
            nlp, rows = self._nlp, self._last_rows
            violation = np.maximum(nlp.row_lower - rows, rows - nlp.row_upper).max(initial=0.0)
            self._monitor.see(iteration, float(violation), bool(restoring))
        return not (self._monitor.status or self.error) and time.monotonic() < self._deadline

    def _gradient(self, z: Vector) -> Vector:
        gradient, self._last_z = self._nlp.gradient(z), z
        return gradient

    def _rows(self, z: Vector) -> Vector:
        self._last_rows = self._nlp.rows(z)
        return self._last_rows

    def _guarded(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except EvaluationError:
                pass
            except BaseException as error:  # noqa: BLE001  (cyipopt would lose the Hessian's)
                self.error = self.error or error
            raise cyipopt.CyIpoptEvaluationError

        return call


def solve(
    nlp: Nlp,
    start: Iterate,
    settings: Settings,
    deadline: float,
    monitor: StallMonitor | None = None,
) -> Iterate:
    """The start is cut or padded with zeros to the program's size."""
    n, m = len(nlp.lower), len(nlp.row_lower)
    if (nlp.lower > nlp.upper).any():
        return Iterate(fitted(start.z, n), status=NlpStatus.INFEASIBLE)
    if m and not len(nlp.jacobian_structure[0]):  # Ipopt refuses rows without any entry
        first = np.zeros(1, np.intp)
        nlp = replace(nlp, jacobian=lambda _: np.zeros(1), jacobian_structure=(first, first))
    padded = _with_freedom(nlp)
    size = len(padded.lower)
    monitor = monitor or StallMonitor()
    callbacks = Callbacks(padded, deadline, monitor)
    problem = cyipopt.Problem(
        size, m, callbacks, padded.lower, padded.upper, nlp.row_lower, nlp.row_upper
    )
    infinite = min(max(INFINITE, HEEDED * float(np.abs(start.z).max(initial=0.0))), 1e300)
    far = {
        "nlp_lower_bound_inf": -infinite,
        "nlp_upper_bound_inf": infinite,
        "diverging_iterates_tol": 10 * infinite,
    }
    for name, value in {**ALWAYS, **far, **settings}.items():
        # cyipopt refuses numpy's numbers.
        problem.add_option(name, value.item() if isinstance(value, np.generic) else value)
    duals = {}
    if start.multipliers is not None and start.bound_multipliers is not None:
        zl, zu = (fitted(side, size) for side in start.bound_multipliers)
        duals = {"lagrange": fitted(start.multipliers, m), "zl": zl, "zu": zu}
    with np.errstate(over="ignore", invalid="ignore"):  # Ipopt backs off from what overflows
        z, info = problem.solve(np.clip(fitted(start.z, size), padded.lower, padded.upper), **duals)
    problem.close()
    if callbacks.error:
        raise callbacks.error
    if info["status"] == NO_MEMORY:
        raise MemoryError("Ipopt ran out of memory")
    if info["status"] == INVALID_OPTION:
        raise OptionError("Ipopt refuses its options for this model; outlev=3 shows why")
    otherwise = NlpStatus.STALLED if time.monotonic() < deadline else NlpStatus.TIME_UP
    return Iterate(
        np.clip(z[:n], nlp.lower, nlp.upper),
        info["mult_g"],
        np.stack([info["mult_x_L"][:n], info["mult_x_U"][:n]]),
        monitor.status or STATUSES.get(info["status"], otherwise),
        callbacks.iterations,
        callbacks.convex,
    )


def _with_freedom(nlp: Nlp) -> Nlp:
    """Adds idle variables until the free ones outnumber the equations.

    Otherwise Ipopt refuses the program or ignores its objective, although the equations of a
    branch are often dependent and leave room to move.
    """
    n = len(nlp.lower)
    idle = int((nlp.row_lower == nlp.row_upper).sum() - (nlp.lower < nlp.upper).sum()) + 1
    if idle <= 0:
        return nlp
    rows, columns = nlp.hessian_structure
    added = n + np.arange(idle)
    return replace(
        nlp,
        lower=np.concatenate([nlp.lower, np.full(idle, -np.inf)]),
        upper=np.concatenate([nlp.upper, np.full(idle, np.inf)]),
        objective=lambda z: nlp.objective(z[:n]) + float(z[n:] @ z[n:]) / 2,
        gradient=lambda z: np.concatenate([nlp.gradient(z[:n]), z[n:]]),
        rows=lambda z: nlp.rows(z[:n]),
        jacobian=lambda z: nlp.jacobian(z[:n]),
        hessian=lambda z, weight, y: np.concatenate(
            [nlp.hessian(z[:n], weight, y), np.full(idle, weight)]
        ),
        hessian_structure=(np.concatenate([rows, added]), np.concatenate([columns, added])),
    )

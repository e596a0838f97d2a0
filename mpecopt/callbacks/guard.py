"""A solve from which no certificate leaves before the callbacks are checked at its point."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpecopt.callbacks.audit import Audit
from mpecopt.formulation.model import Model
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.result import Observers, Result, Status, Step, effort_of

Solve = Callable[[Problem, Options, Observers], Result]

# These claim nothing that rests on derivatives, and have no time or no point for a check.
UNCHECKED = (Status.TIME_LIMIT, Status.UNBOUNDED, Status.UNDEFINED, Status.POINT_INFEASIBLE)
CALLERS_FRAME = 3  # from here, through `solve`


class _Checks:
    """Raises ValueError for a wrong first derivative, and notes a wrong Hessian."""

    def __init__(self, model: Model) -> None:
        self._model, self._audit, self._seen = model, Audit(model), set[bytes]()
        self.hessian_fault = ""

    def near_start(self) -> None:
        self._at(self._audit.aside(), self._model.lower, self._model.upper, is_certified=False)

    def of(self, result: Result) -> None:
        model = self._model
        whole = np.append(model.integers, model.binaries)  # a certificate holds them fixed
        for x in (result.x, *(minimum.x for minimum in result.minima)):
            if x.tobytes() not in self._seen:
                self._seen.add(x.tobytes())
                inside, lower, upper = (
                    np.clip(x, model.lower, model.upper),
                    *np.copy([model.lower, model.upper]),
                )
                lower[whole] = upper[whole] = inside[whole]
                self._at(inside, lower, upper, bool(result.certificate))

    def _at(self, x: Vector, lower: Vector, upper: Vector, is_certified: bool) -> None:
        audit, place = self._audit, (x, lower, upper)
        with np.errstate(all="ignore"):
            if fault := audit.first_order(*place) or (is_certified and audit.kink(*place)):
                raise ValueError(fault)
            self.hessian_fault = self.hessian_fault or audit.second_order(*place)


def solve_checked(model: Model, options: Options, observers: Observers, solve: Solve) -> Result:
    """An inexact Hessian, such as Gauss and Newton's, may guide the solve but not the verdict."""
    problem, began, checks = model.problem, time.monotonic(), _Checks(model)
    if not ((model.lower <= model.upper) & (model.lower < np.inf) & (model.upper > -np.inf)).all():
        return solve(problem, options, observers)
    checks.near_start()
    history: list[Step] = []

    def run(problem: Problem, options: Options, shows_points: bool = True) -> Result:
        def on_event(event: Step | Result) -> None:
            if isinstance(event, Result) and event.certificate:
                checks.of(event)
                if checks.hessian_fault and problem.hessian:
                    event = replace(event, status=Status.TIME_LIMIT, certificate=None, minima=())
            if observers.on_event and (shows_points or isinstance(event, Step)):
                observers.on_event(event)

        left = max(options.timelim - (time.monotonic() - began), 0.0)
        watchers = observers._replace(on_event=on_event) if observers.on_event else observers
        result = solve(problem, replace(options, timelim=left), watchers)
        history.extend(result.history)
        if result.status not in UNCHECKED:
            checks.of(result)
        return result

    result = run(problem, options)
    if not checks.hessian_fault:
        return result
    warnings.warn(checks.hessian_fault, stacklevel=CALLERS_FRAME)
    without, note = replace(problem, hessian=None, hessian_structure=((), ())), checks.hessian_fault
    if result.status not in UNCHECKED:
        note += "; the verdict was reached without the hessian"
        there = replace(
            without, start=result.x, start_duals=result.duals, start_branch=result.branch
        )
        judging = replace(options, method="certify")
        if result.certificate and (judged := run(there, judging, shows_points=False)).certificate:
            result = replace(result, certificate=judged.certificate)
        else:
            result = run(there if result.feasible else without, options)
    return replace(
        result,
        detail="\n".join(filter(None, (result.detail, note))),
        effort=effort_of(history, time.monotonic() - began),
        history=tuple(history),
    )

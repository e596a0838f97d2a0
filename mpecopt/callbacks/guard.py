"""A solve from which no certificate leaves before the callbacks are checked at its point."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpecopt.callbacks.audit import Audit
from mpecopt.certification.judge import judge
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.problem import Vector
from mpecopt.result import Minimum, Observers, Result, Status, Step

# These claim nothing that rests on derivatives, and have no time or no point for a check.
UNCHECKED = (Status.TIME_LIMIT, Status.UNBOUNDED, Status.UNDEFINED, Status.POINT_INFEASIBLE)
CALLERS_FRAME = 4  # from here, through `Compilation.solve` and `solve`


class Guard:
    """Raises ValueError for a wrong first derivative.

    An inexact Hessian, such as Gauss and Newton's, may guide the solve but not the verdict.
    """

    def __init__(self, model: Model, search: Callable[[Run], Verdict]) -> None:
        self._model, self._search, self._seen = model, search, set[bytes]()
        self._hessian_fault, self._uses_hessian = "", True
        self._has_room = bool((model.lower <= model.upper).all())
        self._has_room &= not ((model.lower == np.inf) | (model.upper == -np.inf)).any()
        if self._has_room:
            self._audit = Audit(model)
            self._at(self._audit.aside(), model.lower, model.upper, is_certified=False)

    def watching(self, observers: Observers) -> Observers:
        if not (on_event := observers.on_event):
            return observers

        def checked(event: Step | Result) -> None:
            if isinstance(event, Result) and event.certificate:
                self._check(event.x, event.minima, is_certified=True)
                if self._hessian_fault and self._uses_hessian:
                    event = replace(event, status=Status.TIME_LIMIT, certificate=None, minima=())
            on_event(event)

        return observers._replace(on_event=checked)

    def search(self, run: Run) -> Verdict:
        verdict = self._checked(self._search(run))
        if not (fault := self._hessian_fault):
            return verdict
        warnings.warn(fault, stacklevel=CALLERS_FRAME)
        if verdict.status in UNCHECKED:
            return verdict.noting(fault)
        verdict = self._without_hessian(run, verdict)
        return verdict.noting(f"{fault}; the verdict was reached without the hessian")

    def _without_hessian(self, run: Run, verdict: Verdict) -> Verdict:
        point, self._uses_hessian = verdict.point, False
        start = point.as_start(verdict.best_multipliers)
        if verdict.certificate:
            there = run.on(_without_hessian(point), start, lambda _: None, method="certify")
            try:
                if certificate := judge(there, there.start).certificate:
                    return replace(verdict, certificate=certificate)
            except Halt as halt:
                return halt.verdict
        start = start if point.feasible else run.start.as_start(branch=run.start_branch)
        return self._checked(self._search(run.on(_without_hessian(run.start), start)))

    def _checked(self, verdict: Verdict) -> Verdict:
        if verdict.status not in UNCHECKED:
            self._check(verdict.point.user_x, verdict.minima, bool(verdict.certificate))
        return verdict

    def _check(self, best: Vector, minima: tuple[Minimum, ...], is_certified: bool) -> None:
        model = self._model
        for x in (best, *(minimum.x for minimum in minima)):
            if self._has_room and x.tobytes() not in self._seen:
                self._seen.add(x.tobytes())
                inside = np.clip(x, model.lower, model.upper)
                lower, upper = model.lower.copy(), model.upper.copy()
                # A certificate holds the integers fixed.
                lower[model.discrete] = upper[model.discrete] = inside[model.discrete]
                self._at(inside, lower, upper, is_certified)

    def _at(self, x: Vector, lower: Vector, upper: Vector, is_certified: bool) -> None:
        audit, place = self._audit, (x, lower, upper)
        with np.errstate(all="ignore"):
            if fault := audit.first_order(*place) or (is_certified and audit.kink(*place)):
                raise ValueError(fault)
            self._hessian_fault = self._hessian_fault or audit.second_order(*place)


def _without_hessian(point: Point) -> NormalForm:
    return NormalForm(point.form.model.without_hessian(), point.x)

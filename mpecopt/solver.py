"""The way in: compile a problem once, and solve it for any bounds, parameters and start."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from mpecopt.certification import stationarity
from mpecopt.engine import results
from mpecopt.engine.ledger import Ledger
from mpecopt.engine.run import Run
from mpecopt.engine.subsolvers import with_subsolvers_checked
from mpecopt.engine.threads import one_thread
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation import feasibility, starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.methods.strategy import PRESETS
from mpecopt.options import Options, options_from
from mpecopt.problem import EvaluationError, Problem, Vector, is_trusted
from mpecopt.result import Observer, Observers, Progress, Result, Status
from mpecopt.search.smooth import search_smooth


def solve(
    problem: Problem,
    options: Options | Mapping[str, Any] | None = None,
    on_event: Observer | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solves an MPEC. Only `Status.CERTIFIED` means that the point is proved B-stationary.

    `on_event` gets a `Step` after each subproblem, and a provisional `Result` for each better
    point. Raises `OptionError` for a bad option of a subsolver, and `ValueError` for a problem
    whose arrays do not fit together or whose derivatives are wrong.
    """
    return Compilation().solve(problem, options_from(options), Observers(on_event, on_progress))


class Compilation:
    """What problems of one structure share: the scale factors, the sparsity and the orderings.

    The first solve makes them. A later problem may have other bounds, pairs, starts and parameters,
    but must have the same variables, rows and structures of derivatives.
    """

    def __init__(self) -> None:
        self._form: NormalForm | None = None
        self.verdict: Verdict | None = None  # of the last solve, if a method could begin

    def solve(
        self,
        problem: Problem,
        options: Options,
        observers: Observers,
        *,
        refit: bool = False,
        search: Callable[[Run], Verdict] = search_smooth,
    ) -> Result:
        """`refit` fits the scale factors anew, for data that may be unlike the last."""
        if problem.via:
            return problem.via(problem, options, observers)
        self.verdict, ledger = None, Ledger(observers)
        with one_thread():
            model, options = Model(problem, options.feastol), with_subsolvers_checked(options)
            if options.method != "certify" and (crossed := feasibility.crossed_bounds(model)):
                return results.unsolved(model, Status.INFEASIBLE, crossed)
            if is_trusted(problem):
                _show_feasible_start(model, observers)
            else:
                from mpecopt.callbacks.guard import Guard

                guard = Guard(model, search)
                ledger.observers, search = guard.watching(observers), guard.search
            try:
                x = _defined_start(model, options)
            except EvaluationError as error:
                return _undefined(model, options, error)
            form, strategy = self._compiled(model, x, options, refit), PRESETS[options.preset]
            start = starts.Start(x, model.start_duals, model.start_branch)
            run = Run.begin(form, start, options, ledger, strategy.tuned)
            kind, self.verdict = stationarity.classify(run, search(run))
            return ledger.final(replace(ledger.present(self.verdict), stationarity=kind))

    def _compiled(self, model: Model, x: Vector, options: Options, refit: bool) -> NormalForm:
        earlier = self._form
        scaling = earlier.model.fitted if earlier and not refit else fit_scaling(model, x)
        scales = PRESETS[options.preset].scales if options.scale is None else options.scale
        model = model.rescaled(scaling, scales)
        self._form = NormalForm(model, model.scaled_x(x), like=earlier)
        return self._form


def _show_feasible_start(model: Model, observers: Observers) -> None:
    """Before any probe goes elsewhere, since a model's native code may hang or die there."""
    if observers.on_event:
        start = results.unsolved(model, Status.TIME_LIMIT, "")
        if start.feasible and math.isfinite(start.objective):
            observers.on_event(start)


def _defined_start(model: Model, options: Options) -> Vector:
    find = starts.defined if options.method == "certify" else starts.defined_start
    return find(model, model.start)


def _undefined(model: Model, options: Options, error: EvaluationError) -> Result:
    unsolved = results.unsolved(model, Status.UNDEFINED, str(error))
    if options.method == "certify" and unsolved.violations:
        return replace(unsolved, status=Status.POINT_INFEASIBLE)
    return unsolved

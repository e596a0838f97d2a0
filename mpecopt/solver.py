"""The way in: compile a problem once, and solve it for any bounds, parameters and start."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from mpecopt.certification import stationarity
from mpecopt.engine import results
from mpecopt.engine.ledger import Ledger
from mpecopt.engine.run import Run
from mpecopt.engine.subsolvers import with_subsolvers_checked
from mpecopt.engine.threads import one_thread
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation import feasibility, starts
from mpecopt.formulation.hints import with_hints
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.scaling import fit_scaling
from mpecopt.methods.strategy import PRESETS
from mpecopt.options import Options, options_from
from mpecopt.problem import EvaluationError, Problem, Vector, is_trusted
from mpecopt.result import Observer, Observers, Progress, Result, Stationarity, Status
from mpecopt.search.smooth import search_smooth

if TYPE_CHECKING:
    from mpecopt.reductions.chain import Chain, Reduction
    from mpecopt.search.bilevel.subproblems import Compilations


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
    """What problems of one structure share: reductions, scale factors, sparsity and orderings.

    The first solve makes them. A later problem may have other bounds, pairs, starts and parameters,
    but must have the same variables, rows and structures of derivatives.
    """

    def __init__(self) -> None:
        self._form: NormalForm | None = None
        self._derived: Compilations | None = None  # if the model has followers
        self.chain: Chain | None = None  # if the model has needed reductions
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
        self.verdict, ledger = None, Ledger(observers)
        with one_thread():
            model, options = Model(problem, options.feastol), with_subsolvers_checked(options)
            if options.method != "certify" and (crossed := feasibility.crossed_bounds(model)):
                return results.unsolved(model, Status.INFEASIBLE, crossed)
            if problem.symbolic and problem.symbolic.followers:
                return self._with_followers(problem, options, ledger, refit, search)
            if is_trusted(problem):
                _show_feasible_start(model, observers)
            else:
                from mpecopt.callbacks.guard import Guard

                guard = Guard(model, search)
                ledger.observers, search = guard.watching(observers), guard.search
            stated = model
            if reduction := self._reduced(problem, options):
                from mpecopt.search.audit import ResultAudit
                from mpecopt.search.reduced import search_reduced

                audit, model = (
                    ResultAudit(reduction, options),
                    Model(reduction.reduced, model.feastol),
                )
                ledger.present = lambda verdict: audit.of_verdict(verdict).result
                search = partial(search_reduced, reduction, audit, search)
            try:
                x = _defined_start(model, options)
            except EvaluationError as error:
                return _undefined(stated, options, error)
            form, strategy = self._compiled(model, x, options, refit), PRESETS[options.preset]
            start = starts.Start(x, model.start_duals, model.start_branch)
            run = Run.begin(form, start, options, ledger, strategy.tuned)
            kind, self.verdict = stationarity.classify(run, search(run))
            result = ledger.present(self.verdict)
            # Without a certificate, the class may be that of one region, or of another model.
            is_partial = result.status is not self.verdict.status or (
                reduction and reduction.has_switches
            )
            if is_partial and result.feasible and not result.certificate:
                kind = Stationarity()
            return ledger.final(with_hints(stated, replace(result, stationarity=kind)))

    def _with_followers(
        self,
        problem: Problem,
        options: Options,
        ledger: Ledger,
        refit: bool,
        search: Callable[[Run], Verdict],
    ) -> Result:
        from mpecopt.search.bilevel.search import BilevelSearch
        from mpecopt.search.bilevel.subproblems import Compilations, DerivedSolves

        assert problem.symbolic
        self._derived = self._derived or Compilations(Compilation)
        solves = DerivedSolves(problem.symbolic, options, ledger, self._derived, refit, search)
        result, self.verdict = BilevelSearch(problem, solves).run()
        return result

    def _reduced(self, problem: Problem, options: Options) -> "Reduction | None":
        """None if the problem is to be solved as it stands."""
        if not ((symbolic := problem.symbolic) and symbolic.needs_reductions):
            return None
        if not is_trusted(problem):  # other functions have taken the place of the graph's
            if symbolic.sos.sets:
                raise ValueError("the callbacks of a model with SOS sets cannot be replaced")
            return None
        if not any(symbolic.sos) and all(root.smooth for root in symbolic.expressions().roots):
            return None
        from mpecopt.reductions.chain import Chain, Reduction

        if not (self.chain and self.chain.source == symbolic.expressions):
            self.chain, self._form = Chain(symbolic), None
        return Reduction(self.chain, problem, may_move=options.method != "certify")

    def _compiled(self, model: Model, x: Vector, options: Options, refit: bool) -> NormalForm:
        earlier = self._form
        scaling = earlier.model.fitted if earlier and not refit else fit_scaling(model, x)
        scales = PRESETS[options.preset].scales if options.scale is None else options.scale
        model = model.rescaled(scaling, scales)
        self._form = NormalForm(model, model.scaled_x(x), like=earlier)
        return self._form


def _show_feasible_start(model: Model, observers: Observers) -> None:
    """Before any probe goes elsewhere, since a model's native code may hang or die there."""
    symbolic = model.problem.symbolic
    if observers.on_event and not (symbolic and symbolic.sos.sets):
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

"""The NLPs of a run: solved, judged in the user's model, and logged."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.engine import nlp_solvers
from mpecopt.engine.fallback import renew_fallback
from mpecopt.engine.ledger import pulse
from mpecopt.engine.retries import Attempt, stiffer, with_ipopt
from mpecopt.engine.run import PastNlp, Run
from mpecopt.engine.unbounded import runs_away
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.point import Point
from mpecopt.nlp.branch import branch_nlp
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.nlp.stall import StallMonitor
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.problem import UNDEFINED_AT_PROBE, EvaluationError, Mask, Vector
from mpecopt.result import Progress, Status

SETTLING = 1e-9  # the violation that may come of putting variables exactly on their bounds


@dataclass(frozen=True)
class NlpSolution:
    iterate: Iterate
    point: Point | None  # None where the model is undefined
    stuck: bool = False  # whether it is a penalty's, and shows that no weight joins the pairs

    @property
    def solved(self) -> bool:
        return (
            self.iterate.status in (NlpStatus.SOLVED, NlpStatus.FEASIBLE) and self.point is not None
        )


def warm_start(point: Point) -> Iterate:
    if point.multipliers is None:
        return Iterate(point.z)
    reduced = point.reduced_gradient(point.multipliers)
    return Iterate(point.z, point.multipliers, np.maximum([reduced, -reduced], 0.0))


def solve_relaxed(
    run: Run, relaxation: Relaxation, tau: float, start: Iterate, settings: NlpSettings
) -> NlpSolution:
    nlp = relaxation.at(run.form.nlp, run.form.pairs, tau)
    settings = replace(settings, tau=None if relaxation.is_penalty else tau)
    return solve_nlp(run, relaxation, nlp, start, settings, tau)


def solve_branch(
    run: Run, branch: Mask, start: Iterate, settings: NlpSettings | None = None
) -> Point | None:
    """The branch's solution if that is feasible, even if it is unfinished."""
    nlp, settings = branch_nlp(run.form.nlp, run.form.pairs, branch), settings or NlpSettings()
    solution = solve_nlp(run, "branch", nlp, start, settings)
    if (point := solution.point) and solution.solved and _wants_accuracy(point, settings):
        solution = solve_nlp(run, "branch", nlp, warm_start(point), NlpSettings(Accuracy.POLISH))
    if not (solution.point and run.feasible(solution.point)):
        return None
    return (
        _on_its_bounds(solution.point) if settings.accuracy is Accuracy.POLISH else solution.point
    )


def _on_its_bounds(point: Point) -> Point:
    """An iterate stays inside a bound that costs nothing, where the gradient is not quite zero."""
    form, z = point.form, point.settled
    with suppress(*UNDEFINED_AT_PROBE):
        settled = Point(form, form.x_of(z), point.multipliers, point.convex)
        if settled.feasible and settled.infeasibility <= max(point.infeasibility, SETTLING):
            return settled
    return point


def _wants_accuracy(point: Point, settings: NlpSettings) -> bool:
    """A large row can hold well once it is scaled, and yet miss feastol in the user's units."""
    close = point.infeasibility <= point.form.model.feastol and not point.feasibility.holds
    return close and settings.accuracy is not Accuracy.POLISH


def solve_nlp(
    run: Run,
    kind: Relaxation | str,
    nlp: Nlp,
    start: Iterate,
    settings: NlpSettings,
    tau: float | None = None,
) -> NlpSolution:
    """Ends the run if time is up, or if the NLP shows that the problem is unbounded."""
    run.check_time()
    if run.spent:
        return NlpSolution(Iterate(start.z, status=NlpStatus.SKIPPED), None)
    # The homotopies are the route on which Ipopt takes over from our own paths.
    ours = isinstance(kind, str) or not nlp_solvers.may_use_ipopt(run)
    name = kind if isinstance(kind, str) else kind.name

    def solved(attempt: Attempt) -> NlpSolution:
        (first, asked, by_ipopt), began = attempt, time.monotonic()
        monitor = StallMonitor(asked.stall_test, asked.feasible_limit, report=reporter(run, name))
        solve = nlp_solvers.by_ipopt if by_ipopt else nlp_solvers.by_interior
        return recorded(run, kind, solve(run, nlp, first, asked, monitor), tau, began, by_ipopt)

    first = Attempt(start, settings, by_ipopt=not (ours and nlp_solvers.uses_interior(run)))
    solution = solved(first)
    for retry in () if first.by_ipopt else (stiffer, with_ipopt):
        is_lost = name == "branch" and not run.feasible(solution.point)
        if not run.spent and (again := retry(run, nlp, first, solution.iterate, is_lost)):
            other = solved(again)
            if run.feasible(other.point) or not run.feasible(solution.point):
                solution = other
    return solution


def recorded(
    run: Run,
    kind: Relaxation | str,
    iterate: Iterate,
    tau: float | None,
    began: float,
    by_ipopt: bool,
) -> NlpSolution:
    """Judges and logs a solver's last iterate. Raises Halt as `solve_nlp` does."""
    relaxation, name = (None, kind) if isinstance(kind, str) else (kind, kind.name)
    point = _point(run, iterate, on_branch=name == "branch")
    objective = point.objective if point else math.nan
    run.findings.nlps.append(PastNlp(relaxation, iterate.status, objective, by_ipopt))
    run.record_step(name, tau, point, iterate.status.value, began, iterations=iterate.iterations)
    if point and runs_away(run.start, point, iterate):
        raise Halt(Verdict(Status.UNBOUNDED, point))
    if point:
        run.offer(point)
    run.check_time()
    return NlpSolution(iterate, point)


def _point(run: Run, iterate: Iterate, on_branch: bool = False) -> Point | None:
    form, multipliers = run.form, iterate.multipliers
    if multipliers is not None:
        multipliers = np.nan_to_num(multipliers[: len(form.nlp.row_lower)], posinf=0, neginf=0)
    try:
        return Point(form, form.x_of(iterate.z), multipliers, on_branch and iterate.convex)
    except EvaluationError:
        return None


def reporter(run: Run, name: str) -> Callable[[int, Vector], None]:
    """Shows the iterate of a long NLP, which is then the answer if the solve is cut short."""
    due = pulse()

    def report(iteration: int, z: Vector) -> None:
        renew_fallback(run, z)
        if any(run.observers) and (seconds := due()) and (point := _point(run, Iterate(z))):
            run.show(Verdict(Status.TIME_LIMIT, point))
            if run.observers.on_progress:
                run.observers.on_progress(
                    Progress(name, seconds, iteration, *point.in_user_terms())
                )

    return report

"""The routes that Phase I can take to a feasible point. A strategy lists them in order."""

from collections.abc import Iterator

import numpy as np

from mpecopt.engine.budget import Budget
from mpecopt.engine.run import Run
from mpecopt.formulation import starts
from mpecopt.formulation.point import Point
from mpecopt.methods import tree
from mpecopt.methods.branches import Candidate
from mpecopt.methods.two_phase import equilibrium, paths
from mpecopt.methods.two_phase.phase_one import (
    Search,
    along_homotopy,
    along_paced_homotopy,
    from_start,
)
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import L1, RELAXATIONS, SCHOLTES, Relaxation
from mpecopt.nlp.stall import StallTest
from mpecopt.problem import EvaluationError

NEARLY_FEASIBLE = 1e-4  # what other solvers leave at their usual tolerances


def asked_branch(search: Search) -> Iterator[Candidate]:
    if search.run.options.phase1 == "start":
        yield from from_start(search)


def algorithm_two(search: Search) -> Iterator[Candidate]:
    return along_homotopy(search.run, _relaxations(search.run)[0])


def known_branch(search: Search) -> Iterator[Candidate]:
    """The start's, if it was asked for, is an earlier solution's, or is the only one."""
    run = search.run
    resumes = _start_waits(search) and run.start.multipliers is not None
    if run.options.phase1 == "start" or resumes or not len(run.form.pairs):
        yield from from_start(search)


def square_system(search: Search) -> Iterator[Candidate]:
    if search.run.options.phase1 == "scholtes":
        yield from equilibrium.without_objective(search.run)


def interior_paths(search: Search) -> Iterator[Candidate]:
    return _after_the_start(search, paths.along_paths(search))


def first_relaxation(search: Search, stall_test: StallTest) -> Iterator[Candidate]:
    """Scholtes' tends to find the better minimum, but its rows can hold Ipopt to tiny steps."""
    first = _relaxations(search.run)[0]
    return _along(search, search.run, first, None if first.is_penalty else stall_test)


def other_relaxation_first(search: Search) -> Iterator[Candidate]:
    if search.status is NlpStatus.ABANDONED:
        search.swapped = True
        yield from _along(search, search.run, _relaxations(search.run)[1])


def remaining_relaxation(search: Search, if_infeasible: Budget) -> Iterator[Candidate]:
    """One "infeasible" is not trusted, but a model that is infeasible must end too."""
    run = search.run
    if search.status is NlpStatus.INFEASIBLE:
        if search.swapped and search.pace.centred:
            return  # the budget would only repeat the iterations that were abandoned
        run = run.limited_to(if_infeasible.iterations(run.form.nlp))
    yield from _along(search, run, _relaxations(run)[0 if search.swapped else 1])


def nearly_feasible_start(search: Search) -> Iterator[Candidate]:
    if _start_waits(search):
        yield from from_start(search)


def best_point(search: Search) -> Iterator[Candidate]:
    if search.run.feasible(point := search.run.best.point):
        yield Candidate.at(point)


def followers(search: Search, budget: Budget) -> Iterator[Candidate]:
    """At the leader's best values, and within the budget at its starting values too."""
    run = search.run
    is_cheap = run.findings.iterations < budget.iterations(run.form.nlp)
    if not (run.feasible(run.best.point) or _linear_rows_conflict(run)):
        for point in dict.fromkeys((run.best.point, run.start if is_cheap else run.best.point)):
            is_done = point is search.rescued and search.pace.patient_rescue
            if not is_done:
                yield from equilibrium.with_leader_at(run, point)


def elsewhere(search: Search, budget: Budget, spreads: tuple[float, ...]) -> Iterator[Candidate]:
    """Random starts and then a tree, for a model that has cost little so far."""
    run, allowed = search.run, budget.iterations(search.run.form.nlp)
    if run.findings.iterations >= allowed or _linear_rows_conflict(run):
        return
    limited, random = run.limited_to(allowed), np.random.default_rng(run.options.seed)
    for attempt, spread in enumerate(spreads):
        try:
            other = Point(run.form, starts.scattered(run.form.model, run.start.x, spread, random))
        except EvaluationError:
            continue
        yield from along_paced_homotopy(search, limited, _relaxations(run)[attempt % 2], other)
    yield from tree.lower_points(run.limited_to(allowed // 2))


def _along(
    search: Search, run: Run, relaxation: Relaxation, stall_test: StallTest | None = None
) -> Iterator[Candidate]:
    return _after_the_start(
        search, along_paced_homotopy(search, run, relaxation, run.start, stall_test)
    )


def _after_the_start(search: Search, candidates: Iterator[Candidate]) -> Iterator[Candidate]:
    """An answer should not be worse than a feasible start, whose branch then goes first."""
    for candidate in candidates:
        if _start_waits(search) and search.run.start.objective < (
            value := candidate.point.objective
        ):
            yield from (own for own in from_start(search) if own.point.objective < value)
        yield candidate


def _start_waits(search: Search) -> bool:
    return search.run.start.infeasibility <= NEARLY_FEASIBLE and not search.start_tried


def _relaxations(run: Run) -> tuple[Relaxation, Relaxation]:
    """The one that was asked for, and the one that fails least like it."""
    first = RELAXATIONS.get(run.options.phase1, SCHOLTES)
    return first, SCHOLTES if first.is_penalty else L1


def _linear_rows_conflict(run: Run) -> bool:
    """A penalty has only the model's own rows. If those are linear, no other start can help."""
    return len(run.form.model.linear_rows) == run.form.model.m and any(
        nlp.relaxation and nlp.relaxation.is_penalty and nlp.status is NlpStatus.INFEASIBLE
        for nlp in run.findings.nlps
    )

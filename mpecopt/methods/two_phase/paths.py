"""Phase I as one interior-point run, with roundings to the branches near it."""

import math
from collections.abc import Generator, Iterator

from mpecopt.engine.nlp_solvers import may_use_ipopt, uses_interior
from mpecopt.engine.nlps import solve_relaxed
from mpecopt.engine.paths import Station, follow_path
from mpecopt.engine.run import Run
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.two_phase import pacing
from mpecopt.methods.two_phase.phase_one import Search, nearby
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.relaxed import SCHOLTES
from mpecopt.nlp.tuning import Accuracy, NlpSettings

ITERATIONS = 400  # of one path
NEARLY_FEASIBLE = 1e-3  # a path that ends so near is rounded all the same
FIRST_ROUNDING = 5e-4  # until tau is smaller, the barrier hides which side of a pair is the lower
FEASIBILITY = ColdStart(weight=1e-3, mu=1, delta=1e-4, push=1)
SAME_VIOLATION = 0.25  # relative
CONFIRMATION = NlpSettings(Accuracy.ROUGH, iterations=100, doubtful=True)


def along_paths(search: Search) -> Iterator[Candidate]:
    run = search.run
    if not uses_interior(run) or run.options.phase1 not in ("scholtes", "start"):
        return
    for settings in search.pace.paths:
        path = follow_path(run, settings, ITERATIONS)
        end = yield from rounded(run, path, search.pace.rounds_by_lpec)
        if end and _is_infeasible(end) and _is_confirmed(run, end):
            search.conflict = True
            return


def without_objective(search: Search) -> Iterator[Candidate]:
    """A steep or unbounded objective can keep any relaxation from coming near its rows."""
    run = search.run
    if uses_interior(run) and not (search.conflict or run.best.point.feasible):
        yield from rounded(run, follow_path(run, FEASIBILITY, ITERATIONS, with_objective=False))


def rounded(
    run: Run, path: Iterator[Station], by_lpec: bool = False
) -> Generator[Candidate, None, Station | None]:
    """The feasible points on the branches near a path. Returns its last station."""
    branches, before, held, station = Branches(run), run.start, list[Candidate](), None
    for station in path:
        point = station.solution.point
        if not (point and (station.solution.solved or point.infeasibility <= NEARLY_FEASIBLE)):
            break
        is_ripe = station.tau <= FIRST_ROUNDING or not len(run.form.pairs)
        if is_ripe and (candidate := nearby(run, branches, point, NlpStatus.SOLVED, by_lpec)):
            held.append(candidate)
            # Phase II would pay dearly for a poor rounding, which one more station repairs.
            if point.feasible or not pacing.loses_much(candidate.point, point, before):
                yield min(held, key=lambda each: each.point.objective)
                held.clear()
        before = point
    yield from sorted(held, key=lambda each: each.point.objective)[:1]
    return station


def _is_infeasible(station: Station) -> bool:
    return station.solution.iterate.status is NlpStatus.INFEASIBLE


def _is_confirmed(run: Run, end: Station) -> bool:
    """Whether a path without the objective ends at the same violation, and Ipopt agrees.

    Where a feasible model merely traps two paths, it does so in different places.
    """
    path = follow_path(run, FEASIBILITY, ITERATIONS, with_objective=False)
    other = next((each for each in path if each.tau <= end.tau or not each.solution.solved), None)
    if not (other and _is_infeasible(other) and may_use_ipopt(run)):
        return False
    if not ((first := end.solution.point) and (second := other.solution.point)):
        return False
    if not math.isclose(first.infeasibility, second.infeasibility, rel_tol=SAME_VIOLATION):
        return False
    solution = solve_relaxed(run, SCHOLTES, other.tau, Iterate(second.z), CONFIRMATION)
    return solution.iterate.status is NlpStatus.INFEASIBLE

"""Phase I (Section 3.3): from a homotopy to a feasible point, and the branch that it lies on."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mpecopt.engine.lpecs import any_step_goal, partition, plain_lpec, solve_lpec
from mpecopt.engine.nlps import solve_branch, warm_start
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.methods.branches import Branches, Candidate
from mpecopt.methods.homotopy import first_iterate, homotopy
from mpecopt.methods.two_phase import equilibrium, pacing
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import Mask

PAPER_FEASIBLE = 1e-10  # a relaxed solution this feasible needs no branch NLP


@dataclass
class Search:
    """What one route leaves to the next."""

    run: Run
    pace: pacing.Pace
    status: NlpStatus = NlpStatus.STALLED  # with which the last homotopy ended
    swapped: bool = False  # whether the other relaxation went first
    conflict: bool = False  # whether two paths and Ipopt agree on a least violation
    start_tried: bool = False
    followed: list[ColdStart] = field(default_factory=list)  # the paths so far
    rescued: Point | None = None  # where a relaxation stalled, and the followers were solved for


def along_homotopy(run: Run, relaxation: Relaxation) -> Iterator[Candidate]:
    """Algorithm 2, as in the paper: after each relaxed NLP, an LPEC picks a branch to try."""
    options, branches = run.options, Branches(run)
    for solution in homotopy(run, relaxation, run.start, NlpSettings(), bold=False):
        point = solution.point
        if point is None or solution.iterate.status is NlpStatus.INFEASIBLE:
            return
        if point.infeasibility <= PAPER_FEASIBLE and point.feasible:
            yield Candidate.at(point)
            continue
        branch = _lpec_branch(run, point, options.phase1_radius, options.nodelim)
        if candidate := branches.attempt(branch, point, NlpSettings()):
            yield candidate


def along_paced_homotopy(
    search: Search,
    run: Run,
    relaxation: Relaxation,
    start: Point,
    stall_test: StallTest | None = None,
) -> Iterator[Candidate]:
    """The same with long steps in tau, and plain rounding before any LPEC."""
    branches = Branches(run)
    settings = pacing.relaxed_settings(run, search.pace, relaxation, stall_test)
    held = list[Candidate]()
    settings = replace(settings, doubtful=search.swapped and relaxation.is_penalty)
    nearest, lost = start.infeasibility, 0
    for solution in homotopy(run, relaxation, start, settings, bold=True):
        point, status = solution.point, solution.iterate.status
        search.status = NlpStatus.INFEASIBLE if solution.stuck else status
        if point is None or status is NlpStatus.ABANDONED:
            break
        lost = lost + 1 if status is NlpStatus.STALLED and pacing.is_astray(point, nearest) else 0
        nearest = min(nearest, point.infeasibility)
        promising = status is not NlpStatus.INFEASIBLE or point.infeasibility <= pacing.NEAR
        candidate = None
        if promising and not lost:
            candidate = nearby(run, branches, point, status, search.pace.rounds_by_lpec)
        if candidate:
            yield min([candidate, *held], key=_objective)
            held.clear()
        has_fallback = bool(held)
        if status is NlpStatus.STALLED and not (candidate or search.rescued or held):
            search.rescued = point
            for rescue in equilibrium.with_leader_at(
                run, point, briefly=not search.pace.patient_rescue
            ):
                if not lost and rescue.point.gain_over(point) < -pacing.POOR_RESCUE:
                    held.append(rescue)
                else:
                    yield rescue
        gives_up = lost == pacing.LOST or (has_fallback and status is not NlpStatus.SOLVED)
        if status is NlpStatus.INFEASIBLE or gives_up:
            break
    yield from sorted(held, key=_objective)[:1]


def _objective(candidate: Candidate) -> float:
    return candidate.point.objective


def from_start(search: Search) -> list[Candidate]:
    """The branch that the user gave, or else the one nearest to the start."""
    run, start, search.start_tried = search.run, search.run.start, True
    branch = run.form.branch(run.start_branch, run.form.pairs.nearest_branch(start.z))
    iterate = first_iterate(run, start) if start.multipliers is None else warm_start(start)
    point = solve_branch(run, branch, iterate)
    return [Candidate(point, branch)] if point else []


def nearby(
    run: Run, branches: Branches, point: Point, status: NlpStatus, by_lpec: bool
) -> Candidate | None:
    pairs, settings = run.form.pairs, pacing.branch_settings(run, point, status)
    rounded = pairs.nearest_branch(point.z) if pacing.worth_rounding(run, point, status) else None
    candidate = branches.attempt(rounded, point, settings)
    worth_an_lpec = by_lpec and pairs.residual(point.z) <= pacing.NEAR
    if not candidate and worth_an_lpec and not run.spent:
        branch = _lpec_branch(run, point, *pacing.lpec_terms(run, point))
        candidate = branches.attempt(branch, point, settings)
    return candidate or (Candidate.at(point) if run.feasible(point) else None)


def _lpec_branch(run: Run, point: Point, radius: float, nodes: int) -> Mask | None:
    if run.form.pairs.residual(point.z) >= radius:
        return None
    at = plain_lpec(run, point, radius)
    solution = solve_lpec(run, at, any_step_goal(run, nodes))
    return partition(run, at, solution.step, solution.branch)

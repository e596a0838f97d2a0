"""Phase I (Section 3.3): from a homotopy to a feasible point, and the branch that it lies on."""

import math
from collections.abc import Generator, Iterator

from mpecopt import pacing
from mpecopt.homotopy import first_iterate, homotopy
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.subproblem import any_step_goal, partition, solve_lpec
from mpecopt.nlp.patience import Patience
from mpecopt.nlp.program import Ending
from mpecopt.nlp.subproblem import solve_branch, warm_start
from mpecopt.nlp.tuning import Demand
from mpecopt.point import Point
from mpecopt.problem import Mask
from mpecopt.run import Run

PAPER_FEASIBLE = 1e-10  # a relaxed solution this feasible needs no branch NLP
REACH = 100  # with shortcuts, the LPEC's radius is only so many times the infeasibility

Found = tuple[Point, Mask]


def along_homotopy(run: Run, kind: str, start: Point) -> Iterator[Found]:
    """Algorithm 2, as in the paper: after each relaxed NLP, an LPEC picks a branch to try."""
    options, tried = run.options, set[bytes]()
    for solution in homotopy(run, kind, start, Demand(), bold=False):
        point = solution.point
        if point is None or solution.iterate.ending is Ending.INFEASIBLE:
            return
        if point.infeasibility <= PAPER_FEASIBLE:
            yield point, run.form.pairs.nearest_branch(point.z)
            continue
        branches = _lpec_branch(run, point, options.phase1_radius, options.nodelim)
        if found := _first_feasible(run, point, branches, tried, Demand()):
            yield found


def along_paced_homotopy(
    run: Run, kind: str, start: Point, patience: Patience | None = None
) -> Generator[Found, None, Ending]:
    """The same with our shortcuts, for as long as points are asked for. Returns why it ended."""
    tried, before, ending = set[bytes](), math.inf, Ending.STALLED
    demand = pacing.relaxed_demand(run, kind, patience)
    for solution in homotopy(run, kind, start, demand, bold=True):
        point, ending = solution.point, solution.iterate.ending
        if point is None or ending is Ending.ABANDONED:
            break
        if ending is not Ending.INFEASIBLE or point.infeasibility <= pacing.NEAR:
            branches = _cheap_branches(run, point, ending)
            quick = pacing.branch_demand(run, point, ending)
            if found := _first_feasible(run, point, branches, tried, quick):
                yield found
            elif run.feasible(point):
                yield point, run.form.pairs.nearest_branch(point.z)
        if ending is Ending.INFEASIBLE or pacing.stuck(solution, before):
            return Ending.INFEASIBLE
        before = point.infeasibility
    return ending


def from_start(run: Run, start: Point) -> Iterator[Found]:
    """The branch that the user gave, or else the one nearest to the start."""
    form = run.form
    branch = form.branch(form.model.start_branch, form.pairs.nearest_branch(start.z))
    iterate = first_iterate(run, start) if start.multipliers is None else warm_start(start)
    if point := solve_branch(run, branch, iterate):
        yield point, branch


def _first_feasible(
    run: Run, point: Point, branches: Iterator[Mask], tried: set[bytes], demand: Demand
) -> Found | None:
    for branch in branches:
        if branch.tobytes() not in tried:
            tried.add(branch.tobytes())
            if found := solve_branch(run, branch, warm_start(point), demand):
                return found, branch
    return None


def _cheap_branches(run: Run, point: Point, ending: Ending) -> Iterator[Mask]:
    """Plain rounding first, and an LPEC only if that fails."""
    options, pairs = run.options, run.form.pairs
    if pacing.worth_rounding(run, point, ending):
        yield pairs.nearest_branch(point.z)
    if (residual := pairs.residual(point.z)) <= pacing.NEAR:
        radius = min(options.phase1_radius, REACH * max(point.infeasibility, options.feastol))
        nodes = options.nodelim if residual <= pacing.NEARER else 0
        yield from _lpec_branch(run, point, radius, nodes)


def _lpec_branch(run: Run, point: Point, radius: float, nodes: int) -> Iterator[Mask]:
    if run.form.pairs.residual(point.z) < radius:
        lpec = full_lpec(point, radius, run.options.feastol)
        answer = solve_lpec(run, point, radius, lpec, any_step_goal(run, nodes))
        if (branch := partition(run, point, radius, lpec, answer)) is not None:
            yield branch

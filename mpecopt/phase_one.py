"""Phase I (Section 3.3): from a homotopy to a feasible point, and the branch that it lies on."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from mpecopt import budget
from mpecopt.homotopy import first_iterate, homotopy
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.subproblem import any_step_goal, partition, solve_lpec
from mpecopt.nlp.patience import Patience
from mpecopt.nlp.program import Ending
from mpecopt.nlp.subproblem import Solution, solve_branch, warm_start
from mpecopt.nlp.tuning import Accuracy, Demand
from mpecopt.point import Point
from mpecopt.problem import Mask
from mpecopt.run import Run

PAPER_FEASIBLE = 1e-10  # a relaxed solution this feasible needs no branch NLP

# One more step in tau costs less than a wrong branch, so a branch is chosen late: when the pairs
# hold to NEAR, or when each has one side under CLEAR times the other.
NEAR, CLEAR = 2e-4, 1e-2
NEARER = 2e-5  # a MILP must wait for this, since its binaries are the pairs still in doubt
REACH = 100  # the LPEC's radius need be only so many times the infeasibility
# From so near, a right branch is feasible and then solved within so many iterations. A wrong or
# degenerate one takes hundreds, where the homotopy would get on with a dozen.
BRANCH_PATIENCE, BRANCH_ITERATIONS = 30, 60
# On a nonconvex problem, a relaxation can crawl downhill for hundreds of feasible iterations. The
# branch NLPs do that more cheaply, so it is cut short.
CRAWL_WORK, LEAST_CRAWL = 7e5, 25
NLP_WORK, LEAST_ITERATIONS = 3e6, 200  # a costly relaxation that stalls is restarted sooner
OUTWEIGHS = 1e6  # a penalty's slope, relative to the objective's
APART = 1e-3  # a smaller residual may be Ipopt's inaccuracy at such a weight

Found = tuple[Point, Mask]


def along_homotopy(
    run: Run, kind: str, start: Point, patience: Patience | None = None
) -> Generator[Found, None, Ending]:
    """Algorithm 2, continued for as long as points are asked for. Returns the last NLP's ending."""
    options, pairs = run.options, run.form.pairs
    tried: set[bytes] = set()
    last = math.inf  # the infeasibility at the tau before
    demand, ending = _relaxed_demand(run, kind, patience), Ending.STALLED
    for solution in homotopy(run, kind, start, demand, bold=options.shortcuts):
        point, ending = solution.point, solution.iterate.ending
        if point is None or ending is Ending.ABANDONED:
            break
        if ending is Ending.INFEASIBLE and not (options.shortcuts and point.infeasibility <= NEAR):
            break
        if options.shortcuts:
            branches = _cheap_branches(run, point, ending)
            found = _first_feasible(run, point, branches, tried, _branch_demand(run, point, ending))
            feasible = run.feasible(point)
        elif not (feasible := point.infeasibility <= PAPER_FEASIBLE):
            branches = _lpec_branch(run, point, options.phase1_radius, options.nodelim)
            found = _first_feasible(run, point, branches, tried, Demand())
        else:
            found = None
        if found or feasible:
            yield found or (point, pairs.nearest_branch(point.z))
        if ending is Ending.INFEASIBLE or (options.shortcuts and _stuck(solution, last)):
            return Ending.INFEASIBLE
        last = point.infeasibility
    return ending


def from_start(run: Run, start: Point) -> Iterator[Found]:
    """The branch that the user gave, or else the one nearest to the start."""
    form = run.form
    branch = form.branch(form.model.start_branch, form.pairs.nearest_branch(start.z))
    iterate = first_iterate(run, start) if start.multipliers is None else warm_start(start)
    if point := solve_branch(run, branch, iterate):
        yield point, branch


def _stuck(solution: Solution, last: float) -> bool:
    """Whether a penalty that outweighs the objective has left the pairs as far apart as before."""
    if not (solution.point and solution.solved and solution.tau):
        return False
    apart = solution.point.infeasibility
    outweighs = apart / solution.tau > OUTWEIGHS * solution.point.slope_unit
    return apart > APART and outweighs and math.isclose(apart, last, rel_tol=1e-2)


def _relaxed_demand(run: Run, kind: str, patience: Patience | None) -> Demand:
    demand = Demand(Accuracy.ROUGH, patience)
    if (
        not run.options.shortcuts or kind != "scholtes"
    ):  # a penalty is feasible before it has worked
        return demand
    iterations = min(max(budget.affordable(run, NLP_WORK), LEAST_ITERATIONS), demand.iterations)
    crawl = max(budget.affordable(run, CRAWL_WORK), LEAST_CRAWL)
    return replace(demand, iterations=iterations, crawl=crawl)


def _branch_demand(run: Run, point: Point, ending: Ending) -> Demand:
    """A branch has to be quick only if the relaxation has done most of its work."""
    if point.infeasibility > run.options.phase1_radius:
        return Demand()
    feasible = run.options.feastol / 10
    if ending is Ending.SOLVED:
        return Demand(patience=Patience(BRANCH_PATIENCE, feasible), iterations=BRANCH_ITERATIONS)
    return Demand(patience=Patience(2 * BRANCH_PATIENCE, NEAR))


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
    residual, sides = pairs.residual(point.z), pairs.sides(point.z)
    clear = (sides.min(axis=0) <= np.maximum(CLEAR * sides.max(axis=0), NEARER)).all()
    early = (clear or ending is Ending.FEASIBLE) and residual < options.phase1_radius
    if residual <= NEAR or early or ending is Ending.DIVERGED:
        yield pairs.nearest_branch(point.z)
    if residual <= NEAR:
        radius = min(options.phase1_radius, REACH * max(point.infeasibility, options.feastol))
        yield from _lpec_branch(run, point, radius, options.nodelim if residual <= NEARER else 0)


def _lpec_branch(run: Run, point: Point, radius: float, nodes: int) -> Iterator[Mask]:
    if run.form.pairs.residual(point.z) < radius:
        lpec = full_lpec(point, radius, run.options.feastol)
        answer = solve_lpec(run, point, radius, lpec, any_step_goal(run, nodes))
        if (branch := partition(run, point, radius, lpec, answer)) is not None:
            yield branch

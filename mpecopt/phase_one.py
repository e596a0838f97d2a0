"""Phase I (Section 3.3): a feasible point, and the branch that it lies on."""

from collections.abc import Iterator

from mpecopt import starts
from mpecopt.homotopy import homotopy
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.subproblem import any_step_goal, partition, solve_lpec
from mpecopt.nlp.program import Ending, Iterate
from mpecopt.nlp.subproblem import solve_branch, warm_start
from mpecopt.point import Point
from mpecopt.problem import EvaluationError, Mask
from mpecopt.run import Run

NEAR = 1e-2


def feasible_points(run: Run, start: Point) -> Iterator[tuple[Point, Mask]]:
    options, pairs = run.options, run.form.pairs
    kind = "scholtes" if options.phase1 == "start" else options.phase1
    if options.phase1 == "start" or not len(pairs):
        branch = run.form.branch(run.form.model.start_branch, pairs.nearest_branch(start.z))
        if point := solve_branch(run, branch, warm_start(start)):
            yield point, branch
    yield from _along_homotopy(run, kind, _first_iterate(run, start))
    if options.shortcuts:
        yield from _along_homotopy(
            run, "l1" if kind != "l1" else "scholtes", _first_iterate(run, start)
        )


def _first_iterate(run: Run, start: Point) -> Iterate:
    if start.multipliers is not None:
        return warm_start(start)
    try:
        return Iterate(Point(run.form, starts.inside(run.form.model, start.x)).z)
    except EvaluationError:
        return Iterate(start.z)


def _along_homotopy(run: Run, kind: str, start: Iterate) -> Iterator[tuple[Point, Mask]]:
    options, pairs = run.options, run.form.pairs
    tried: set[bytes] = set()
    for solution in homotopy(run, kind, start, options.tau):
        point, ending = solution.point, solution.iterate.ending
        if point is None:
            return
        near = pairs.residual(point.z) < (NEAR if options.shortcuts else options.phase1_radius)
        if ending is Ending.INFEASIBLE and point.infeasibility > NEAR:
            return
        if near or ending is Ending.DIVERGED:
            for branch in _branches(run, point):
                if branch.tobytes() not in tried:
                    tried.add(branch.tobytes())
                    if found := solve_branch(run, branch, warm_start(point)):
                        yield found, branch
                        break
        if ending is Ending.INFEASIBLE:
            return


def _branches(run: Run, point: Point) -> Iterator[Mask]:
    if run.options.shortcuts:
        yield run.form.pairs.nearest_branch(point.z)
    radius = run.options.phase1_radius
    lpec = full_lpec(point, radius, run.options.feastol)
    answer = solve_lpec(run, point, radius, lpec, any_step_goal(run))
    if (branch := partition(run, point, radius, lpec, answer)) is not None:
        yield branch

"""Phase I (Section 3.3): a feasible point, and the branch that it lies on."""

from collections.abc import Iterator

from mpecopt.homotopy import BOLD_FACTOR, PAPER_FACTOR, first_iterate, homotopy
from mpecopt.lpec.linearise import full_lpec
from mpecopt.lpec.subproblem import any_step_goal, partition, solve_lpec
from mpecopt.nlp.program import Ending, Iterate
from mpecopt.nlp.subproblem import solve_branch, warm_start
from mpecopt.outcome import Outcome
from mpecopt.point import Point
from mpecopt.problem import Mask
from mpecopt.result import Status
from mpecopt.run import Run

NEAR = 1e-2
NEARLY_FEASIBLE = 1e-4  # what other solvers leave at their usual tolerances
PAPER_FEASIBLE = 1e-10

Found = tuple[Point, Mask]


def feasible_points(run: Run, start: Point) -> Iterator[Found]:
    """The paper's point first, and then further ones for as long as they are asked for."""
    run.phase = "I"
    for found in _search(run, start):
        yield found
        run.phase = "I"


def no_feasible_point(run: Run) -> Outcome:
    """Only an NLP that ended locally infeasible is evidence against the model."""
    point, endings = run.best.point, {step.outcome for step in run.history if step.kind != "lpec"}
    if Ending.INFEASIBLE.value in endings:
        return Outcome(Status.INFEASIBLE, point)
    if endings == {Ending.UNDEFINED.value}:
        return Outcome(Status.UNDEFINED, point, "Ipopt met points where the model is undefined")
    return Outcome(Status.ITERATION_LIMIT, point, "Phase I ran through all its values of tau")


def _search(run: Run, start: Point) -> Iterator[Found]:
    options = run.options
    nearly = options.shortcuts and start.infeasibility <= NEARLY_FEASIBLE
    resumes = nearly and start.multipliers is not None  # from an earlier solution
    start_first = options.phase1 == "start" or resumes or not len(run.form.pairs)
    if start_first:
        yield from _from_start(run, start)
    kind = "scholtes" if options.phase1 == "start" else options.phase1
    for found in _along_homotopy(run, kind, first_iterate(run, start)):
        if nearly and not start_first and start.objective < found[0].objective:
            nearly = False
            yield from (
                own for own in _from_start(run, start) if own[0].objective < found[0].objective
            )
        yield found
    if options.shortcuts:
        yield from _along_homotopy(
            run, "scholtes" if kind == "l1" else "l1", first_iterate(run, start)
        )
    if run.feasible(point := run.best.point):
        yield point, run.form.pairs.nearest_branch(point.z)


def _from_start(run: Run, start: Point) -> Iterator[Found]:
    form = run.form
    branch = form.branch(form.model.start_branch, form.pairs.nearest_branch(start.z))
    iterate = first_iterate(run, start) if start.multipliers is None else warm_start(start)
    if point := solve_branch(run, branch, iterate):
        yield point, branch


def _along_homotopy(run: Run, kind: str, start: Iterate) -> Iterator[Found]:
    options, pairs = run.options, run.form.pairs
    factor = options.tau_factor or (BOLD_FACTOR if options.shortcuts else PAPER_FACTOR)
    tried: set[bytes] = set()
    for solution in homotopy(run, kind, start, factor):
        point, ending = solution.point, solution.iterate.ending
        if point is None:
            return
        near = pairs.residual(point.z) < (NEAR if options.shortcuts else options.phase1_radius)
        if ending is Ending.INFEASIBLE and (point.infeasibility > NEAR or not options.shortcuts):
            return
        if not options.shortcuts and point.infeasibility <= PAPER_FEASIBLE and solution.solved:
            yield point, pairs.nearest_branch(point.z)
        elif near or ending is Ending.DIVERGED:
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

"""Relax, round, branch, and then step: the search for the best integer point, and its verdict."""

import math
from dataclasses import replace

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Halt, Verdict
from mpecopt.formulation.point import Point
from mpecopt.problem import EvaluationError
from mpecopt.result import Status
from mpecopt.search.continuous import solve_continuous
from mpecopt.search.integers import steps
from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box, Lattice
from mpecopt.search.integers.subproblems import HELD_FIXED, LOCAL, Subproblems
from mpecopt.search.integers.tree import IntegerTree

# Work as in `Budget`, and the multiple of the relaxation's work that a large model gets instead.
FOR_A_FIRST_POINT, FOR_A_BETTER_POINT, FOR_STEPS = (4e7, 50), (6e6, 5), (2e7, 10)
BEFORE_THE_MILP = (1e6, 2)

# An unbounded relaxation shows no place to round. It is solved within this reach of the start,
NEAR = 1e3
# and within this one. If integer points follow it that far, the problem is unbounded too.
FAR = 1e12
UNBOUNDED_FALL = 1e9  # strides also run far on 1 / x, but do not take the objective with them


def search_integers(run: Run) -> Verdict:
    if run.options.method == "certify":
        return _judged(run)
    subproblems = Subproblems(run)
    try:
        return _searched(subproblems, subproblems.root())
    except Halt as halt:
        return halt.verdict


def _judged(run: Run) -> Verdict:
    lattice, start = Lattice(run.form), run.start.as_start(branch=run.start_branch)
    given = lattice.values(run.start)
    values = given.round() + 0.0
    if not (lattice.box.holds(values) and (np.abs(given - values) <= run.options.feastol).all()):
        return Verdict(Status.POINT_INFEASIBLE, run.start)
    start.x[lattice.indices] = values
    try:
        fixed = run.on(lattice.fixed_near(start.x), start, lambda _: None)
    except EvaluationError as error:
        return Verdict(Status.UNDEFINED, run.start, str(error))
    verdict = solve_continuous(fixed)
    return replace(verdict, caveat=HELD_FIXED) if verdict.certificate else verdict


def _searched(subproblems: Subproblems, root: Verdict) -> Verdict:
    run, lattice, relaxation_work = subproblems.run, subproblems.lattice, subproblems.work
    start, implied = Verdict(Status.TIME_LIMIT, run.start), Implied(lattice, run.start)
    tree = IntegerTree(subproblems, implied)

    def limit(budget: tuple[float, int]) -> float:
        return subproblems.work + max(budget[0], budget[1] * relaxation_work)

    if run.start.feasible:  # the answer should not be worse
        subproblems.at(lattice.values(run.start), start)
    _plant(subproblems, tree, root, start, limit(FOR_A_BETTER_POINT))
    tree.grow(limit(BEFORE_THE_MILP), until_first=True)
    waits = not (subproblems.best or tree.exhausted)
    if waits and not tree.round_by_milp(root if root.certificate else start):
        detail = "no integer values satisfy the linear constraints"
        return Verdict(Status.INFEASIBLE, _without_integer_point(subproblems, root), detail)
    tree.grow(limit(FOR_A_FIRST_POINT), until_first=True)
    if not subproblems.best:
        tree.round(lattice.box, start)
    if not subproblems.best:
        run.check_time()
        return _failure(root, _without_integer_point(subproblems, root), tree)
    if run.options.method == "minlp":
        tree.grow(math.inf)
    elif run.options.explore:
        tree.grow(limit(FOR_A_BETTER_POINT))
    return _after_steps(subproblems, implied, root, limit(FOR_STEPS))


def _plant(
    subproblems: Subproblems, tree: IntegerTree, root: Verdict, start: Verdict, limit: float
) -> None:
    """Rounds the relaxation's minima, and starts the tree there."""
    lattice, box = subproblems.lattice, subproblems.lattice.box
    if root.status is Status.UNBOUNDED:
        tree.all_infeasible = False
        centre = box.nearest(lattice.values(start.point))
        for reach in (NEAR, FAR):
            part = Box(np.maximum(box.lower, centre - reach), np.minimum(box.upper, centre + reach))
            if relaxed := subproblems.on(part, start, thorough=True):
                tree.round(part, relaxed)
                if reach == NEAR:
                    tree.plant(part, relaxed)
        _check_bounded(subproblems, root)
        return
    if root.status is not Status.INFEASIBLE:
        tree.round(box, root)
        for minimum in root.minima[1:]:
            point = Point(lattice.relaxation, lattice.form.model.scaled_x(minimum.x))
            tree.round(box, Verdict(root.status, point))
        tree.dive(box, root, limit)
    if root.status is Status.UNDEFINED:
        tree.all_infeasible = False
    else:
        tree.plant(box, root)


def _after_steps(
    subproblems: Subproblems, implied: Implied, root: Verdict, limit: float
) -> Verdict:
    """Quick solves rank the neighbours. The winner gets the user's options, and may move on."""
    run = subproblems.run
    while True:
        complete = steps.descend(subproblems, implied, limit)
        _check_bounded(subproblems, root)
        settled = run.best
        subproblems.at(subproblems.lattice.values(settled.point), settled, thorough=True)
        if not run.best.value < settled.value or subproblems.work >= limit:
            break
    run.check_time()
    caveats = [f"{LOCAL}: no step of 1 in one of them that was tried improves it"]
    if not complete:
        caveats.append("the budget ended before each integer was tried")
    verdict = replace(run.best, caveat="\n".join(caveats))
    if root.status is Status.UNBOUNDED:
        return verdict.noting("the problem appears unbounded if the integers are relaxed")
    return verdict


def _check_bounded(subproblems: Subproblems, root: Verdict) -> None:
    if (best := subproblems.best) is None:
        return
    values, box = subproblems.lattice.values(best.point), subproblems.lattice.box
    reach = np.abs(values[np.isinf(np.where(values > 0, box.upper, box.lower))]).max(initial=0.0)
    if (root.status is Status.UNBOUNDED and reach >= FAR / NEAR) or (
        best.value < -UNBOUNDED_FALL and reach >= steps.LARGEST
    ):
        raise Halt(Verdict(Status.UNBOUNDED, best.point))


def _without_integer_point(subproblems: Subproblems, root: Verdict) -> Point:
    """A point to report. Where an unbounded relaxation ended says nothing."""
    if root.status is Status.UNBOUNDED:
        return subproblems.run.start
    return subproblems.lattice.unrelaxed(root.point)


def _failure(root: Verdict, point: Point, tree: IntegerTree) -> Verdict:
    """A rounding that fails is no evidence against the model. Only a complete tree is."""
    if root.status in (Status.INFEASIBLE, Status.UNDEFINED):
        return Verdict(root.status, point, root.detail)
    if tree.exhausted and tree.all_infeasible:
        detail = "each choice of the integers was found to be infeasible"
        return Verdict(Status.INFEASIBLE, point, detail)
    detail = f"the search for integer values found none in {tree.nodes} nodes"
    return Verdict(Status.ITERATION_LIMIT, point, detail)

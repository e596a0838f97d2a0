"""Relax, round, branch, and then step: the search for the best whole point, and its verdict."""

import math
from dataclasses import replace

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.options import Options
from mpecopt.result import Observers, Result, Status
from mpecopt.search.integers import steps
from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box, Lattice
from mpecopt.search.integers.tree import Tree
from mpecopt.search.integers.trials import LOCAL, Continuous, Ended, Trials

# Work as in `Budget`, and the multiple of the relaxation's work that a large model gets instead.
FOR_A_FIRST_POINT, FOR_A_BETTER_POINT, FOR_STEPS = (4e7, 50), (6e6, 5), (2e7, 10)
BEFORE_THE_MILP = (1e6, 2)

# An unbounded relaxation shows no place to round. It is solved within this reach of the start,
NEAR = 1e3
# and within this one. If whole points follow it that far, the problem is unbounded too.
FAR = 1e12
UNBOUNDED_FALL = 1e9  # strides also run far on 1 / x, but do not take the objective with them


def solve_whole(
    model: Model, options: Options, observers: Observers, continuous: Continuous
) -> Result:
    trials = Trials(Lattice(model), options, observers, continuous)
    if options.method == "certify":
        return trials.final(_judged(trials, continuous))
    if reason := trials.lattice.without_value():
        start = _start_as_it_is(trials, continuous)
        return trials.final(replace(start, status=Status.INFEASIBLE, detail=reason))
    root = trials.root()
    try:
        return trials.final(_searched(trials, root))
    except Ended as ended:
        result = trials.shown or trials.lattice.unfixed(root)
        if ended.status is Status.UNBOUNDED:
            result = replace(result, status=ended.status, certificate=None, detail="")
        elif not result.certificate:
            result = replace(result, status=ended.status)
        return trials.final(result)


def _judged(trials: Trials, continuous: Continuous) -> Result:
    lattice, start = trials.lattice, trials.lattice.model.start
    given = start[lattice.indices]
    values = given.round() + 0.0
    if not (lattice.box.holds(values) and (np.abs(given - values) <= trials.options.feastol).all()):
        return replace(_start_as_it_is(trials, continuous), status=Status.POINT_INFEASIBLE)
    result = lattice.fixed(trials.once(lattice.within(Box(values, values), start)), values)
    note = f"{LOCAL}: they were held fixed"
    return _noted(result, note) if result.certificate else result


def _start_as_it_is(trials: Trials, continuous: Continuous) -> Result:
    """The violations of a start that is known not to be feasible."""
    lattice, model = trials.lattice, trials.lattice.model
    problem = lattice.with_bounds(model.lower, model.upper, model.start)
    measured = continuous(
        problem, replace(trials.options, method="certify", timelim=0), Observers()
    )
    return replace(lattice.unfixed(measured), feasible=False, detail="")


def _searched(trials: Trials, root: Result) -> Result:
    lattice, start, relaxation_work = trials.lattice, trials.start or root, trials.work
    implied = Implied(lattice, start.x, trials.options.feastol)
    tree = Tree(trials, implied)

    def limit(budget: tuple[float, int]) -> float:
        return trials.work + max(budget[0], budget[1] * relaxation_work)

    if start.feasible:  # the answer should not be worse
        trials.at(trials.values(start), start)
    _plant(trials, tree, root, start, limit(FOR_A_BETTER_POINT))
    _grow(trials, tree, limit(BEFORE_THE_MILP), until_first=True)
    if not (
        trials.best or tree.exhausted or tree.round_by_milp(root if root.certificate else start)
    ):
        detail = "no whole values of the integers satisfy the linear constraints"
        return replace(
            lattice.unfixed(root), status=Status.INFEASIBLE, feasible=False, detail=detail
        )
    _grow(trials, tree, limit(FOR_A_FIRST_POINT), until_first=True)
    if not trials.best:
        tree.round(lattice.box, start)
    if not trials.best:
        trials.check_time()
        return _without_point(lattice.unfixed(root), tree)
    if trials.options.method == "minlp":
        _grow(trials, tree, math.inf)
    elif trials.options.explore:
        _grow(trials, tree, limit(FOR_A_BETTER_POINT))

    # Quick solves rank the neighbours. The winner gets the user's options, and may then move on.
    step_limit, complete, settled = limit(FOR_STEPS), False, None
    while trials.best is not settled:
        complete = steps.descend(trials, implied, step_limit)
        _check_bounded(trials, root)
        settled = trials.best
        trials.at(trials.values(settled), settled, thorough=True)
        if not trials.level(trials.best) < trials.level(settled) or trials.work >= step_limit:
            break
    trials.check_time()
    result = _noted(trials.best, f"{LOCAL}: no step of 1 in one of them that was tried improves it")
    if not complete:
        result = _noted(result, "the budget ended before each integer was tried")
    if root.status is Status.UNBOUNDED:
        return _noted(result, "the problem appears unbounded if the integers are relaxed")
    return result


def _plant(trials: Trials, tree: Tree, root: Result, start: Result, limit: float) -> None:
    """Rounds the relaxation's minima, and starts the tree there."""
    box = trials.lattice.box
    if root.status is Status.UNBOUNDED:
        tree.all_infeasible = False
        centre = box.nearest(trials.values(start))
        for reach in (NEAR, FAR):
            part = Box(np.maximum(box.lower, centre - reach), np.minimum(box.upper, centre + reach))
            if relaxed := trials.on(part, start, thorough=True):
                tree.round(part, relaxed)
                if reach == NEAR:
                    tree.plant(part, relaxed)
        _check_bounded(trials, root)
        return
    if root.status is not Status.INFEASIBLE:
        tree.round(box, root)
        for minimum in root.minima[1:]:
            tree.round(box, replace(trials.lattice.unfixed(root), x=minimum.x))
        tree.dive(box, root, limit)
    if root.status is Status.UNDEFINED:
        tree.all_infeasible = False
    else:
        tree.plant(box, root)


def _grow(trials: Trials, tree: Tree, limit: float, until_first: bool = False) -> None:
    while not (tree.exhausted or (until_first and trials.best)):
        if trials.work >= limit or tree.nodes >= trials.options.nodelim:
            return
        tree.solve_node()


def _check_bounded(trials: Trials, root: Result) -> None:
    if trials.best is None:
        return
    values, box = trials.values(trials.best), trials.lattice.box
    reach = np.abs(values[np.isinf(np.where(values > 0, box.upper, box.lower))]).max(initial=0.0)
    has_fallen = trials.level(trials.best) < -UNBOUNDED_FALL
    if (root.status is Status.UNBOUNDED and reach >= FAR / NEAR) or (
        has_fallen and reach >= steps.LARGEST
    ):
        trials.shown = trials.best
        raise Ended(Status.UNBOUNDED)


def _without_point(relaxed: Result, tree: Tree) -> Result:
    """A rounding that fails is no evidence against the model. Only a whole tree is."""
    if relaxed.status in (Status.INFEASIBLE, Status.UNDEFINED):
        return relaxed
    if tree.exhausted and tree.all_infeasible:
        detail = "each choice of the integers was found to be infeasible"
        return replace(relaxed, status=Status.INFEASIBLE, feasible=False, detail=detail)
    detail = f"the search for whole values of the integers found none in {tree.nodes} nodes"
    return replace(relaxed, status=Status.ITERATION_LIMIT, detail=detail)


def _noted(result: Result, note: str) -> Result:
    return replace(result, detail="\n".join(filter(None, (result.detail, note))))

"""The routes that Phase I takes to a feasible point, in their order."""

from collections.abc import Iterator

import numpy as np

from mpecopt import budget, starts, tree
from mpecopt.nlp.patience import Patience
from mpecopt.nlp.program import Ending
from mpecopt.outcome import Outcome
from mpecopt.phase_one import Found, along_homotopy, along_paced_homotopy, from_start
from mpecopt.point import Point
from mpecopt.problem import EvaluationError
from mpecopt.result import Status
from mpecopt.run import Run

NEARLY_FEASIBLE = 1e-4  # what other solvers leave at their usual tolerances
# Scholtes' relaxation tends to find the better minimum, but its product rows can hold Ipopt to tiny
# steps. If it has not neared feasibility by then, the penalty goes first.
FIRST_PATIENCE = Patience(iterations=60, relative=1e-3, absolute=1e-4)
# One "infeasible" is not trusted, but a model that is infeasible must end too. So the other
# relaxation then has a budget, and further starts are only for a model that has cost little so far.
RETRY_WORK, RETRY_ITERATIONS = 2e6, 100
FURTHER_WORK = 1e6
SPREADS = (1.0, 3.0, 10.0, 1.0, 3.0, 10.0, 0.1, 30.0)  # of the further starts


def feasible_points(run: Run, start: Point) -> Iterator[Found]:
    """The first is the paper's. The others are computed only if they are asked for."""
    run.phase = "I"
    for found in _with_shortcuts(run, start) if run.options.shortcuts else _plain(run, start):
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


def _relaxations(run: Run) -> tuple[str, str]:
    """The one that was asked for, and the one that fails least like it."""
    first = "scholtes" if run.options.phase1 == "start" else run.options.phase1
    return first, "l1" if first == "scholtes" else "scholtes"


def _plain(run: Run, start: Point) -> Iterator[Found]:
    if run.options.phase1 == "start":
        yield from from_start(run, start)
    yield from along_homotopy(run, _relaxations(run)[0], start)


def _with_shortcuts(run: Run, start: Point) -> Iterator[Found]:
    nearly = start.infeasibility <= NEARLY_FEASIBLE
    resumes = nearly and start.multipliers is not None  # from an earlier solution
    if run.options.phase1 == "start" or resumes or not len(run.form.pairs):
        nearly = False
        yield from from_start(run, start)
    for found in _homotopies(run, start):
        if nearly and start.objective < (level := found[0].objective):
            nearly = False  # an answer should not be worse than a feasible start
            yield from (own for own in from_start(run, start) if own[0].objective < level)
        yield found
    if nearly:
        yield from from_start(run, start)
    if run.feasible(point := run.best.point):
        yield point, run.form.pairs.nearest_branch(point.z)
    allowed = budget.affordable(run, FURTHER_WORK)
    if run.iterations < allowed and not _linear_rows_conflict(run):
        yield from budget.within(run, allowed, "I", _from_further_starts(run, start))
        yield from budget.within(run, allowed // 2, "I", tree.lower_points(run, start))


def _homotopies(run: Run, start: Point) -> Iterator[Found]:
    first, second = _relaxations(run)
    patience = FIRST_PATIENCE if first == "scholtes" else None
    ending = yield from along_paced_homotopy(run, first, start, patience)
    if ending is Ending.ABANDONED:
        ending = yield from along_paced_homotopy(run, second, start)
        second = first
    retry: Iterator[Found] = along_paced_homotopy(run, second, start)
    if ending is Ending.INFEASIBLE:
        allowed = max(budget.affordable(run, RETRY_WORK), RETRY_ITERATIONS)
        retry = budget.within(run, allowed, "I", retry)
    yield from retry


def _linear_rows_conflict(run: Run) -> bool:
    """A penalty has only the model's own rows. If those are linear, no other start can help."""
    model = run.form.model
    return len(model.linear_rows) == model.m and any(
        step.kind in ("l1", "linf") and step.outcome == Ending.INFEASIBLE.value
        for step in run.history
    )


def _from_further_starts(run: Run, start: Point) -> Iterator[Found]:
    model, random = run.form.model, np.random.default_rng(run.options.seed)
    for attempt, spread in enumerate(SPREADS):
        try:
            other = Point(run.form, starts.scattered(model, start.x, spread, random))
        except EvaluationError:
            continue
        yield from along_paced_homotopy(run, _relaxations(run)[attempt % 2], other)

"""Further interior-point paths. Each may end in another minimum than the first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

from mpecopt.engine.budget import Budget
from mpecopt.engine.nlp_solvers import uses_interior
from mpecopt.engine.paths import Station, follow_path
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.methods.improve.flips import restraining
from mpecopt.methods.two_phase.paths import FIRST_ROUNDING, rounded
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.interior.starts import ColdStart

SAME = 2e-4  # relative; two paths whose objective values differ by less agree
TELLING = 5e-3  # from this tau on, a path stays near one branch
ITERATIONS = 250  # of one path
# Of all paths together. Nonlinear rows cost several times as much to evaluate as to factorise.
LINEAR_ROWS, NONLINEAR_ROWS = Budget(1.5e7, least=100), Budget(4e6, least=100)


@dataclass(frozen=True)
class Portfolio:
    from_start: tuple[ColdStart, ...] = ()
    from_best: tuple[ColdStart, ...] = ()  # they loosen the pairs again around the best point


def further_paths(run: Run, portfolio: Portfolio, rules: PhaseTwoOptions) -> None:
    """Until two paths agree. Phase II is spent only on an end that is lower than the best."""
    if not (uses_interior(run) and len(restraining(run, run.best))):  # the pairs cost nothing
        return
    model = run.form.model
    budget = LINEAR_ROWS if len(model.linear_rows) == model.m else NONLINEAR_ROWS
    run = run.limited_to(budget.iterations(run.form.nlp))
    for settings in portfolio.from_start:
        if _follow(replace(run, start=_first_start(run)), settings, rules):
            return
    for settings in portfolio.from_best:
        best = run.best
        _follow(replace(run, start=best.point), settings, rules)
        if run.best is best:
            return


def _first_start(run: Run) -> Point:
    """A view that resumes from the best point lies within the one that has the user's start."""
    return _first_start(run.outer[0]) if run.outer and run.outer[0].form is run.form else run.start


def _follow(run: Run, settings: ColdStart, rules: PhaseTwoOptions) -> bool:
    """Keeps a lower minimum. Returns whether the path agrees with the best point instead."""
    stations = list[Station]()
    path = _while_promising(run, follow_path(run, settings, ITERATIONS), stations)
    candidate = next(rounded(run.during("explore"), path), None)
    if not (candidate and candidate.point.gain_over(run.best.point) > SAME):
        return bool(stations) and _agrees(run, stations[-1])
    if (verdict := phase_two(run, candidate, rules)).certificate:
        run.keep(verdict)
    return False


def _while_promising(run: Run, path: Iterator[Station], seen: list[Station]) -> Iterator[Station]:
    """The objective rises as the relaxation tightens, once the barrier's share is taken off."""

    def is_promising(station: Station) -> bool:
        seen.append(station)
        point, best = station.solution.point, run.best.point
        if point is None or _agrees(run, station):
            return False
        return station.tau > TELLING or point.objective - station.barrier < best.objective

    return takewhile(is_promising, path)


def _agrees(run: Run, station: Station) -> bool:
    point = station.solution.point
    is_near = point is not None and abs(point.gain_over(run.best.point)) <= SAME
    return is_near and station.solution.solved and station.tau <= FIRST_ROUNDING

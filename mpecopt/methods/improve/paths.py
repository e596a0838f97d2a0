"""Further interior-point paths. Each may end in another minimum than the first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, takewhile

from mpecopt.engine.budget import Budget
from mpecopt.engine.nlp_solvers import uses_interior
from mpecopt.engine.paths import Station, follow_path
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.methods.improve.flips import restraining
from mpecopt.methods.two_phase.confirmation import can_be_confirmed
from mpecopt.methods.two_phase.paths import FIRST_ROUNDING, rounded
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.interior.starts import ColdStart

SAME = 2e-4  # relative; two paths whose objective values differ by less agree
TELLING = 5e-3  # from this tau on, a path stays near one branch
ITERATIONS = 250  # of one path
ROUNDS = 2  # of the paths from the best point
APART = 0.08  # relative; ends that differ by more show that the choice of the path matters
# Of all paths together. Nonlinear rows cost several times as much to evaluate as to factorise.
LINEAR_ROWS, NONLINEAR_ROWS = Budget(1.5e7, least=100), Budget(4e6, least=100)
MOST_NONZEROS = 1e6  # beyond this, even one more path takes too long for a default
RUGGED = Budget(4e7, least=100)


@dataclass(frozen=True)
class Portfolio:
    from_start: tuple[ColdStart, ...] = ()
    from_best: tuple[ColdStart, ...] = ()  # they loosen the pairs again; all but one only if rugged
    if_rugged: tuple[ColdStart, ...] = ()  # from the start, once paths have ended far apart
    is_rugged: bool = False  # whether that is known beforehand

    def after(self, followed: Sequence[ColdStart]) -> "Portfolio":
        """Without the paths of Phase I. If it needed several, the model is rugged."""
        first, more = (
            tuple(path for path in paths if path not in followed)
            for paths in (self.from_start, self.if_rugged)
        )
        return Portfolio(first, self.from_best, more, bool(more) and len(followed) > 1)


def further_paths(run: Run, portfolio: Portfolio, rules: PhaseTwoOptions) -> None:
    """Until two paths agree. Phase II is spent only on an end that is lower than the best."""
    if not (uses_interior(run) and len(restraining(run, run.best))):  # the pairs cost nothing
        return
    if run.form.nlp.nonzeros > MOST_NONZEROS:
        return
    paths, start = _Paths(run, portfolio, rules), _first_start(run)
    more = takewhile(lambda _: paths.is_rugged, portfolio.if_rugged)
    agrees = any(paths.follow(start, each) for each in chain(portfolio.from_start, more))
    kinds = portfolio.from_best if paths.is_rugged else portfolio.from_best[: 0 if agrees else 1]
    misses = 0
    for settings in kinds * ROUNDS:
        best = run.best
        paths.follow(best.point, settings)
        if (misses := misses + 1 if run.best is best else 0) == len(kinds):
            return


class _Paths:
    """They share one budget, which grows once the model has shown that it is rugged."""

    def __init__(self, run: Run, portfolio: Portfolio, rules: PhaseTwoOptions) -> None:
        self._run, self._portfolio, self._rules = run, portfolio, rules
        self._before, self.is_rugged = run.findings.iterations, portfolio.is_rugged

    def follow(self, start: Point, settings: ColdStart) -> bool:
        """Keeps a lower minimum. Returns whether the path agrees with the best point instead."""
        run, stations = replace(self._run, start=start).limited_to(self._left()), list[Station]()
        path = _while_promising(run, follow_path(run, settings, ITERATIONS), stations)
        candidate = next(rounded(run.during("explore"), path), None)
        ends = [each.solution for each in stations if each.tau <= TELLING and each.solution.solved]
        if ends and (end := ends[-1].point) and abs(end.gain_over(run.best.point)) > APART:
            self.is_rugged = bool(self._portfolio.if_rugged)
        if not (candidate and candidate.point.gain_over(run.best.point) > SAME):
            return bool(stations) and _agrees(run, stations[-1])
        if can_be_confirmed(run, verdict := phase_two(run, candidate, self._rules), self._rules):
            run.keep(verdict)
        return False

    def _left(self) -> int:
        form, spent = self._run.form, self._run.findings.iterations - self._before
        budget = LINEAR_ROWS if len(form.model.linear_rows) == form.model.m else NONLINEAR_ROWS
        return (RUGGED if self.is_rugged else budget).iterations(form.nlp) - spent


def _first_start(run: Run) -> Point:
    """A view that resumes from the best point lies within the one that has the user's start."""
    return _first_start(run.outer[0]) if run.outer and run.outer[0].form is run.form else run.start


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

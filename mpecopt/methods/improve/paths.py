"""Further interior-point paths. Each may end in another minimum than the first."""

from collections.abc import Iterator
from itertools import takewhile

from mpecopt.engine.nlp_solvers import uses_interior
from mpecopt.engine.paths import Station, follow_path
from mpecopt.engine.run import Run
from mpecopt.methods.two_phase.paths import FIRST_ROUNDING, ITERATIONS, rounded
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions, phase_two
from mpecopt.nlp.interior.starts import ColdStart

SAME = 1e-4  # relative; two paths whose objective values differ by less agree


def further_paths(run: Run, portfolio: tuple[ColdStart, ...], rules: PhaseTwoOptions) -> None:
    """Until two paths agree. Phase II is spent only on an end that is lower than the best."""
    if not (uses_interior(run) and len(run.form.pairs) and run.best.point.gradient.any()):
        return
    for settings in portfolio:
        stations = list[Station]()
        path = _while_promising(run, follow_path(run, settings, ITERATIONS), stations)
        candidate = next(rounded(run, path), None)
        if candidate and candidate.point.gain_over(run.best.point) > SAME:
            if (verdict := phase_two(run, candidate, rules)).certificate:
                run.keep(verdict)
        elif stations and _agrees(run, stations[-1]):
            return


def _while_promising(run: Run, path: Iterator[Station], seen: list[Station]) -> Iterator[Station]:
    """The objective rises as the relaxation tightens, once the barrier's share is taken off."""

    def is_promising(station: Station) -> bool:
        seen.append(station)
        point, best = station.solution.point, run.best.point
        if point is None or _agrees(run, station):
            return False
        return station.tau > FIRST_ROUNDING or point.objective - station.barrier < best.objective

    return takewhile(is_promising, path)


def _agrees(run: Run, station: Station) -> bool:
    point = station.solution.point
    is_near = point is not None and abs(point.gain_over(run.best.point)) <= SAME
    return is_near and station.solution.solved and station.tau <= FIRST_ROUNDING

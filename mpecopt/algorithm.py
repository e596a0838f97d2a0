"""The whole method (Algorithm 1): Phase I finds a feasible point, Phase II a B-stationary one."""

from itertools import islice

from mpecopt.explore import explore
from mpecopt.outcome import Outcome
from mpecopt.phase_two import phase_two
from mpecopt.point import Point
from mpecopt.result import Status
from mpecopt.routes import feasible_points, no_feasible_point
from mpecopt.run import Run

# Phase II can stall where no constraint qualification holds, and another feasible point may lead
# past that place. The paper uses only the first.
ATTEMPTS = 4


def two_phases(run: Run, start: Point) -> Outcome:
    options, stalled = run.options, []
    for point, branch in islice(feasible_points(run, start), ATTEMPTS if options.shortcuts else 1):
        outcome = phase_two(run, point, branch)
        if outcome.status is Status.CERTIFIED:
            return explore(run, outcome) if options.shortcuts and options.explore else outcome
        if outcome.status is Status.ITERATION_LIMIT:
            return outcome
        stalled.append(outcome)
    if not stalled:
        return no_feasible_point(run)
    return min(stalled, key=lambda outcome: outcome.point.objective)

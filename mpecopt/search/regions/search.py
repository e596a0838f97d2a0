"""Solve on one region, cross an edge as long as that pays, and then check each side."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from mpecopt.engine.verdict import Verdict
from mpecopt.reductions.switches import Region
from mpecopt.result import Status
from mpecopt.search.regions.attempts import Attempt, Attempts, Walls, unproved
from mpecopt.search.regions.sides import NEAR, checked_on_all_sides, regions_around

MOST_NEIGHBOURS, MOST_SOLVES = 12, 300  # regions solved around one point, and in all
FEW = 3  # with so few switches, all the neighbouring regions are worth a solve
# Beside a feasible point, a region that has none after so many iterations is most likely empty.
PATIENCE = 200
FINAL = (Status.TIME_LIMIT, Status.UNBOUNDED)
NO_BOUND = "there is no global bound for a model with conditions or jumps"


def search_regions(attempts: Attempts) -> Verdict:
    run, method = attempts.run, attempts.run.options.method
    if report := run.observers.on_progress:
        run.ledger.observers = run.observers._replace(
            on_progress=lambda state: report(replace(state, bound=math.nan))
        )
    if method == "certify":
        judged = attempts.judge(attempts.first) or attempts.at_start(Status.UNDEFINED)
        verdict = checked_on_all_sides(attempts, judged)[0]
    else:
        verdict = _descended(attempts, _first(attempts))
    verdict = replace(verdict, global_bound=None, minima=())
    return verdict.noting(NO_BOUND) if method == "global" else verdict


def _descended(attempts: Attempts, best: Attempt) -> Verdict:
    while best.status not in FINAL:
        if attempts.count > MOST_SOLVES:
            why = f"the search still crossed switches after {MOST_SOLVES} regions"
            return unproved(best.verdict, why, Status.ITERATION_LIMIT)
        if not (better := _better(attempts, best, _neighbours(attempts, best))):
            verdict, doubtful = checked_on_all_sides(attempts, best)
            if not (doubtful and (better := _better(attempts, best, [doubtful]))):
                return verdict
        best = better
    return best.verdict


def _neighbours(attempts: Attempts, best: Attempt) -> Iterator[Region]:
    """Those across the edges at the point. If there are few, or it is infeasible, those further."""
    options, reduction, home = attempts.run.options, attempts.reduction, best.region.positions
    explores = options.explore and options.preset != "paper" and len(home) <= FEW
    looks_far = explores or not best.checked.result.feasible
    near = regions_around(reduction, best.x, home, math.inf if looks_far else NEAR)
    yield from islice(near, 1, 1 + MOST_NEIGHBOURS)
    if looks_far and len(home) <= FEW:
        for at, setting in reduction.region(best.x, home).settings.items():
            if setting.switch.repeats:  # its cell has a second edge, away from the nearest
                beyond = setting.edge + (3 if setting.position > setting.edge else -3)
                if attempts.promises(region := reduction.region(best.x, home | {at: beyond}), best):
                    yield region


def _first(attempts: Attempts) -> Attempt:
    settings = attempts.first.settings.values()
    if len(settings) <= FEW and not any(setting.switch.repeats for setting in settings):
        return _solved(attempts, attempts.first) or attempts.at_start(Status.UNDEFINED)
    rough = attempts.ignoring_jumps()
    if rough.status in FINAL:
        return rough
    best = _solved(attempts, attempts.reduction.region(rough.x, {}))
    if best and best.status is Status.TIME_LIMIT:
        return best
    start = attempts.at_start(Status.TIME_LIMIT)
    if best and best.status is Status.CERTIFIED and best.verdict.value <= start.verdict.value:
        return best
    best = best or attempts.at_start(Status.UNDEFINED)
    other = _solved(attempts, attempts.first)
    return other if other and other.beats(best) else best


def _solved(attempts: Attempts, region: Region, patience: float = math.inf) -> Attempt | None:
    """Only the first regions are searched for lower minima, since there may be hundreds."""
    explore = attempts.run.options.explore and attempts.count < FEW
    attempt = attempts.solve(region, patience=patience, multistart=0, explore=explore)
    if attempt and attempt.checked.reduced.feasible and not attempt.checked.agrees:
        again = attempts.reduction.region(attempt.x, region.positions)
        return attempts.solve(again, Walls.STRICT, multistart=0, explore=False) or attempt
    return attempt


def _better(attempts: Attempts, best: Attempt, regions: Iterable[Region]) -> Attempt | None:
    """The first that beats the best. If the time runs out, the best without its proof."""
    patience = PATIENCE if best.checked.result.feasible else math.inf
    for region in regions:
        attempt = _solved(attempts, region, patience)
        if attempt and (attempt.status is Status.UNBOUNDED or attempt.beats(best)):
            return attempt
        if attempt and attempt.status is Status.TIME_LIMIT:
            return attempts.assessed(best.region, unproved(best.verdict, status=Status.TIME_LIMIT))
    return None

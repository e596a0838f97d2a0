"""Models with switches: solve on one region, cross an edge while that pays, then check each side.

A region's certificate speaks only of that region. So a point on an edge is certified only if each
region that touches it has no descent, a worse objective, or no feasible point nearby.
"""

import math
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

from ampl_driver.nonsmooth.attempts import CUT_SHORT, Attempt, Attempts
from ampl_driver.nonsmooth.lifting import Met
from ampl_driver.nonsmooth.restatement import Restatement, Walls
from ampl_driver.nonsmooth.source import OBJECTIVE
from ampl_driver.nonsmooth.translation import without_proof
from mpecopt.formulation.feasibility import WORST_NAMED
from mpecopt.problem import Vector
from mpecopt.result import Result, Status

ON = 2.0  # in units of feastol: so close to an edge, a point is on it
NEAR = 1e-3  # Ipopt stops about this short of an edge that has no multiplier
CLEARLY_INFEASIBLE = 1e3  # in units of feastol; less could come from being beside the edge
# Limits on the regions solved around one point, on all that are solved, and on those checked.
TRIED, SOLVES, CHECKED = 12, 300, 256
FEW = 3  # with so few switches, all the neighbouring regions are worth a solve
ROUGH_ITERATIONS = 60  # Ipopt never converges to a point on a jump


def across_switches(attempts: Attempts, start: Restatement) -> Result:
    attempts.has_switches = True
    if not attempts.may_move:
        return _checked(attempts, attempts.judge(start))[0]
    best = _first(attempts, start)
    while best.result.status not in (*CUT_SHORT, Status.UNBOUNDED):
        if attempts.count > SOLVES:
            why = f"the search still crossed switches after {SOLVES} regions"
            return without_proof(best.result, why, Status.ITERATION_LIMIT)
        explores = attempts.options.explore and attempts.options.preset != "paper"
        looks_far = not best.result.feasible or (explores and len(best.region.met) <= FEW)
        reach = math.inf if looks_far else NEAR
        near = _around(attempts, best.result.x, _positions(best.region), reach)
        if not (better := _better(attempts, best, islice(near, 1, 1 + TRIED))):
            result, doubtful = _checked(attempts, best)
            if not (better := _better(attempts, best, iter(doubtful))):
                return result
        best = better
    return best.result


def _first(attempts: Attempts, start: Restatement) -> Attempt:
    """A solve that ignores the jumps crosses many switches at once, and so finds the region."""
    options, mets = attempts.options, start.met.values()
    if len(mets) <= FEW and not any(met.switch.repeats for met in mets):
        return _solved(attempts, start)
    rough = attempts.run(
        attempts.region(start.x, None),
        method="mpecopt" if options.method == "global" else options.method,
        maxit=1,
        explore=False,
        ipopt={"max_iter": ROUGH_ITERATIONS, **options.ipopt},
    )
    if rough.result.status in (*CUT_SHORT, Status.UNBOUNDED):
        return rough
    best = _solved(attempts, attempts.region(rough.result.x, {}))
    if best.result.status in (*CUT_SHORT, Status.CERTIFIED):
        return best
    other = _solved(attempts, start)
    return other if _improves(attempts, other, best) else best


def _solved(attempts: Attempts, region: Restatement) -> Attempt:
    """Only the first regions are searched for lower minima, since there may be hundreds."""
    explore = attempts.options.explore and attempts.count < FEW
    attempt = attempts.run(region, multistart=0, explore=explore)
    if attempt.lifted.feasible and not attempt.agrees:
        again = attempts.region(attempt.result.x, _positions(region))
        return attempts.run(again, Walls.STRICT, multistart=0, explore=False)
    return attempt


def _better(attempts: Attempts, best: Attempt, regions: Iterator[Restatement]) -> Attempt | None:
    for region in regions:
        attempt = _solved(attempts, region)
        if _improves(attempts, attempt, best):
            return attempt
        if (status := attempt.result.status) in CUT_SHORT:
            return best._replace(result=without_proof(best.result, "", status))
    return None


def _improves(attempts: Attempts, new: Attempt, old: Attempt) -> bool:
    (lacks, value), (lacked, before) = attempts.rank(new.result), attempts.rank(old.result)
    if lacks or lacked:
        return (lacks, 2 * value) < (lacked, before)
    is_proved, was_proved = (each.result.status is Status.CERTIFIED for each in (new, old))
    if is_proved and not was_proved:
        return value <= before + old.blur
    # Crossing an edge's margin gains about a hundredth of the blur.
    needed = old.blur / 1000 if is_proved else old.blur
    return value < before - max(needed, 1e-9 * abs(before))


def _positions(region: Restatement) -> dict[Hashable, int]:
    return {key: met.position for key, met in region.met.items()}


def _close(met: Met, reach: float) -> bool:
    """An integer cannot cross an edge by a small step, so no certificate speaks of that."""
    return reach >= NEAR if met.is_whole else met.distance <= reach


def _around(
    attempts: Attempts, x: Vector, home: Mapping[Hashable, int], reach: float
) -> Iterator[Restatement]:
    """Each region within reach of x. First x's own, and then the one across all its edges."""
    natural = attempts.region(x, {}).met
    # Where x has left its region, its own is the one in which it really lies.
    home = {
        key: position
        for key, position in home.items()
        if key in natural and _close(natural[key], reach) and position in natural[key].others
    }
    waiting = deque([(home, 0)])  # the positions, and how many switches keep theirs from here on
    while waiting:
        positions, settled = waiting.popleft()
        region = attempts.region(x, positions)
        mets = list(region.met.values())
        yield region
        close = [met for met in mets if _close(met, reach) and met.others]
        if not settled and len(close) > 1:
            yield attempts.region(x, {met.switch.key: met.others[0] for met in close})
        for place, met in enumerate(mets):
            if place >= settled and _close(met, reach):
                kept = {each.switch.key: each.position for each in mets[:place]}
                waiting += (({**kept, met.switch.key: other}, place + 1) for other in met.others)


def _checked(attempts: Attempts, best: Attempt) -> tuple[Result, list[Restatement]]:
    """The verdict after a look at each side, and the side that stands against a certificate."""
    result, on = best.result, min(ON * attempts.options.feastol, NEAR / 2)
    if result.status is not Status.CERTIFIED:
        own = attempts.region(result.x, {}).met.values()
        if result.feasible and (edges := [met for met in own if _close(met, on)]):
            detail = f"the point is on a switch in {_owners(attempts, edges)}"
            result = replace(result, detail="\n".join(filter(None, (result.detail, detail))))
        return result, []
    for count, region in enumerate(_around(attempts, result.x, _positions(best.region), on)):
        edges = [met for met in region.met.values() if _close(met, on)]
        where = f"the point is on a switch in {_owners(attempts, edges)}"
        if count > CHECKED or (count and 2 ** sum(bool(met.others) for met in edges) > CHECKED):
            return without_proof(result, f"{where}, with too many sides to check"), []
        if _positions(region) == _positions(best.region):
            continue
        side = attempts.judge(region)
        if side.lifted.status in CUT_SHORT:
            return without_proof(result, "", side.lifted.status), []
        if why := _objection(attempts, result, side, edges):
            verdict = without_proof(result, f"{where}, {why}")
            if side.lifted.status is Status.DESCENT and side.agrees:
                descent = side.result.descent
                verdict = replace(verdict, status=Status.DESCENT, descent=descent)
            return verdict, [attempts.region(result.x, _positions(region))]
    return result, []


def _objection(attempts: Attempts, result: Result, side: Attempt, edges: list[Met]) -> str:
    lifted, feastol = side.lifted, attempts.options.feastol
    rise = attempts.sense * (lifted.objective - result.objective)
    if lifted.residuals.worst > CLEARLY_INFEASIBLE * feastol or rise > side.blur:
        if all(met.switch.holds_edge(met.position, met.edge) for met in edges):
            return "where the model jumps: this value is approached, but not attained"
        return ""
    if lifted.feasible and rise < -side.blur:
        return "where the objective jumps to a better value"
    if lifted.status is Status.DESCENT:
        return "and the objective improves on another side of it"
    return "" if lifted.status is Status.CERTIFIED else "and one side of it could not be checked"


def _owners(attempts: Attempts, edges: list[Met]) -> str:
    names = dict(enumerate(attempts.problem.row_names)) | {OBJECTIVE: "the objective"}
    owners = [names.get(each, f"row {each}") for each in dict.fromkeys(m.owner for m in edges)]
    more = f" and {len(owners) - WORST_NAMED} more" if len(owners) > WORST_NAMED else ""
    return ", ".join(owners[:WORST_NAMED]) + more

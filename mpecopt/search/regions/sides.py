"""The regions that touch a point, and the verdict after a look at each of them.

A region's certificate speaks only of that region. So a point on an edge is certified only if each
region that touches it has no descent, a worse objective, or no feasible point nearby.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.feasibility import WORST_NAMED
from mpecopt.problem import Vector
from mpecopt.reductions.chain import Reduction
from mpecopt.reductions.switches import OBJECTIVE, Region, Setting
from mpecopt.result import Status
from mpecopt.search.regions.attempts import Attempt, Attempts, unproved

ON = 2.0  # in units of feastol: so close to an edge, a point is on it
NEAR = 1e-3  # Ipopt stops about this short of an edge that has no multiplier
CLEARLY_INFEASIBLE = 1e3  # in units of feastol; less could come from being beside the edge
MOST_SIDES = 256
UNCHECKED = "and one side of it could not be checked"


def regions_around(
    reduction: Reduction, x: Vector, home: Mapping[int, int], reach: float
) -> Iterator[Region]:
    """Each region within reach of x. First x's own, and then the one across all its edges."""
    natural = _close(reduction.region(x, {}), reach)
    # Where x has left the region `home`, its own is the one in which it really lies.
    own = {at: home[at] for at in natural if home.get(at) in natural[at].others}
    waiting = deque([(own, dict[int, int]())])  # positions to start from, and those that must stay
    while waiting:
        positions, settled = waiting.popleft()
        region = reduction.region(x, positions)
        yield region
        free = {at: s for at, s in _close(region, reach).items() if s.others and at not in settled}
        if not settled and len(free) > 1:
            yield reduction.region(x, {at: setting.others[0] for at, setting in free.items()})
        for at, setting in free.items():
            waiting += ((settled | {at: other},) * 2 for other in setting.others)
            settled = settled | {at: setting.position}


def _close(region: Region, reach: float) -> dict[int, Setting]:
    """An integer cannot cross an edge by a small step, so no certificate speaks of that."""
    return {
        variable: setting
        for variable, setting in region.settings.items()
        if (reach >= NEAR if setting.is_integer else setting.distance <= reach)
    }


def checked_on_all_sides(attempts: Attempts, best: Attempt) -> tuple[Verdict, Region | None]:
    """The verdict on the user's model, and the side that stands against a certificate."""
    verdict, reduction = best.verdict, attempts.reduction
    on = min(ON * attempts.run.options.feastol, NEAR / 2)
    if best.status is not Status.CERTIFIED:
        edges = [*_close(reduction.region(best.x, {}), on).values()]
        is_on_edge = best.checked.result.feasible and edges
        return verdict.noting(_where(reduction, edges)) if is_on_edge else verdict, None
    for count, region in enumerate(regions_around(reduction, best.x, best.region.positions, on)):
        edges = [*_close(region, on).values()]
        where = _where(reduction, edges)
        if count > MOST_SIDES or (count and 2 ** sum(bool(e.others) for e in edges) > MOST_SIDES):
            return unproved(verdict, f"{where}, with too many sides to check"), None
        if region.positions == best.region.positions:
            continue
        if (side := attempts.judge(region)) is None:
            return unproved(verdict, f"{where}, {UNCHECKED}"), region
        if side.verdict.status is Status.TIME_LIMIT:
            return unproved(verdict, status=Status.TIME_LIMIT), None
        if why := _objection(attempts, best, side, edges):
            verdict = unproved(verdict, f"{where}, {why}")
            if side.status is Status.DESCENT:
                verdict = replace(verdict, status=Status.DESCENT, descent=side.verdict.descent)
            return verdict, region
    return verdict, None


def _objection(attempts: Attempts, best: Attempt, side: Attempt, edges: list[Setting]) -> str:
    there, blur, run = side.checked.reduced, side.checked.blur, attempts.run
    rise = run.form.model.sense * (there.objective - best.checked.result.objective)
    if there.residuals.worst > CLEARLY_INFEASIBLE * run.options.feastol or rise > blur:
        if all(each.switch.holds_edge(each.position, each.edge) for each in edges):
            return "where the model jumps: this value is approached, but not attained"
        return ""
    if there.feasible and rise < -blur:
        return "where the objective jumps to a better value"
    if there.status is Status.DESCENT:
        return "and the objective improves on another side of it"
    return "" if there.status is Status.CERTIFIED else UNCHECKED


def _where(reduction: Reduction, edges: list[Setting]) -> str:
    names = dict(enumerate(reduction.given.row_names)) | {OBJECTIVE: "the objective"}
    owners = [names.get(row, f"row {row}") for row in dict.fromkeys(each.owner for each in edges)]
    more = f" and {len(owners) - WORST_NAMED} more" if len(owners) > WORST_NAMED else ""
    return f"the point is on a switch in {', '.join(owners[:WORST_NAMED])}{more}"

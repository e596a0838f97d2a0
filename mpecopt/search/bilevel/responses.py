"""Whether a follower is at its own optimum, given all the other variables."""

import math
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.intervals import Interval
from mpecopt.expressions.walks import ordered
from mpecopt.formulation.sparse import uneven
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.statement import Player
from mpecopt.result import Result, Status
from mpecopt.search.bilevel.subproblems import DerivedSolves

SAMPLES = 8  # pairs of points, which tell how much a follower's objective varies
BUDGETS = (5.0, 30.0)  # times the default for a global search, since code 0 depends on this one
RESOLUTION = 1e-6  # of the objective's terms; feastol times this is near their rounding
ROOM = 1e-2  # of feastol
REACH = 10.0  # relative; where an unbounded follower's better response is looked for


class Standing(Enum):
    OPTIMAL = auto()
    DEVIATES = auto()
    UNKNOWN = auto()


class Response(NamedTuple):
    """If the follower deviates, `x` has its better choice, which gains `regret` times `size`."""

    player: Player
    standing: Standing
    x: Vector
    size: float = 1.0
    regret: float = 0.0
    is_best: bool = False  # whether that choice is proved optimal
    why: str = ""  # the standing is unknown


def response_of(player: Player, x: Vector, share: float, solves: DerivedSolves) -> Response:
    """It is optimal if no choice gains more than feastol times the size of its objective.

    `share` is its objective's among its multipliers.
    """
    size, tolerance = _size(player, x), solves.options.feastol
    if not math.isfinite(size):
        return Response(player, Standing.UNKNOWN, x, why="its objective is undefined here")
    draft = own_problem(player, x, size)
    is_abnormal = share <= math.sqrt(tolerance)
    if _least(draft) >= 1 - tolerance or (is_abnormal and _is_nearly_optimal(draft, solves)):
        return Response(player, Standing.OPTIMAL, x)
    found = solves.of_follower(draft).result
    if found.status is Status.UNBOUNDED or not found.global_bound:
        found = _nearby(draft, found, solves)
    for budget in (BUDGETS[0], math.inf) if solves.options.method == "global" else BUDGETS:
        if not _is_decided(found, tolerance):
            found = solves.of_follower(draft, budget).result
    if _regret(found) > tolerance:
        better = x.copy()
        better[player.variables] = found.x
        is_best = bool(found.global_bound and found.global_bound.closed)
        return Response(player, Standing.DEVIATES, better, size, _regret(found), is_best)
    if _is_decided(found, tolerance):
        return Response(player, Standing.OPTIMAL, x)
    return Response(player, Standing.UNKNOWN, x, why=_why_open(found, size, solves))


def own_problem(player: Player, x: Vector, size: float) -> Draft:
    """Its objective is 1 at x, in units of `size`, and its rows hold there exactly."""
    stated = replace(player.model, objective=player.cost, maximise=False, pairs=[])
    draft = stated.part(player.variables, player.rows, x)
    values, form = draft.values(draft.start), affine(draft.objective)
    varying = form._replace(constant=0.0).over(size).node(draft.graph)
    draft.objective, draft.objective_scaling = varying + (1 - values[varying]), 1.0
    for index, row in enumerate(draft.rows):
        value = values[row.body]
        lower, upper = (value, value) if row.lower == row.upper else (row.lower, row.upper)
        draft.rows[index] = row._replace(lower=min(lower, value), upper=max(upper, value), dual=0.0)
    return draft


def _least(draft: Draft) -> float:
    """A bound from intervals alone. Unlike SCIP's, it allows the rows no tolerance."""
    ranges, limits = draft.intervals(), [(r.body, Interval(r.lower, r.upper)) for r in draft.rows]
    narrow = ranges.narrowed(ordered(draft.expressions.roots), limits)
    return (ranges if narrow is None else narrow)[draft.objective].low


def _regret(found: Result) -> float:
    return 1 - found.objective if found.feasible and math.isfinite(found.objective) else 0.0


def _lower_bound(found: Result) -> float:
    """The start is feasible, so a claim that no point is counts as no bound."""
    bound = found.global_bound
    return bound.value if bound and bound.value < math.inf else -math.inf


def _is_decided(found: Result, tolerance: float) -> bool:
    return _regret(found) > tolerance or _lower_bound(found) >= 1 - tolerance


def _is_nearly_optimal(draft: Draft, solves: DerivedSolves) -> bool:
    """Without multipliers, a residual in the rows moves the optimum by its square root. So that is
    the tolerance, for the objective and for the distance. SCIP needs the rows a little wider."""
    root, room = math.sqrt(solves.options.feastol), ROOM * solves.options.feastol
    rows = [row._replace(lower=row.lower - room, upper=row.upper + room) for row in draft.rows]
    found = solves.of_follower(replace(draft, rows=rows), BUDGETS[0]).result
    widths = np.minimum([each.upper - each.lower for each in draft.variables], 1.0)
    is_near = (np.abs(found.x - draft.start) <= root * widths).all()
    return bool(is_near) and _lower_bound(found) >= 1 - root


def _why_open(found: Result, size: float, solves: DerivedSolves) -> str:
    if math.isfinite(bound := _lower_bound(found)):
        why = f"it might gain up to {(1 - bound) * size:.3g}"
    else:
        why = "the global search found no bound on its objective"
    if solves.options.method != "global":
        return f"{why}; method=global searches further"
    return "; ".join([why, *found.detail.splitlines()[-1:]])


def _nearby(draft: Draft, found: Result, solves: DerivedSolves) -> Result:
    """A better response within a box, where SCIP can find one, and a cut can use it."""
    is_bounded = all(math.isfinite(each.upper - each.lower) for each in draft.variables)
    if is_bounded or (found.certificate and _is_decided(found, solves.options.feastol)):
        return found
    draft = draft.copy()
    for index, each in enumerate(draft.variables):
        reach = math.ceil(REACH * max(abs(each.start), 1.0))
        lower, upper = max(each.lower, each.start - reach), min(each.upper, each.start + reach)
        draft.variables[index] = each._replace(lower=lower, upper=upper)
    near = replace(solves.of_follower(draft).result, global_bound=None)
    return near if _is_decided(near, solves.options.feastol) else found


def _size(player: Player, x: Vector) -> float:
    """How much the follower's choice changes its objective at sample points nearby, but at most 1
    or the magnitude of its terms at x. So small units or a constant do not loosen the test."""
    model, own = player.model, player.variables
    terms = {a: c for a, c in affine(player.cost).terms.items() if a in player.moving}
    cost, at_x = model.graph.sum((c, atom) for atom, c in terms.items()), model.values(x)
    reach, changes = np.maximum(np.abs(x), 1.0), [0.0]
    low = np.maximum([each.lower for each in model.variables], x - reach)
    high = np.minimum([each.upper for each in model.variables], x + reach)
    for turn in range(1, SAMPLES + 1):
        there = low + (2 * uneven(len(x), turn) - 1) * (high - low)
        staying = there.copy()
        staying[own] = x[own]
        if math.isfinite(change := model.values(there)[cost] - model.values(staying)[cost]):
            changes.append(abs(change))
    magnitude = sum(abs(c * at_x[atom]) for atom, c in terms.items())
    return max(min(max(changes), max(magnitude, 1.0)), RESOLUTION * magnitude) or 1.0

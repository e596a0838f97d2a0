"""A follower's better response as a function of the other variables, so that it stays feasible.

It follows its active linear rows exactly. It steps back from the other active rows, as Mitsos,
Lemonidis and Barton propose, and follows those to first order.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import gradient, ordered, substituted
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft, DraftRow, DraftVariable
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.responses import Response, own_problem
from mpecopt.search.bilevel.subproblems import DerivedSolves

SACRIFICE = 0.1  # of the regret, for a response that lies inside its rows
ENOUGH = 10.0  # times feastol; a small regret gives up to half of itself for that much
LEAST_DEPTH = 1e-2  # of the margin; with less slack, a response that stepped back is still active
ROUNDING = 1e-10
LARGEST_DENOMINATOR = 1000


class Policy(NamedTuple):
    choices: dict[Node, Node]  # for each of the follower's variables
    kept: set[int]  # the active rows whose values it keeps
    lost: list[int]  # the active rows that the least move of the others may make it violate


def policy_for(x: Vector, response: Response, margin: float, solves: DerivedSolves) -> Policy:
    """A row is active if its relative slack is under the margin."""
    player, rows = response.player, response.player.model.rows
    policies = [first := _following(player, response.x, margin, (), False)]
    if first.lost:
        tight = [*first.lost, *first.kept.intersection(player.curved_rows)]
        tight = [row for row in tight if rows[row].lower < rows[row].upper]
        if tight and (inside := _inside(x, response, tight, solves)) is not None:
            values, least = player.model.values(inside), LEAST_DEPTH * margin
            near = [i for i in tight if not _is_active(values[rows[i].body], rows[i], least)]
            policies += [_following(player, inside, margin, near, each) for each in (True, False)]
    return min(policies, key=lambda policy: len(policy.lost))


def _following(
    player: Player, x: Vector, margin: float, near: Sequence[int], follows_near: bool
) -> Policy:
    """The response at x, with the least change that keeps the active rows."""
    model, graph, values = player.model, player.model.graph, player.model.values(x)
    choices = {leaf: graph.number(x[leaf.datum]) for leaf in player.leaves}
    rows = {index: model.rows[index] for index in player.rows}
    active = [index for index, row in rows.items() if _is_active(values[row.body], row, margin)]
    active = [index for index in active if index not in near]
    near = near if follows_near and player.is_differentiable else ()
    forms = [affine(rows[index].body).terms for index in active]
    curved = set(ordered(atom for terms in forms for atom in terms if atom.operands))
    free = [
        leaf
        for leaf in player.leaves
        if not (leaf in curved or (variable := model.variables[leaf.datum]).is_integer)
        and not _is_active(x[leaf.datum], variable, margin)
    ]
    slopes = [[terms.get(leaf, 0.0) for leaf in free] for terms in forms]
    slopes += [values.of(gradient(rows[index].body, free)) for index in near]
    matrix = np.nan_to_num(np.reshape(slopes, (len(slopes), len(free))), posinf=0.0, neginf=0.0)
    inverse = np.linalg.pinv(matrix)
    misses = np.abs(matrix @ inverse - np.eye(len(slopes))).max(axis=0, initial=0.0)
    shifts = substituted([rows[index].body for index in (*active, *near)], choices)
    held = [
        not shift.varies or miss <= ROUNDING for shift, miss in zip(shifts, misses, strict=True)
    ]
    moves = [
        (at, each - values[each]) for at, each in enumerate(shifts) if held[at] and each.varies
    ]
    inverse[np.abs(inverse) <= 1e-14 * np.abs(inverse).max(axis=0, initial=0.0)] = 0.0
    for leaf, rates in zip(free, inverse.tolist(), strict=True):
        choices[leaf] = graph.sum(((-rates[at], move) for at, move in moves), float(x[leaf.datum]))
    lost = [row for at, row in enumerate(active) if not (held[at] or spacing(model, shifts[at]))]
    return Policy(choices, {row for at, row in enumerate(active) if held[at]}, lost)


def _is_active(value: float, limits: DraftRow | DraftVariable, margin: float) -> bool:
    return min(value - limits.lower, limits.upper - value) <= margin * max(abs(value), 1.0)


def _inside(x: Vector, response: Response, rows: list[int], solves: DerivedSolves) -> Vector | None:
    """A response that is nearly as good, and as far inside these rows as can be."""
    player = response.player
    draft = own_problem(player, x, response.size).starting_at(response.x[player.variables])
    regret, enough = response.regret, ENOUGH * solves.options.feastol
    sacrifice = max(SACRIFICE * regret, min(regret / 2, enough))
    draft.add_row(DraftRow("cost", draft.objective, upper=1 - regret + sacrifice))
    depth = draft.add_variable(DraftVariable("depth", 0.0, 1.0))
    for place in map(player.rows.index, rows):
        row = draft.rows[place]
        draft.rows[place] = row._replace(body=row.body - depth, upper=math.inf)
        draft.add_row(row._replace(body=row.body + depth, lower=-math.inf))
    draft.objective = -depth
    if not (found := solves.of_follower(draft, budget=0).result).feasible:
        return None
    inside = x.copy()
    inside[player.variables] = found.x[:-1]
    return inside


def spacing(model: Draft, node: Node) -> float:
    """Between the node's possible values, if it is linear in integer variables. Or else zero."""
    terms = affine(node).terms
    if not all(atom.op is Op.VARIABLE and model.variables[atom.datum].is_integer for atom in terms):
        return 0.0
    ratios = [Fraction(c).limit_denominator(LARGEST_DENOMINATOR) for c in terms.values()]
    if not np.allclose(np.array(ratios, float), [*terms.values()], rtol=1e-13, atol=0.0):
        return 0.0
    common = math.lcm(*(each.denominator for each in ratios))
    return math.gcd(*(int(each * common) for each in ratios)) / common

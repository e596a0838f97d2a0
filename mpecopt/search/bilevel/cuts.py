"""Rows that remove points at which a follower would rather take a known response.

As in Mitsos, Lemonidis and Barton: wherever that response is feasible, the follower does at least
as well. So min(its cost less the response's, the response's slacks) <= 0. The response may be any
function of the other variables.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mpecopt.expressions.affine import affine
from mpecopt.expressions.compounds import joined_in_pairs
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered, substituted
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft, DraftRow
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.domains import is_within_domain
from mpecopt.search.bilevel.policies import policy_for, spacing
from mpecopt.search.bilevel.responses import Response
from mpecopt.search.bilevel.subproblems import DerivedSolves

WEIGHT = 10.0  # of the costs in a cut, so that what holds within feastol passes the follower's test
SLACK_WEIGHT = 100.0  # so that a response that is only a little inside its rows removes its point
MARGIN = 20.0  # times feastol; a smaller slack, relative to its bound, does not remove a point


class ResponseCut(NamedTuple):
    """A cut that is not valid may remove some points at which the follower is optimal."""

    row: DraftRow
    player: Player
    gain: Node  # of the follower, if it took the response
    is_valid: bool


def cut_off(x: Vector, response: Response, solves: DerivedSolves) -> ResponseCut | None:
    """None if the response cannot follow an equation."""
    player, margin = response.player, MARGIN * solves.options.feastol
    model, policy = player.model, policy_for(x, response, margin, solves)
    if any(model.rows[row].lower == model.rows[row].upper for row in policy.lost):
        return None
    rows = [row for row in player.rows if row not in policy.kept]
    cost, *bodies = substituted([player.cost, *(model.rows[i].body for i in rows)], policy.choices)
    slacks, ranges = list[Node](), player.ranges
    for index, body in zip(rows, bodies, strict=True):
        slacks += _slacks(
            model, model.rows[index]._replace(body=body), margin * (index in policy.lost)
        )
    for leaf, choice in policy.choices.items():
        variable = model.variables[leaf.datum]
        slacks += _slacks(model, DraftRow("", choice, variable.lower, variable.upper), 0.0)
    gain = affine(player.cost - cost).over(response.size / WEIGHT).node(model.graph)
    terms = [gain, *(SLACK_WEIGHT * slack for slack in slacks if ranges[slack].low <= 0)]
    body = joined_in_pairs(lambda one, other: one.apply(Op.MIN, other), terms)
    # Where the cut is undefined, it removes points although their functions are defined.
    stated = set(player.order)
    new = (node for node in ordered(terms) if node not in stated)
    is_defined = all(is_within_domain(node, ranges, strictly=True) for node in new)
    row = DraftRow(f"optimality({player.name})", body, upper=0.0, scaling=1.0)
    return ResponseCut(row, player, gain, is_defined and not policy.lost)


def _slacks(model: Draft, row: DraftRow, margin: float) -> Iterator[Node]:
    """For each bound, what is nonpositive wherever the row violates it by more than the margin."""
    if not row.body.varies:
        return
    for slack, limit in (row.body - row.lower, row.lower), (row.upper - row.body, row.upper):
        if math.isinf(limit):
            continue
        if step := spacing(model, slack):  # to its first negative value
            constant = affine(slack).constant
            yield slack + (step * (math.floor(constant / step + 1e-6) + 1) - constant)
        else:
            yield slack + margin * max(abs(limit), 1.0)

"""Rows that remove points at which a follower would rather take a known response.

As in Mitsos, Lemonidis and Barton: wherever that response is feasible, the follower does at least
as well. So min(its cost less the response's, the response's slacks) <= 0. The response may be any
function of the other variables, and we let it follow the linear rows that are active at it.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.compounds import joined_in_pairs
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered, substituted, variables_of
from mpecopt.problem import Vector
from mpecopt.reductions.draft import Draft, DraftRow, DraftVariable
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.domains import intervals_of, is_within_domain
from mpecopt.search.bilevel.responses import Response, own_problem
from mpecopt.search.bilevel.subproblems import Subproblems

WEIGHT = 10.0  # of the costs in a cut, so that what holds within feastol passes the follower's test
MARGIN = 20.0  # times feastol; a smaller slack, relative to its bound, does not remove a point
SACRIFICE = 0.25  # of the regret, for a response that lies inside its rows
ROUNDING = 1e-10
LARGEST_DENOMINATOR = 1000


class Cut(NamedTuple):
    """A cut that is not valid may remove some points at which the follower is optimal."""

    row: DraftRow
    player: Player
    gain: Node  # of the follower, if it took the response
    is_valid: bool


class _Rule(NamedTuple):
    choices: dict[Node, Node]  # for each of the follower's variables
    kept: set[int]  # the active rows whose values it keeps
    lost: list[int]  # the other active rows


def cut_off(x: Vector, response: Response, solves: Subproblems) -> Cut | None:
    """None if the response cannot follow an equation."""
    player, margin = response.player, MARGIN * solves.options.feastol
    model, rule = player.model, _following(player, response.x, margin)
    inequalities = [row for row in rule.lost if model.rows[row].lower < model.rows[row].upper]
    if inequalities and (inside := _inside(x, response, inequalities, solves)) is not None:
        other = _following(player, inside, margin)
        rule = other if len(other.lost) < len(rule.lost) else rule
    if any(model.rows[row].lower == model.rows[row].upper for row in rule.lost):
        return None
    rows = [row for row in player.rows if row not in rule.kept]
    cost, *bodies = substituted([player.cost, *(model.rows[i].body for i in rows)], rule.choices)
    slacks, ranges = list[Node](), intervals_of(model)
    for index, body in zip(rows, bodies, strict=True):
        slacks += _slacks(
            model, model.rows[index]._replace(body=body), margin * (index in rule.lost)
        )
    for leaf, choice in rule.choices.items():
        variable = model.variables[leaf.datum]
        slacks += _slacks(model, DraftRow("", choice, variable.lower, variable.upper), 0.0)
    gain = affine(player.cost - cost).over(response.size / WEIGHT).node(model.graph)
    terms = [gain, *(slack for slack in slacks if ranges[slack].low <= 0)]
    body = joined_in_pairs(lambda one, other: one.apply(Op.MIN, other), terms)
    # Where the cut is undefined, it removes points although their functions are defined.
    stated = set(player.order)
    new = (node for node in ordered(terms) if node not in stated)
    is_defined = all(is_within_domain(node, ranges, strictly=True) for node in new)
    row = DraftRow(f"optimality({player.name})", body, upper=0.0, scaling=1.0)
    return Cut(row, player, gain, is_defined and not rule.lost)


def _following(player: Player, x: Vector, margin: float) -> _Rule:
    """The response at x, with the least change that keeps the active rows as the others move."""
    model, graph, values = player.model, player.model.graph, player.model.values(x)
    choices = {leaf: graph.number(x[leaf.datum]) for leaf in player.leaves}
    active = [
        i for i in player.rows if _is_active(values[model.rows[i].body], model.rows[i], margin)
    ]
    forms = [affine(model.rows[index].body) for index in active]
    shifts = substituted([model.rows[index].body for index in active], choices)
    curved = set(ordered(atom for form in forms for atom in form.terms if atom.operands))
    free = [
        leaf
        for leaf in player.leaves
        if not (leaf in curved or (variable := model.variables[leaf.datum]).is_integer)
        and not _is_active(x[leaf.datum], variable, margin)
    ]
    matrix = np.array([[form.terms.get(leaf, 0.0) for leaf in free] for form in forms])
    matrix = matrix.reshape(len(active), len(free))
    inverse = np.linalg.pinv(matrix)
    misses = np.abs(matrix @ inverse - np.eye(len(active))).max(axis=0, initial=0.0)
    kept, lost, moves = set[int](), [], []
    for place, (index, shift) in enumerate(zip(active, shifts, strict=True)):
        if not shift.varies or misses[place] <= ROUNDING:
            kept.add(index)
            moves += [(place, shift - values[shift])] if shift.varies else []
        elif not _spacing(model, shift):
            lost.append(index)
    inverse[np.abs(inverse) <= 1e-14 * np.abs(inverse).max(axis=0, initial=0.0)] = 0.0
    for leaf, rates in zip(free, inverse.tolist(), strict=True):
        choices[leaf] = graph.sum(((-rates[at], move) for at, move in moves), float(x[leaf.datum]))
    return _Rule(choices, kept, lost)


def _is_active(value: float, limits: DraftRow | DraftVariable, margin: float) -> bool:
    return min(value - limits.lower, limits.upper - value) <= margin * max(abs(value), 1.0)


def _inside(x: Vector, response: Response, rows: list[int], solves: Subproblems) -> Vector | None:
    """A response that is nearly as good, and as far inside these rows as can be."""
    player = response.player
    draft = own_problem(player, x, response.size).starting_at(response.x[player.variables])
    draft.add_row(DraftRow("cost", draft.objective, upper=1 - (1 - SACRIFICE) * response.regret))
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


def _slacks(model: Draft, row: DraftRow, margin: float) -> Iterator[Node]:
    """For each bound, what is nonpositive wherever the row violates it by more than the margin."""
    if not row.body.varies:
        return
    for slack, limit in (row.body - row.lower, row.lower), (row.upper - row.body, row.upper):
        if math.isinf(limit):
            continue
        if step := _spacing(model, slack):  # to its first negative value
            constant = affine(slack).constant
            yield slack + (step * (math.floor(constant / step + 1e-6) + 1) - constant)
        else:
            yield slack + margin * max(abs(limit), 1.0)


def _spacing(model: Draft, node: Node) -> float:
    """Between the node's possible values, if it is linear in integer variables. Or else zero."""
    terms = affine(node).terms
    is_linear = all(atom.op is Op.VARIABLE for atom in terms)
    if not (is_linear and all(model.variables[i].is_integer for i in variables_of(terms))):
        return 0.0
    ratios = [Fraction(c).limit_denominator(LARGEST_DENOMINATOR) for c in terms.values()]
    if not np.allclose(np.array(ratios, float), [*terms.values()], rtol=1e-13, atol=0.0):
        return 0.0
    common = math.lcm(*(each.denominator for each in ratios))
    return math.gcd(*(int(each * common) for each in ratios)) / common

"""Price times quantity in the leader's objective, as linear terms.

Where the followers' conditions hold, each row of theirs times its variable's distance from the
bound is zero. Strong duality is the sum of all these identities. Some combination of them, added
to the objective, may cancel its products; the weights solve a sparse linear system.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.polynomials import (
    Expansions,
    Monomial,
    Polynomial,
    combined,
    node_of,
    product,
)
from mpecopt.reductions.draft import DraftPair, DraftRow, DraftVariable
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.reductions.followers.elimination import some_solution


def replace_products(conditions: Conditions) -> None:
    """Changes the draft. Its objective keeps its value wherever the conditions hold."""
    draft, graph, form = (
        conditions.draft,
        conditions.draft.graph,
        affine(conditions.draft.objective),
    )
    variables = enumerate(draft.variables)
    expand = Expansions({graph.variable(i): each.lower for i, each in variables if each.is_fixed})
    products = {atom: expand(atom) for atom in form.terms if atom.op in (Op.TIMES, Op.DIVIDE)}
    goal = combined((form.terms[atom], terms) for atom, terms in products.items())
    if not any(map(_is_unwanted, goal)):
        return
    pairs = {pair.row: place for place, pair in enumerate(draft.pairs)}
    identities = {}
    for row, index in conditions.system.items():
        pair, variable = draft.pairs[pairs[row]] if row in pairs else None, draft.variables[index]
        bound = 0.0 if pair is None else variable.lower if pair.lower else variable.upper
        distance = combined([(1.0, expand(graph.variable(index))), (-bound, {(): 1.0})])
        identities[row] = product(distance, expand(draft.rows[row].body))
    weights, cancelled = _weights(goal, identities, -1.0 if draft.maximise else 1.0)
    if not weights:
        return
    opened = {atom for atom, terms in products.items() if not cancelled.isdisjoint(terms)}
    parts = [(form.terms[atom], products[atom]) for atom in products if atom in opened]
    total = combined([*parts, *((weight, identities[row]) for row, weight in weights.items())])
    terms = [(factor, atom) for atom, factor in form.terms.items() if atom not in opened]
    terms += [(c, node_of(graph, each)) for each, c in total.items() if each not in cancelled]
    for row, weight in weights.items():
        if row in pairs and draft.pairs[pairs[row]].lower and draft.pairs[pairs[row]].upper:
            terms.append((weight, _split(conditions, pairs[row])))
    draft.objective = graph.sum(terms, form.constant)


def _is_square(monomial: Monomial) -> bool:
    return len(monomial) == 2 and monomial[0] is monomial[1] and monomial[0].op is Op.VARIABLE


def _is_unwanted(monomial: Monomial) -> bool:
    """A quadratic follower leaves squares behind, which do no harm if they are convex."""
    varying = [factor.op for factor in monomial if factor.varies]
    return varying not in ([], [Op.VARIABLE]) and not _is_square(monomial)


def _weights(
    goal: Polynomial, identities: Mapping[int, Polynomial], sense: float
) -> tuple[dict[int, float], set[Monomial]]:
    """The weight of each identity that is needed, and the monomials that they cancel."""
    equations: dict[Monomial, dict[int, float]] = defaultdict(dict)
    for row, identity in identities.items():
        for monomial in filter(_is_unwanted, identity):
            equations[monomial][row] = identity[monomial]
    weights, cancelled = dict[int, float](), set[Monomial]()
    for group in _linked(goal, equations, identities):
        found = some_solution([(equations[each], -goal.get(each, 0.0)) for each in group]) or {}
        added = combined((weight, identities[row]) for row, weight in found.items())
        if found and all(sense * c > 0 for each, c in added.items() if _is_square(each)):
            weights |= found
            cancelled.update(group)
    return weights, cancelled


def _linked(
    goal: Polynomial,
    equations: Mapping[Monomial, Mapping[int, float]],
    identities: Mapping[int, Polynomial],
) -> Iterator[list[Monomial]]:
    """The independent systems that the objective has a share in. One may fail, and others hold."""
    seen, used = set[Monomial](), set[int]()
    for first in goal:
        if first in seen or first not in equations:
            continue
        seen.add(first)
        group = [first]
        for monomial in group:  # which grows
            for row in [row for row in equations[monomial] if row not in used]:
                used.add(row)
                new = [each for each in identities[row] if each in equations and each not in seen]
                seen.update(new)
                group += new
        yield group


def _split(conditions: Conditions, place: int) -> Node:
    """Gives the upper bound of a two-sided pair its own multiplier.

    Returns what completes that pair's identity: (v - lower) row + (upper - lower) multiplier = 0.
    """
    draft = conditions.draft
    pair = draft.pairs[place]
    row, variable = draft.rows[pair.row], draft.variables[pair.variable]
    multiplier = draft.add_variable(DraftVariable(f"dual(upper({variable.name}))", lower=0.0))
    draft.rows[pair.row] = row._replace(body=row.body + multiplier)
    draft.pairs[place] = pair._replace(upper=False)
    room = variable.upper - draft.graph.variable(pair.variable)
    new = draft.add_row(DraftRow(f"upper({variable.name})", room, 0.0, 0.0))
    draft.pairs.append(DraftPair(new, multiplier.datum, upper=False))
    conditions.system[new], conditions.blamed[new] = multiplier.datum, conditions.blamed[pair.row]
    conditions.limits[pair.variable] = variable.lower, math.inf
    conditions.limits[multiplier.datum] = 0.0, math.inf
    return (variable.upper - variable.lower) * multiplier

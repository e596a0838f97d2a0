"""Whether a follower is shown to be convex in its own variables, so that a KKT point is optimal."""

import math
from collections.abc import Sequence

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.graph import Node
from mpecopt.expressions.intervals import Interval, Intervals
from mpecopt.expressions.walks import degrees, dependents, gradient, ordered
from mpecopt.formulation.sparse import components, distinct, sums
from mpecopt.problem import Indices, Vector
from mpecopt.reductions.followers.statement import Player
from mpecopt.search.bilevel.composition import Shape, Shapes
from mpecopt.search.bilevel.domains import is_within_domain

LARGEST_HESSIAN = 1_000_000  # nodes that its derivation visits
LARGEST_DENSE = 2000  # variables that are coupled; eigenvalues cost too much beyond
ROUNDING = 1e-13  # of an eigenvalue, for each variable, where the diagonal is 1


def is_convex(player: Player, x: Vector | None = None) -> bool:
    """With the other variables at x, or else for all their values within the bounds."""
    if not (player.is_continuous and player.is_differentiable):
        return False
    model, curved, functions = player.model, set(player.curved_rows), [player.cost]
    for row in (model.rows[index] for index in player.curved_rows):
        functions += [row.body] * (row.upper < math.inf) + [-row.body] * (row.lower > -math.inf)
    if not curved and degrees([player.cost], player.moving)[0] <= 1:
        return True
    ranges = player.ranges if x is None else model.intervals()
    if x is not None:
        values = model.values(x)
        values.work_out(constant := [node for node in player.order if node not in player.moving])
        numbers = [node for node in constant if isinstance(values.known[node], float)]
        ranges.update((node, Interval(values[node], values[node])) for node in numbers)
    if all(_is_convex(each, player.leaves, ranges) for each in functions):
        return True
    # The linear rows leave a convex set, and the functions need to be convex only on that.
    linear = [model.rows[index] for index in player.rows if index not in curved]
    limits = [(row.body, Interval(row.lower, row.upper)) for row in linear]
    narrow = ranges.narrowed(ordered(row.body for row in linear), limits) if linear else None
    if narrow is None:
        return False
    for node in [node for node in narrow if node.operands and node in player.moving]:
        del narrow[node]  # so that it follows from the variables' new bounds
    return all(_is_convex(each, player.leaves, narrow) for each in functions)


def _is_convex(root: Node, leaves: Sequence[Node], ranges: Intervals) -> bool:
    order, own = ordered([root]), set(leaves)
    moving = dependents(order, own.intersection(order))
    shapes = Shapes(order, moving, ranges)
    if Shape.CONVEX in shapes[root]:
        return True
    terms = {atom: c for atom, c in affine(root).terms.items() if shapes[atom] is not Shape.AFFINE}
    # Convex terms may be left out, but quadratic ones often make up for the products.
    doubtful = [
        (c, atom)
        for (atom, c), degree in zip(terms.items(), degrees([*terms], moving), strict=True)
        if degree <= 2 or Shape.CONVEX not in shapes[atom].times(Interval(c, c))
    ]
    attempts = dict.fromkeys([root.graph.sum(doubtful), root])
    is_smooth = all(is_within_domain(node, ranges, strictly=False) for node in moving)
    return is_smooth and any(_has_semidefinite_hessian(each, own, ranges) for each in attempts)


def _has_semidefinite_hessian(root: Node, own: set[Node], ranges: Intervals) -> bool:
    leaves = [node for node in ordered([root]) if node in own]
    places, entries, work = {leaf: place for place, leaf in enumerate(leaves)}, [], 0
    for row, slope in enumerate(gradient(root, leaves)):
        order = ordered([slope])
        if (work := work + len(order)) > LARGEST_HESSIAN:
            return False
        earlier = [node for node in order if places.get(node, math.inf) <= row]
        seconds = zip(earlier, gradient(slope, earlier), strict=True)
        entries += [(row, places[leaf], *ranges[second]) for leaf, second in seconds]
    one, other, low, high = np.array(entries, float).reshape(-1, 4).T
    rows, columns = one.astype(np.intp), other.astype(np.intp)
    diagonal = sums(rows[rows == columns], low[rows == columns], len(leaves))
    mixed = (rows != columns) & ((low != 0) | (high != 0))
    return _is_semidefinite(diagonal, rows[mixed], columns[mixed], low[mixed], high[mixed])


def _is_semidefinite(
    diagonal: Vector, one: Indices, other: Indices, low: Vector, high: Vector
) -> bool:
    """Every symmetric matrix with at least this diagonal, and the other entries within limits."""
    size = len(diagonal)
    if not (np.isfinite([low, high]).all() and (np.isfinite(diagonal) & (diagonal >= 0)).all()):
        return False
    if not (scale := np.sqrt(diagonal[one]) * np.sqrt(diagonal[other])).all():
        return False
    centre, radius = (low + high) / 2 / scale, (high - low) / 2 / scale
    largest, label = np.abs(centre) + radius, components(size, one, other)
    is_dominant = sums(one, largest, size) + sums(other, largest, size) <= 1 + ROUNDING
    for each in distinct(label[~is_dominant]):
        place, chosen = np.cumsum(label == each) - 1, label[one] == each
        if (count := place[-1] + 1) > LARGEST_DENSE:
            return False
        middle, spread = np.eye(count), np.zeros((count, count))
        at = place[one[chosen]], place[other[chosen]]
        middle[at], spread[at] = centre[chosen], radius[chosen]
        doubt = np.linalg.eigvalsh(spread)[-1] if spread.any() else 0.0
        if np.linalg.eigvalsh(middle)[0] - doubt < -ROUNDING * count:
            return False
    return True

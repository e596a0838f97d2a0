"""Functions as sums of products of two *factors*, each of them affine or an *element*.

An element is a nonlinear expression, and it is all that the ASL has to evaluate. A quadratic
function has none. In other functions, the same few elements often recur in many products.

An affine factor is never multiplied out: (x - 1e8)^2 would lose all its digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampl_driver.evaluation.forest import NUMBER, VARIABLE, ranges
from ampl_driver.evaluation.sums import DIVIDE, POWER, TIMES, Sums
from ampl_driver.reading import nodes
from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import Definitions
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector

# A product stores a Hessian entry for each pair of variables from its two factors. With more than
# so many pairs for each variable, it is left intact as an element, which takes less memory.
PAIRS_PER_VARIABLE = 8
_ABSENT = -1  # in place of a node: the factor 1, or no divisor


class AffineFactors(NamedTuple):
    """constants + A x, with the entries of A sorted by row. Factor 0 is the number 1."""

    constants: Vector
    rows: Indices
    columns: Indices
    values: Vector


class Products(NamedTuple):
    """Product k adds weights[k] * factors[left[k]] * factors[right[k]] to function owners[k].

    The affine factors are numbered first, and then the elements.
    """

    owners: Indices
    weights: Vector
    left: Indices
    right: Indices
    affine: AffineFactors
    elements: list[Expression]


class _Draft(NamedTuple):
    """Products of nodes: weight * left * (right / divisor)."""

    owners: Indices
    weights: Vector
    left: Indices
    right: Indices
    divisors: Indices


def as_elements(functions: Sequence[Expression]) -> Products:
    """Each function is one element."""
    every, none = np.arange(len(functions)), np.zeros(0, np.intp)
    one = AffineFactors(np.ones(1), none, none, np.zeros(0))
    return Products(every, np.ones(len(every)), 0 * every, 1 + every, one, list(functions))


def as_products(functions: Sequence[Expression], defined: Definitions) -> Products:
    """The functions must not call imported functions."""
    tree = Sums(functions, defined)
    owners, summands, weights = tree.summands(tree.roots)
    absent = np.full(len(owners), _ABSENT)
    draft = _numerators_opened(tree, _Draft(owners, weights, absent, summands, absent))
    draft = _factored(tree, draft)

    both = np.concatenate([draft.left, draft.right])
    divisors = np.concatenate([np.full(len(draft.left), _ABSENT), draft.divisors])
    is_affine = (both != _ABSENT) & tree.affine[both] & (divisors == _ABSENT)
    is_element = (both != _ABSENT) & ~is_affine
    factors = np.zeros(len(both), np.intp)
    factors[is_affine], affine = _affine_factors(tree, both[is_affine])
    numbers, elements = _elements(tree, both[is_element], divisors[is_element])
    factors[is_element] = len(affine.constants) + numbers
    left, right = factors.reshape(2, -1)
    return Products(draft.owners, draft.weights, left, right, affine, elements)


def _numerators_opened(tree: Sums, draft: _Draft) -> _Draft:
    """(a + b) / d becomes a / d + b / d, so that factors can be taken out of a and b."""
    forest, right = tree.forest, draft.right.copy()
    chosen = forest.code[right] == DIVIDE
    chosen[chosen] = ~tree.affine[right[chosen] + 1]
    right[chosen] += 1
    divisors = np.where(chosen, forest.end[right], _ABSENT)
    return _distributed(tree, draft._replace(right=right, divisors=divisors), chosen)


def _factored(tree: Sums, draft: _Draft) -> _Draft:
    """Each product or square gets its two factors. The left one is affine, if either is."""
    forest, left, right = tree.forest, draft.left.copy(), draft.right.copy()
    code = np.where(tree.affine[right], NUMBER, forest.code[right])
    at = np.flatnonzero((code == TIMES) | (code == POWER))
    first, is_power = right[at] + 1, code[at] == POWER
    second = forest.end[first]
    fits = ~is_power | (forest.number[second] == 2)
    second = np.where(is_power, first, second)
    first, second = np.where(tree.affine[second], [second, first], [first, second])
    widths = tree.width[[first, second]].astype(float)
    fits &= widths.prod(axis=0) <= PAIRS_PER_VARIABLE * widths.sum(axis=0)
    left[at[fits]], right[at[fits]] = first[fits], second[fits]
    # Under a divisor, each summand would be an element with its own copy of that divisor.
    may_open = (left != right) & (draft.divisors == _ABSENT)
    return _distributed(tree, draft._replace(left=left, right=right), may_open)


def _distributed(tree: Sums, draft: _Draft, chosen: Mask) -> _Draft:
    """The chosen products become one for each summand of their right factor."""
    sources, summands, weights = tree.summands(draft.right[chosen])
    kept = np.flatnonzero(~chosen)
    origins = np.concatenate([kept, np.flatnonzero(chosen)[sources]])
    return _Draft(
        draft.owners[origins],
        draft.weights[origins] * np.concatenate([np.ones(len(kept)), weights]),
        draft.left[origins],
        np.concatenate([draft.right[kept], summands]),
        draft.divisors[origins],
    )


def _affine_factors(tree: Sums, roots: Indices) -> tuple[Indices, AffineFactors]:
    """The number of each root's factor, and the distinct factors."""
    forest = tree.forest
    numbers, examples = _numbered(forest.packed(roots))
    sources, leaves, weights = tree.leaves(roots[examples])
    varies, rows = forest.code[leaves] == VARIABLE, 1 + sources
    constants = sums(rows[~varies], (weights * forest.number[leaves])[~varies], 1 + len(examples))
    constants[0] = 1.0
    columns = forest.variable[leaves[varies]]
    stride = 1 + columns.max(initial=0)
    keys, places = np.unique(rows[varies] * stride + columns, return_inverse=True)
    values = sums(places, weights[varies], len(keys))
    keys, values = keys[values != 0], values[values != 0]
    return 1 + numbers, AffineFactors(constants, keys // stride, keys % stride, values)


def _elements(tree: Sums, roots: Indices, divisors: Indices) -> tuple[Indices, list[Expression]]:
    """The number of each root's element, and the distinct elements."""
    forest = tree.forest
    packed, divided = forest.packed(roots), np.flatnonzero(divisors != _ABSENT)
    for place, divisor in zip(divided.tolist(), forest.packed(divisors[divided]), strict=True):
        packed[place] = nodes.DIVIDE + packed[place] + divisor
    numbers, examples = _numbered(packed)

    parts = np.column_stack([roots[examples], divisors[examples]]).ravel()
    below, owners = ranges(parts, np.where(parts == _ABSENT, 0, forest.end[parts] - parts))
    varies = forest.code[below] == VARIABLE
    variables = forest.variable[below[varies]].tolist()
    cuts = np.searchsorted(owners[varies], 2 * np.arange(len(examples) + 1)).tolist()
    return numbers, [
        Expression(packed[example], frozenset(variables[start:stop]), ZERO.nonsmooth)
        for example, start, stop in zip(examples.tolist(), cuts, cuts[1:], strict=False)
    ]


def _numbered(keys: Sequence[bytes]) -> tuple[Indices, Indices]:
    """Equal keys get the same number. Also returns the place of each number's first key."""
    first: dict[bytes, int] = {}
    places = np.fromiter(map(first.setdefault, keys, range(len(keys))), np.intp, len(keys))
    examples = np.fromiter(first.values(), np.intp, len(first))
    return np.searchsorted(examples, places), examples

"""The coefficients of a model whose functions are linear or quadratic, found from its callbacks.

The graph proves the degree. Callbacks alone cannot, so the coefficients must also give the model's
values and derivatives at scattered points within the bounds, near and far.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.formulation.sparse import distinct, uneven
from mpecopt.problem import Indices, Mask, Vector, is_trusted

# How far the probes lie from the start and from zero. Near ones come first, so that an exponential
# is found out before it overflows.
DISTANCES = (1.0, 1e-2, 1e-5, 3.0, 10.0, 1e2, 1e4, 1e6, 1e9)
AGREEMENT = 1e-11  # relative to the terms of a sum: far above rounding, far below any tolerance
LEAST_SIZE = 1e-3  # of those terms, since a callback may round in terms that cancel
CANCELLING = 1e-3  # of the terms in the user's variables
STEP = 2.0**20  # a difference of gradients is exact, and the longer, the less it rounds
NOISE = 1e-14  # a coefficient this small beside the terms that it is left of is zero


class Terms(NamedTuple):
    """Function `owner` has the term value * x[one] * x[other], where the index -1 stands for 1."""

    owner: Indices
    one: Indices
    other: Indices
    value: Vector

    def select(self, chosen: Mask | Indices) -> "Terms":
        return Terms(self.owner[chosen], self.one[chosen], self.other[chosen], self.value[chosen])

    def at(self, x: Vector) -> Vector:
        padded = np.append(x, 1.0)
        return np.asarray(self.value * padded[self.one] * padded[self.other])


def joined(*parts: Terms) -> Terms:
    """Like terms are added up, and `one` is the higher index."""
    owner, one, other, value = (np.concatenate(field) for field in zip(*parts, strict=True))
    one, other = np.maximum(one, other), np.minimum(one, other)
    width = one.max(initial=0) + 2
    keys = (owner * width + one + 1) * width + other + 1
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    total, size = (np.bincount(place, each, len(first)) for each in (value, np.abs(value)))
    merged = Terms(owner[first], one[first], other[first], np.asarray(total, float))
    return merged.select(np.abs(total) > NOISE * size)


def linear(owner: Indices, column: Indices, value: Vector) -> Terms:
    return Terms(owner, column, np.full(len(column), -1), value)


@dataclass(frozen=True)
class _Functions:
    """A model's rows and then its objective, with derivatives by the variables that can move."""

    model: Model

    @property
    def structure(self) -> tuple[Indices, Indices]:
        (rows, columns), m, n = self.model.jacobian_structure, self.model.m, self.model.n
        return np.concatenate([rows, np.full(n, m)]), np.concatenate([columns, np.arange(n)])

    @property
    def free(self) -> Mask:
        return self.model.lower < self.model.upper

    def values(self, x: Vector) -> Vector:
        return np.append(self.model.rows(x), self.model.objective(x))

    def slopes(self, x: Vector) -> Vector:
        slopes = np.concatenate([self.model.jacobian(x), self.model.gradient(x)])
        return np.where(self.free[self.structure[1]], slopes, 0.0)


def tangents(model: Model, x: Vector) -> Terms:
    """Of the rows, and of the objective as function m. They are exact for linear functions."""
    functions, everyone = _Functions(model), np.arange(model.m + 1)
    (owner, column), slopes = functions.structure, functions.slopes(x)
    return joined(
        linear(owner, column, slopes),
        linear(everyone, np.full(model.m + 1, -1), functions.values(x)),
        linear(owner, np.full(len(owner), -1), -slopes * x[column]),
    )


def quadratic_terms(model: Model) -> Terms | None:
    """Of the rows, and of the objective as function m. None unless all seem to be quadratic."""
    functions, base = _Functions(model), np.clip(0.0, model.lower, model.upper)
    near = next(_probes(model, base))
    try:
        with np.errstate(all="ignore"):
            ends = functions.slopes(base), functions.slopes(near)
            bend = ends[0] + ends[1] - 2 * functions.slopes((base + near) / 2)
            offset = 1 + CANCELLING * model.magnitudes(base).max(initial=0.0)
            if (np.abs(bend) > AGREEMENT * offset * np.abs(ends).max(initial=0.0)).any():
                return None
            curved = distinct(functions.structure[0][ends[0] != ends[1]])
            ways = [_from_hessian] if model.problem.hessian else []
            # A user's Hessian may be an approximation.
            ways += [] if ways and is_trusted(model.problem) else [_from_gradients]
            for way in ways:
                terms = joined(
                    tangents(model, base), *_expanded(way(functions, base, curved), base)
                )
                if all(_agrees(functions, terms, x) for x in _probes(model, base)):
                    return terms
    except (ArithmeticError, ValueError):  # a polynomial is defined everywhere
        pass
    return None


def _probes(model: Model, base: Vector) -> Iterator[Vector]:
    turns, start = count(1), np.clip(model.start, model.lower, model.upper)
    for distance in DISTANCES:
        for centre in (base, start):
            low = np.maximum(model.lower, centre - distance)
            high = np.minimum(model.upper, centre + distance)
            share = 2 * uneven(model.n, next(turns)) - 1
            yield low + share * (high - low)
        yield low  # a kink is often reached only where all variables are small, or all large
        yield high


def _from_hessian(functions: _Functions, base: Vector, curved: Indices) -> Iterator[Terms]:
    model, free, (one, other) = functions.model, functions.free, functions.model.hessian_structure
    factor = np.where(one == other, 0.5, 1.0) * free[one] * free[other]
    for owner in curved:
        weights = (np.arange(model.m + 1) == owner).astype(float)
        value = factor * model.hessian(base, weights[-1], weights[:-1])
        yield Terms(np.full(len(one), owner), one, other, value).select(value != 0)


def _from_gradients(functions: _Functions, base: Vector, curved: Indices) -> Iterator[Terms]:
    model, (owners, columns), slopes = functions.model, functions.structure, functions.slopes(base)
    up, down = np.minimum(model.upper - base, STEP), np.minimum(base - model.lower, STEP)
    for index in np.flatnonzero(functions.free) if len(curved) else ():
        step, x = up[index] if up[index] >= down[index] else -down[index], base.copy()
        x[index] += step
        value = (functions.slopes(x) - slopes) / (2 * step)
        yield Terms(owners, columns, np.full(len(owners), index), value).select(value != 0)


def _expanded(products: Iterator[Terms], base: Vector) -> Iterator[Terms]:
    """From products in x - base to terms in x."""
    for owner, one, other, value in products:
        yield Terms(owner, one, other, value)
        yield linear(owner, one, -value * base[other])
        yield linear(owner, other, -value * base[one])
        yield linear(owner, np.full(len(owner), -1), value * base[one] * base[other])


def _agrees(functions: _Functions, terms: Terms, x: Vector) -> bool:
    """In each function's value, and in its slope along x."""
    (owners, columns), height = functions.structure, functions.model.m + 1
    each, along = terms.at(x), functions.slopes(x) * x[columns]
    order = (terms.one >= 0).astype(float) + (terms.other >= 0)
    value, slope, size = (
        np.bincount(terms.owner, weights, height) for weights in (each, order * each, np.abs(each))
    )
    # The user's own formula may cancel terms that are as large as the distance from its origin.
    far = terms._replace(value=np.abs(terms.value)).at(functions.model.magnitudes(x))
    size = size + CANCELLING * np.bincount(terms.owner, far, height)
    misses = np.abs([value - functions.values(x), slope - np.bincount(owners, along, height)])
    return bool((misses <= AGREEMENT * (size + LEAST_SIZE)).all())

"""Starting points: the user's, made safe to evaluate, and seeded random ones around it."""

from __future__ import annotations  # numpy.random is slow to import

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.model import Model
from mpecopt.problem import EvaluationError, Vector

PUSH = 1e-2  # Ipopt's own distance from the bounds at a cold start
SHIFTS = (1.0, -1.0, 10.0, -10.0, 1e3)
RANDOM_TRIES = 200


class Start(NamedTuple):
    """In the user's terms, as in `Problem`. So it suits every form of one model."""

    x: Vector
    duals: Vector  # all zero if they are unknown
    branch: Vector  # zero for each pair where it is unknown

    @classmethod
    def at(cls, model: Model, x: Vector) -> Start:
        return cls(x, np.zeros(model.m), np.zeros(len(model.pair_row)))


def inside(model: Model, x: Vector) -> Vector:
    """Off the bounds, where logarithms and roots are undefined or arbitrarily steep."""
    x = np.clip(x, model.lower, model.upper)
    margin = PUSH * np.minimum(np.maximum(np.abs(x), 1.0), model.upper - model.lower)
    return np.clip(x, model.lower + margin, model.upper - margin)


def scattered(model: Model, centre: Vector, spread: float, random: np.random.Generator) -> Vector:
    """Uniform in the part of a box around the centre that lies within the bounds."""
    centre = np.clip(centre, model.lower, model.upper)
    width = spread * np.maximum(np.abs(centre), 1.0)
    low, high = np.maximum(centre - width, model.lower), np.minimum(centre + width, model.upper)
    return random.uniform(low, high)


def defined(model: Model, x: Vector) -> Vector:
    """x itself. Raises EvaluationError if the model cannot be evaluated there."""
    model.objective(x)
    model.rows(x)
    model.gradient(x)
    return x


def defined_start(model: Model, start: Vector | None = None) -> Vector:
    """The first point near the start, by default the user's, at which the model is defined."""
    first_error = None
    for x in _candidates(model, model.start if start is None else start):
        try:
            return defined(model, x)
        except EvaluationError as error:
            first_error = first_error or error
    raise first_error or EvaluationError


def _candidates(model: Model, given: Vector) -> Iterator[Vector]:
    start = np.clip(np.nan_to_num(given, posinf=0.0, neginf=0.0), model.lower, model.upper)
    yield start
    yield inside(model, start)
    random = np.random.default_rng(0)
    uneven = random.uniform(0.5, 1.0, model.n)  # so that differences of variables are not zero
    for shift in SHIFTS:
        yield inside(model, start + shift * uneven)
    for sign in (1.0, -1.0):
        yield inside(model, sign * uneven)
    for attempt in range(RANDOM_TRIES):
        yield inside(model, scattered(model, start, 10.0 ** (attempt % 5 - 1), random))

"""A robust fit of the scaling's logarithms, by reweighted least squares and conjugate gradients."""

import math
from dataclasses import dataclass

import numpy as np

from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector

OUTLIER = 1.5  # a larger misfit pulls no harder than this one, so the majority decides
REWEIGHTINGS = 8
UNDER_CEILING = 0.03  # what is left of a ceiling's weight for something that stays under it
SETTLED = 0.02  # the result is rounded to whole numbers
# Steps times equations. What few steps leave on a large model varies slowly, and does no harm.
WORK, FEWEST_STEPS, MOST_STEPS = 1e6, 12, 100


@dataclass(frozen=True, kw_only=True)
class Equations:
    """entry + power * t[variable] = t[row], and t[anchored] = anchor, each with a weight."""

    variable: Indices
    row: Indices
    power: Vector
    entry: Vector
    weight: Vector
    anchored: Indices
    anchor: Vector
    anchor_weight: Vector
    ceiling: Mask  # the anchors that say how large a thing can be, and hardly how large it is

    def times(self, t: Vector) -> Vector:
        return np.concatenate([self.power * t[self.variable] - t[self.row], t[self.anchored]])

    def transposed(self, misfits: Vector, size: int, exponent: int = 1) -> Vector:
        """With exponent 2, the matrix's entries are squared."""
        links, anchors = misfits[: len(self.row)], misfits[len(self.row) :]
        return np.asarray(
            sums(self.variable, self.power**exponent * links, size)
            + (-1) ** exponent * sums(self.row, links, size)
            + sums(self.anchored, anchors, size)
        )


def fit_logarithms(equations: Equations, t: Vector) -> Vector:
    """Minimises Huber's loss, from t."""
    target = np.concatenate([-equations.entry, equations.anchor])
    given = np.concatenate([equations.weight, equations.anchor_weight])
    ceiling = np.concatenate([np.zeros(len(equations.row), bool), equations.ceiling])
    weight = given * np.where(ceiling, UNDER_CEILING, 1.0)
    for turn in range(REWEIGHTINGS):
        t, before = _least_squares(equations, target, weight, t), t
        if turn and np.abs(t - before).max() < 5 * SETTLED:
            break
        misfit = equations.times(t) - target
        weight = given * OUTLIER / np.maximum(np.abs(misfit), OUTLIER)
        weight *= np.where(ceiling, np.clip(1 + misfit / OUTLIER, UNDER_CEILING, 1.0), 1.0)
    return t


def _least_squares(equations: Equations, target: Vector, weight: Vector, t: Vector) -> Vector:
    size, together = len(t), equations.times(np.ones(len(t)))

    def shifted(t: Vector) -> Vector:
        """Only the anchors resist a shift of all unknowns, so steps would be slow to find it."""
        pull = weight * together
        return t + pull @ (target - equations.times(t)) / (pull @ together or 1.0)

    t = shifted(t)
    diagonal = equations.transposed(weight, size, exponent=2)
    diagonal[diagonal == 0] = 1.0
    residual = equations.transposed(weight * (target - equations.times(t)), size)
    direction, before = np.zeros(size), math.inf
    for _ in range(int(np.clip(WORK / len(target), FEWEST_STEPS, MOST_STEPS))):
        scaled = residual / diagonal
        if np.abs(scaled).max() < SETTLED / 20:
            break
        product = float(residual @ scaled)
        direction, before = scaled + product / before * direction, product
        bent = equations.transposed(weight * equations.times(direction), size)
        if (curvature := direction @ bent) <= 0:
            break
        t, residual = t + product / curvature * direction, residual - product / curvature * bent
    return shifted(t)

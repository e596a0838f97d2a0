"""A robust fit of the scaling's logarithms, by reweighted least squares and conjugate gradients."""

import math
from dataclasses import dataclass

import numpy as np

from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Mask, Vector

OUTLIER = 1.5  # a larger misfit pulls no harder than this one, so the majority decides
REWEIGHTINGS = 8
UNDER_CEILING = 0.03  # what is left of a ceiling's weight for something that stays under it
SETTLED = 0.02  # the result is rounded to integers
# Steps times equations. What few steps leave on a large model varies slowly, and does no harm.
WORK, FEWEST_STEPS, MOST_STEPS = 3e5, 6, 50


@dataclass(frozen=True, kw_only=True)
class LogEquations:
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


def fit_logarithms(equations: LogEquations, t: Vector) -> Vector:
    """Minimises Huber's loss, from t."""
    variable, row, power, ceiling = (
        equations.variable,
        equations.row,
        equations.power,
        equations.ceiling,
    )
    weight = equations.weight
    anchor_weight = equations.anchor_weight * np.where(ceiling, UNDER_CEILING, 1.0)
    for turn in range(REWEIGHTINGS):
        t, before = _least_squares(equations, weight, anchor_weight, t), t
        if turn and np.abs(t - before).max() < 5 * SETTLED:
            break
        weight = equations.weight * _huber(equations.entry + power * t[variable] - t[row])
        misfit = t[equations.anchored] - equations.anchor
        under = np.minimum(np.maximum(1 + misfit / OUTLIER, UNDER_CEILING), 1.0)
        anchor_weight = equations.anchor_weight * _huber(misfit) * np.where(ceiling, under, 1.0)
    return t


def _huber(misfit: Vector) -> Vector:
    return np.asarray(OUTLIER / np.maximum(np.abs(misfit), OUTLIER))


def _least_squares(
    equations: LogEquations, weight: Vector, anchor_weight: Vector, t: Vector
) -> Vector:
    """Each row's unknown follows from the variables' at once, so only those are iterated on."""
    variable, row, size = equations.variable, equations.row, len(t)
    link = weight * equations.power
    diagonal = sums(equations.anchored, anchor_weight, size)
    diagonal += sums(variable, link * equations.power, size) + sums(row, weight, size)
    right = sums(equations.anchored, anchor_weight * equations.anchor, size)
    right += sums(row, weight * equations.entry, size) - sums(
        variable, link * equations.entry, size
    )
    iterated = np.bincount(row, minlength=size) == 0
    inverse = 1 / np.where(diagonal > 0, diagonal, np.inf)
    share, own = link * inverse[row], diagonal * iterated

    def reduced(v: Vector) -> Vector:
        rows = np.bincount(row, link * v[variable], size)
        return np.asarray(own * v - np.bincount(variable, share * rows[row], size))

    v = t * iterated
    residual = right * iterated + sums(variable, share * right[row], size) - reduced(v)
    scale = iterated / np.maximum(own - sums(variable, share * link, size), 1e-9 * own + 1e-300)
    scale[diagonal == 0] = 0.0
    # Only the anchors resist a shift of all unknowns, so steps would be slow to find it.
    together = reduced(ones := iterated * 1.0)
    stiffness = together.sum() or 1.0
    shift = residual.sum() / stiffness
    v, residual = v + shift * ones, residual - shift * together
    direction, before = np.zeros(size), math.inf
    for _ in range(min(max(int(WORK / (len(row) + size)), FEWEST_STEPS), MOST_STEPS)):
        scaled = residual * scale
        if np.abs(scaled).max() < SETTLED / 5:
            break
        product = float(residual @ scaled)
        direction, before = scaled + product / before * direction, product
        bent = reduced(direction)
        if (curvature := direction @ bent) <= 0:
            break
        v += product / curvature * direction
        residual -= product / curvature * bent
    v += residual.sum() / stiffness * ones
    return np.where(iterated, v, (right + sums(row, link * v[variable], size)) * inverse)

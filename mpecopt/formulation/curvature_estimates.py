"""What two probes near a point show: how fast the derivatives change, and which are noise."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpecopt.formulation.sparse import uneven
from mpecopt.problem import UNDEFINED_AT_PROBE, Vector

if TYPE_CHECKING:
    from mpecopt.formulation.point import Point

# All lengths are relative to each variable's scale factor.
PROBE_LENGTHS = (1e-2, 1e-3, 1e-5)  # a shorter probe serves where a longer one leaves the domain
VANISHING = 1e-5  # a derivative that would be zero within this distance is noise


class CurvatureEstimates(NamedTuple):
    """How fast each entry of the gradient and the Jacobian changes with a scaled variable."""

    gradient: Vector
    jacobian: Vector


def probed(point: Point) -> CurvatureEstimates:
    nlp, z = point.form.nlp, point.z
    gradient, jacobian = np.zeros(len(z)), np.zeros(len(point.jacobian))
    if point.form.model.problem.hessian and not len(nlp.hessian_structure[0]):
        return CurvatureEstimates(gradient, jacobian)
    for turn, signs in enumerate(
        (np.ones(len(z)), np.where(uneven(len(z), 3) > 0.75, 1.0, -1.0)), 1
    ):
        direction = signs * uneven(len(z), turn) * point.scales
        for length in PROBE_LENGTHS:
            step = length * direction
            inside = (z + 2 * step >= nlp.lower) & (z + 2 * step <= nlp.upper)
            probe = np.clip(z + np.where(inside, step, -step), nlp.lower, nlp.upper)
            with suppress(*UNDEFINED_AT_PROBE), np.errstate(all="ignore"):
                gradient = np.maximum(
                    gradient, np.abs(nlp.gradient(probe) - point.gradient) / length
                )
                jacobian = np.maximum(
                    jacobian, np.abs(nlp.jacobian(probe) - point.jacobian) / length
                )
                break
    return CurvatureEstimates(gradient, jacobian)


def reliable_jacobian(point: Point) -> Vector:
    """Without the gradients that vanish. A huge multiplier on such a one would prove anything."""
    nlp, (rows, columns) = point.form.nlp, point.form.nlp.jacobian_structure
    vanishes = np.abs(point.jacobian) <= VANISHING * point.curvature_estimates.jacobian
    off_bounds = np.minimum(point.z - nlp.lower, nlp.upper - point.z) > point.near
    sound = np.bincount(rows, ~vanishes & off_bounds[columns], len(point.rows)) > 0
    return np.where(vanishes & ~sound[rows], 0.0, point.jacobian)

"""Looks for negative curvature along the directions that cost nothing to first order.

Those directions form a cone, on which the exact question is NP-hard. So the search starts in the
subspace that holds the cone, and closes the constraints that its direction breaks.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import DENSE, least_squares, sums, uneven
from mpecopt.lpec.linearise import Linearisation, linearise
from mpecopt.problem import UNDEFINED_AT_PROBE, Indices, Mask, Vector

RADIUS, OPTTOL = 1e-3, 1e-5  # what lies within this radius counts as active
COSTLY = 1e-4  # a multiplier above this, relative to its variable's terms, holds its constraint
NEGATIVE = 1e-5  # curvature under minus this, relative to the same terms, is more than noise
LEAST_SIZE = 1e-3  # of those terms, in their group's unit
CLOSINGS, KRYLOV_STEPS = 6, 30
BREAKS = 1e-6  # a constraint is broken by more than this, in a direction of largest entry 1
TRIAL_LENGTHS = (1e-1, 1e-2, 1e-3)
DIFFERENCE = 1e-6  # for a problem without a Hessian


def negative_curvature(certified: Verdict) -> Vector | None:
    """A direction of z, in which each entry moves by at most its scale factor."""
    point, nlp = certified.point, certified.point.form.nlp
    known = point.multipliers if certified.multipliers is None else certified.multipliers
    multipliers = np.zeros(len(point.rows)) if known is None else known
    with suppress(*UNDEFINED_AT_PROBE), np.errstate(all="ignore"):
        hessian = _Hessian(point, multipliers)
        if hessian.is_dominant(nlp.lower == nlp.upper, point.scales):
            return None
        at = linearise(
            Point(point.form, point.x, multipliers)
            if point.multipliers is not multipliers
            else point,
            RADIUS,
            OPTTOL,
        )
        cone = _Cone(at, hessian)
        if not (point.convex and not cone.weakly_held.any()):
            for sign in (1.0, -1.0):
                if (direction := cone.search(sign)) is None and not cone.bends:
                    break
                if direction is not None and _falls(point, multipliers, direction):
                    return direction
    return None


class _Cone:
    """Its variables are scaled so that the terms of each one's stationarity equation are 1."""

    def __init__(self, at: Linearisation, hessian: "_Hessian") -> None:
        self._lpec = lpec = at.lpec
        size = np.maximum(at.claim.dual_tolerance / OPTTOL, LEAST_SIZE)
        self._stretch, self._scales = 1 / np.sqrt(size * at.cost_units), at.scales
        self._hessian, self._scale = hessian, self._stretch * at.scales

        multipliers = at.estimates
        self._no_fall, self._no_rise = lpec.lower > -1, lpec.upper < 1
        costly = np.abs(lpec.reduced_cost(multipliers)) > COSTLY * size
        self._held = (lpec.lower == lpec.upper) | (costly & (self._no_fall | self._no_rise))
        share = np.abs(lpec.values * multipliers[lpec.rows]) / size[lpec.columns]
        self._tight = (lpec.row_lower == lpec.row_upper) | (
            sums(lpec.rows, share, len(multipliers)) > COSTLY
        )
        self.weakly_held: Mask = ~self._held & (self._no_fall | self._no_rise)
        self.bends = False  # whether the widest subspace has negative curvature

    def search(self, sign: float) -> Vector | None:
        lpec, held, tight = self._lpec, self._held.copy(), self._tight.copy()
        start = sign * uneven(len(held)) * np.where(self._no_rise, -1.0, 1.0)
        for _ in range(CLOSINGS):
            if (direction := self._downward(start, held, tight)) is None:
                return None
            self.bends, start = True, direction
            step = direction * self._stretch / np.abs(direction * self._stretch).max()
            broken = (self._no_fall & (step < -BREAKS)) | (self._no_rise & (step > BREAKS))
            pairs, change = lpec.pairs, lpec.times(step)
            sides = pairs.sign * step[pairs.index]
            smaller = np.stack([sides[0] <= sides[1], sides[0] > sides[1]])
            broken[pairs.index[smaller & (sides > BREAKS) & lpec.open_pairs()]] = True
            crossed = np.where(change > 0, np.isfinite(lpec.row_upper), np.isfinite(lpec.row_lower))
            crossed &= (np.abs(change) > BREAKS) & ~tight
            if not (broken.any() or crossed.any()):
                return np.asarray(step * self._scales)
            held, tight = held | broken, tight | crossed
        return None

    def _downward(self, start: Vector, held: Mask, tight: Mask) -> Vector | None:
        """The part of `start` along which the curvature is negative, in a Krylov subspace."""
        if self._hessian.is_dominant(held, self._scale):
            return None
        project, size = self._projection(held, tight), len(held)
        basis, bent = np.zeros((0, size)), np.zeros((0, size))
        vector = start
        for _ in range(KRYLOV_STEPS if size > DENSE else 2 * KRYLOV_STEPS):
            before = np.linalg.norm(vector)
            for _ in range(2):  # once more, for what rounding has left
                vector = project(vector - (basis @ vector) @ basis)
            if not (length := np.linalg.norm(vector)) > 1e-7 * before:
                break
            basis = np.vstack([basis, vector / length])
            vector = self._scale * self._hessian.times(self._scale * basis[-1])
            bent = np.vstack([bent, vector])
        curvatures, mixes = np.linalg.eigh(basis @ bent.T)
        if not (
            negative := curvatures < -NEGATIVE - 1e-10 * np.abs(curvatures).max(initial=0.0)
        ).any():
            return None
        directions = mixes.T[negative] @ basis
        return np.asarray((directions @ start) @ directions)

    def _projection(self, held: Mask, tight: Mask) -> Callable[[Vector], Vector]:
        lpec = self._lpec
        kept = tight[lpec.rows] & ~held[lpec.columns]
        if not kept.any():
            return lambda vector: vector * ~held
        used, rows = np.unique(lpec.rows[kept], return_inverse=True)
        free, columns = np.unique(lpec.columns[kept], return_inverse=True)
        values = (lpec.values * self._stretch[lpec.columns])[kept]
        values /= np.sqrt(sums(rows, values**2, len(used)))[rows]
        shortest = least_squares(rows, columns, values, (len(used), len(free)))

        def project(vector: Vector) -> Vector:
            vector = vector * ~held
            vector[free] -= shortest(sums(rows, values * vector[free][columns], len(used)))
            return vector

        return project


class _Hessian:
    """Of the Lagrangian. Without a callback, its products come from differences of gradients."""

    def __init__(self, point: Point, multipliers: Vector) -> None:
        self._point, self._multipliers, nlp = point, multipliers, point.form.nlp
        self._entries: tuple[Indices, Indices, Vector] | None = None  # of both triangles
        if point.form.model.problem.hessian is not None:
            rows, columns = nlp.hessian_structure
            values = nlp.hessian(point.z, 1.0, multipliers) if len(rows) else np.zeros(0)
            off = rows != columns
            both = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
            self._entries = *both, np.r_[values, values[off]]

    def is_dominant(self, held: Mask, scale: Vector) -> bool:
        """Whether Gershgorin's discs rule out negative curvature while those variables stay."""
        if self._entries is None:
            return bool(held.all())
        rows, columns, values = self._entries
        values = np.where(rows == columns, values, -np.abs(values)) * ~(held[rows] | held[columns])
        weightings = values, values * scale[columns]
        return any((sums(rows, each, len(held)) >= 0).all() for each in weightings)

    def times(self, vector: Vector) -> Vector:
        if self._entries is not None:
            rows, columns, values = self._entries
            return sums(rows, values * vector[columns], len(vector))
        point, nlp = self._point, self._point.form.nlp
        length = DIFFERENCE / np.abs(vector / point.scales).max()
        ahead = point.z + length * vector
        forward = (nlp.lower <= ahead) & (ahead <= nlp.upper)  # the others step backwards
        slopes = [self._slope(point.z + length * vector * each) for each in (forward, forward - 1)]
        return np.asarray((slopes[0] - slopes[1]) / length)

    def _slope(self, z: Vector) -> Vector:
        nlp, (rows, columns) = self._point.form.nlp, self._point.form.nlp.jacobian_structure
        return nlp.gradient(z) + sums(columns, nlp.jacobian(z) * self._multipliers[rows], len(z))


def _falls(point: Point, multipliers: Vector, direction: Vector) -> bool:
    """Whether the Lagrangian's values agree with its curvature."""
    nlp = point.form.nlp
    slope = point.reduced_gradient(multipliers)
    for length in TRIAL_LENGTHS:
        z = np.clip(point.z + length * direction, nlp.lower, nlp.upper)
        with suppress(*UNDEFINED_AT_PROBE):
            change = nlp.objective(z) - point.objective + multipliers @ (nlp.rows(z) - point.rows)
            if change < min(0.0, float(slope @ (z - point.z))):
                return True
    return False

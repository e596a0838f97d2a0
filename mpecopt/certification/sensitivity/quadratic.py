"""A convex QP over lower <= matrix @ step <= upper, by a primal active-set method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mpecopt.certification.sensitivity.expansion import ZERO
from mpecopt.certification.sensitivity.kkt import ActiveSetKkt, is_convex
from mpecopt.formulation.sparse import uneven
from mpecopt.lpec.cone_lp import ConeLp, LpMinimum, NoMinimum
from mpecopt.problem import Mask, Vector

TOLERANCE = 1e-6  # for residuals and null vectors, where the data are near 1


@dataclass(frozen=True)
class QpMinimum:
    step: Vector
    multipliers: Vector
    kkt: ActiveSetKkt  # of its working set


@dataclass(frozen=True)
class ConeQp:
    """Minimise linear @ step + step @ hessian @ step / 2."""

    hessian: Any
    linear: Vector
    matrix: Any  # the identity above the rows
    lower: Vector
    upper: Vector

    @property
    def equations(self) -> Mask:
        return np.asarray(self.lower == self.upper)

    @property
    def inequalities(self) -> Mask:
        return np.asarray(~self.equations & (np.isfinite(self.lower) | np.isfinite(self.upper)))

    def is_convex(self) -> bool:
        return is_convex(self.hessian, self.matrix[self.equations])

    def value(self, step: Vector) -> float:
        return float(step @ (self.linear + self.hessian @ step / 2))

    def admits(self, step: Vector) -> bool:
        values = self.matrix @ step
        return bool(np.maximum(self.lower - values, values - self.upper).max() <= TOLERANCE)

    def minimise(self, step: Vector) -> QpMinimum | NoMinimum:
        """From a `step` that meets the inequalities."""
        on_lower, on_upper = self.equations, self.equations
        for _ in range(20 + 5 * int(self.inequalities.sum())):
            held, values = on_lower | on_upper, self.matrix @ step
            misses = (np.where(on_lower, self.lower, self.upper) - values)[held]
            kkt = ActiveSetKkt(self.hessian, self.matrix[held])
            move, on_held, left = kkt.solve(-self.linear - self.hessian @ step, misses)
            longest = 1.0
            if np.abs(left).max() > TOLERANCE:
                if np.abs(misses).max(initial=0.0) > TOLERANCE:
                    return NoMinimum.UNKNOWN
                move, longest = left[: len(step)] / np.abs(left).max(), np.inf
            speeds = self.matrix @ move
            moving = np.flatnonzero(~held & (np.abs(speeds) > ZERO))
            room = np.where(speeds < 0, self.lower, self.upper) - values
            lengths = np.maximum(room[moving] / speeds[moving], 0.0)
            if lengths.min(initial=np.inf) < longest:
                blocking = moving[lengths.argmin()]
                (on_lower if speeds[blocking] < 0 else on_upper)[blocking] = True
                step = step + lengths.min() * move
                continue
            if longest == np.inf:
                return NoMinimum.UNBOUNDED
            step, multipliers = step + move, np.zeros(len(held))
            multipliers[held] = on_held
            pull = multipliers * (on_lower.astype(float) - on_upper)
            if pull.max() <= ZERO:
                return QpMinimum(step, multipliers, kkt)
            on_lower[pull.argmax()] = on_upper[pull.argmax()] = False
        return NoMinimum.UNKNOWN

    def flat_direction(self, minimum: QpMinimum, wanted: Mask) -> Vector | None:
        """One that leads to further minima and moves a `wanted` variable, if there is any."""
        values = self.matrix @ minimum.step
        held = self.equations | (np.abs(minimum.multipliers) > TOLERANCE)
        on_lower, on_upper = values - self.lower <= TOLERANCE, self.upper - values <= TOLERANCE
        weak = (on_lower | on_upper) & ~held
        kkt = (
            ActiveSetKkt(self.hessian, self.matrix[held])
            if self.inequalities.any()
            else minimum.kkt
        )
        flat, _ = kkt.null_vector()
        if np.abs(flat[wanted]).max(initial=0.0) <= TOLERANCE:
            return None
        if not weak.any():
            return np.asarray(flat / np.abs(flat[wanted]).max(), float)
        return self._flat_in_cone(held, held | on_lower, held | on_upper, wanted)

    def _flat_in_cone(self, held: Mask, rises: Mask, falls: Mask, wanted: Mask) -> Vector | None:
        """By LPs over (e, u) with hessian @ e + matrix[held].T @ u = 0."""
        n, count = len(self.linear), int(held.sum())
        blocks = [[self.hessian, self.matrix[held].T], [self.matrix[n:], None]]
        lp = ConeLp(sparse.block_array(blocks, format="csr"))

        def limits(closed: Mask) -> Vector:
            reach = np.where(closed, 0.0, np.inf)
            reach[:n][wanted & ~closed[:n]] = 1.0
            return np.concatenate([reach[:n], np.full(count, np.inf), np.zeros(n), reach[n:]])

        cost = np.append((uneven(n) - 0.7) * wanted, np.zeros(count))
        for sign in (1.0, -1.0):
            found = lp.minimise(sign * cost, -limits(rises), limits(falls))
            if not isinstance(found, LpMinimum):  # uniqueness is then not shown
                return wanted.astype(float)
            if np.abs(found.x[:n][wanted]).max() > 0.5:
                return found.x[:n]
        return None

"""The derivative problem: an LP and then a QP on each branch of the cone, by branch and bound.

The LP gives the objective's rate and the multipliers that suit the direction. The QP, over the
LP's solutions, has the Lagrangian's second-order terms. See Bonnans and Shapiro, Perturbation
Analysis of Optimization Problems, section 5.2. A node relaxes its biactive pairs to their hull.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpecopt.certification.sensitivity.change import Change
from mpecopt.certification.sensitivity.cone import Cone
from mpecopt.certification.sensitivity.expansion import ZERO, Expansion
from mpecopt.certification.sensitivity.quadratic import TOLERANCE, ConeQp, QpMinimum
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.lpec.cone_lp import NoMinimum
from mpecopt.problem import Mask, Vector

NODES = 2000
TIE = 1e-7
NUDGE = 1e-3  # how far a flat direction is followed, to see whether the pairs still hold


@dataclass(frozen=True)
class Path:
    """A solution of the derivative problem. Its `order` is the objective's expansion."""

    order: tuple[float, float]
    step: Vector
    multipliers: Vector  # at the point
    multiplier_rates: Vector
    flat: Vector | None  # a direction in which the step is not unique


@dataclass(frozen=True)
class _Cone:
    states: Mask
    held: frozenset[int] = frozenset()  # inequalities that are made equations


class BranchSearch:
    """Only the `wanted` variables have to be unique."""

    def __init__(self, at: Expansion, multipliers: Vector, change: Change, wanted: Mask) -> None:
        self._at, self._known, self._change, self._wanted = at, multipliers, change, wanted
        self._cone = Cone(at, change.bounds)
        self._cost = -at.matrix.T @ multipliers  # the gradient, without what the tolerance allows
        self._best: list[Path] = []

    def best_paths(self) -> Iterator[list[Path]]:
        """Those that tie for the lowest objective so far, after each new one."""
        waiting, faces = [_Cone(self._cone.states)], set[tuple[bytes, frozenset[int]]]()
        for _ in range(NODES):
            outcome = self._solve(waiting.pop())
            if isinstance(outcome, Path):
                kept = [each for each in self._best if not _is_lower(outcome.order, each.order)]
                self._best = [*kept, outcome]
                yield self._best
            else:
                for node in outcome:
                    if (key := (node.states.tobytes(), node.held)) not in faces:
                        faces.add(key)
                        waiting.append(node)
            if not waiting:
                return
        raise SensitivityError(
            "too many pairs are biactive or bounds weakly active to show that rates are unique"
        )

    def _solve(self, node: _Cone) -> Path | list[_Cone]:
        """A path that is no worse than the best, or the node's children."""
        if (bounds := self._cone.hull(node.states)) is None:
            return []
        y, qp = self._known, self._qp(self._known, *bounds, node)
        regular = qp and not qp.inequalities.any()
        minimum = qp.minimise(np.zeros(len(self._cost))) if qp and regular else None
        if qp and isinstance(minimum, QpMinimum) and (node.states.sum(axis=1) == 1).all():
            is_root = not node.held and (node.states == self._cone.states).all()
            if is_root or qp.is_convex():  # the certificate has looked for negative curvature
                return self._path(node, qp, minimum, y)

        lowest = self._cone.lp.minimise(self._cost, *_with_held(*bounds, node.held))
        if isinstance(lowest, NoMinimum):
            return [] if lowest is NoMinimum.INFEASIBLE else self._split(node, lowest)
        if self._is_beaten((float(self._cost @ lowest.x), -np.inf)):
            return []
        if not (qp and qp.admits(lowest.x)):
            y = np.where(np.abs(lowest.multipliers) > ZERO, lowest.multipliers, 0.0)
            qp = self._qp(y, *bounds, node)
        if qp is None:
            return self._split(node, NoMinimum.UNKNOWN)
        if by_gap := self._by_gap(node, qp, lowest.x):
            return by_gap[0]
        if not qp.is_convex():
            return self._split(node, qp)
        minimum = qp.minimise(lowest.x)
        if isinstance(minimum, NoMinimum):
            return self._split(node, minimum)
        return self._path(node, qp, minimum, y)

    def _qp(self, y: Vector, lower: Vector, upper: Vector, node: _Cone) -> ConeQp | None:
        """Over the steps that are complementary to y, unless its signs do not suit the bounds."""
        lower, upper = _with_held(lower, upper, node.held)
        if np.isinf(lower[y < 0]).any() or np.isinf(upper[y > 0]).any():
            return None
        bounds = np.where(y > 0, upper, lower), np.where(y < 0, lower, upper)
        linear = self._change.of_lagrangian_gradient(y)
        return ConeQp(self._at.hessian(y), linear, self._at.matrix, *bounds)

    def _by_gap(self, node: _Cone, qp: ConeQp, start: Vector) -> tuple[Path | list[_Cone]] | None:
        """Without an objective, the zeros of a convex gap are the solutions of all branches."""
        if (
            qp.linear.any()
            or qp.hessian.count_nonzero()
            or not (gap := self._cone.gap(node.states))
        ):
            return None
        qp = replace(qp, hessian=gap[0], linear=gap[1])
        minimum = qp.minimise(start) if qp.is_convex() else None
        if not isinstance(minimum, QpMinimum):
            return None
        if self._cone.misfits(node.states, minimum.step).max() > TOLERANCE:
            return None
        flat, none = qp.flat_direction(minimum, self._wanted), np.zeros(len(self._known))
        order = float(self._cost @ minimum.step), 0.0
        return (Path(order, minimum.step, self._known, none, flat),)

    def _path(self, node: _Cone, qp: ConeQp, minimum: QpMinimum, y: Vector) -> Path | list[_Cone]:
        step, (of_lower, of_upper) = minimum.step, self._change.second_order
        on_lower = np.where(y < 0, of_lower != 0, of_upper == 0)  # a pair gives y either sign
        bend = float(y @ np.where(on_lower, of_lower, of_upper))
        order = float(self._cost @ step), qp.value(step) - bend / 2
        if self._is_beaten(order):
            return []
        misfits, flat = self._cone.misfits(node.states, step), None
        if misfits.max(initial=0.0) <= TOLERANCE:
            flat = qp.flat_direction(minimum, self._wanted)
        if flat is not None:
            misfits = self._cone.misfits(node.states, step, step + NUDGE * flat)
        misfits[node.states.sum(axis=1) == 1] = 0.0
        if misfits.max(initial=0.0) > TOLERANCE:
            return self._children(node, int(misfits.argmax()))
        return Path(order, step, y, minimum.multipliers, flat)

    def _split(self, node: _Cone, cause: NoMinimum | ConeQp) -> list[_Cone]:
        """The minimum of a QP that is not convex lies on a face on which it is."""
        if (biactive := node.states.sum(axis=1) > 1).any():
            return self._children(node, int(biactive.argmax()))
        if isinstance(cause, ConeQp):
            open_ones = set(np.flatnonzero(cause.inequalities).tolist()) - node.held
            if open_ones:
                return [replace(node, held=node.held | {each}) for each in sorted(open_ones)]
            raise SensitivityError("the solution is not shown to be a minimum to second order")
        if cause is NoMinimum.UNBOUNDED:
            raise SensitivityError("the solution is not isolated, and may jump")
        raise SensitivityError("the problem for the rates is too ill-conditioned to be solved")

    def _children(self, node: _Cone, pair: int) -> list[_Cone]:
        return [replace(node, states=each) for each in self._cone.branched(node.states, pair)]

    def _is_beaten(self, order: tuple[float, float]) -> bool:
        return any(_is_lower(path.order, order) for path in self._best[:1])


def _is_lower(one: tuple[float, float], other: tuple[float, float]) -> bool:
    for mine, theirs in zip(one, other, strict=True):
        if abs(mine - theirs) > TIE * (1 + abs(mine)):
            return mine < theirs
    return False


def _with_held(lower: Vector, upper: Vector, held: frozenset[int]) -> tuple[Vector, Vector]:
    lower, upper, places = lower.copy(), upper.copy(), list(held)
    lower[places] = upper[places] = np.where(np.isfinite(lower), lower, upper)[places]
    return lower, upper

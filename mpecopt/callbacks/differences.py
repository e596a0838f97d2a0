"""Finds an entry of a derivative that differences of its function contradict.

Over a short step, a function's secant is close to the mean of its derivative at the two ends, and
lies between them even across a kink. A wrong derivative misses by the same amount at each length
of the step, which neither curvature nor noise does.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mpecopt.problem import UNDEFINED_AT_PROBE, Indices, Mask, Vector

TOLERANCE = 1e-5  # of a slope, and of the position where it is zero; as the default opttol
ROUNDING = 8 * np.finfo(float).eps  # of a value, relative to its terms
# A derivative may itself be a forward difference. That is off by this much, relative to the value
# and the curvature, and is of no use beyond the second figure.
FORWARD_ERROR, LARGEST_FORWARD_ERROR = 1e-7, 1e-3
SINGLE_PRECISION = 1e-6  # a relative change under this may leave a value as it was

GROUPS = 16  # of variables that move together; a small problem has one for each variable
SPLITS = 100  # of suspect groups, in search of the one variable
SCREEN = np.logspace(-3, -15, 5)  # lengths of step, relative to each variable's size
LADDER = 0.3 / 5.3 ** np.arange(22)  # the same for one suspect; no round ratio, against periods
RUNGS, SAME_MISS = 3, 0.1  # so many lengths in a row must miss by the same, to within this share


class Function(NamedTuple):
    """Values, and the entries of their derivative at `rows` and `columns`."""

    evaluate: Callable[[Vector], tuple[Vector, Vector]]
    rows: Indices
    columns: Indices

    def at(self, x: Vector) -> tuple[Vector, Vector] | None:
        """None where it is undefined. No error is raised: the solver may never go there."""
        try:
            return self.evaluate(x)
        except UNDEFINED_AT_PROBE:
            return None


class Mismatch(NamedTuple):
    row: int
    column: int
    given: float
    measured: float


class _Secant(NamedTuple):
    """One step, with an entry for each row. Slopes are per unit of its length."""

    given: Vector  # the derivative at the base
    miss: Vector  # of the secant, from the mean of the derivative at both ends
    spread: Vector  # of the derivative between the ends
    allowed: Vector
    rounding: Vector  # its part of what is allowed
    changed: Mask

    @property
    def agrees(self) -> Mask:
        # A jump of the derivative within the step would pass for a large curvature.
        jumps = (self.spread / 4 < np.abs(self.miss)) & (np.abs(self.miss) < self.spread)
        return np.asarray((np.abs(self.miss) <= self.allowed) & ~jumps)

    @property
    def contradicts(self) -> Mask:
        return np.asarray(np.abs(self.miss) > self.allowed + self.spread)


class Comparison:
    """A function around x. It is evaluated within the bounds only."""

    def __init__(self, function: Function, x: Vector, lower: Vector, upper: Vector) -> None:
        self._function, self._x, self._bounds = function, x, (lower, upper)
        self._size = np.maximum(np.abs(x), 1.0)
        uneven = np.random.default_rng(0).uniform(0.5, 1.0, len(x))  # so that errors do not cancel
        up, down = (uneven * np.minimum(self._size, room) for room in (upper - x, x - lower))
        self._forward, self._backward = np.where(up >= down, [up, -down], [-down, up])
        base = function.at(x)
        self._free = np.flatnonzero((lower < upper) & (base is not None))
        self._values, self._entries = base or (np.zeros(0), np.zeros(len(function.rows)))
        self._terms = np.abs(self._entries * x[function.columns])

    def mismatch(self) -> Mismatch | None:
        # Like goes with like, since a large entry would hide an error in a small one.
        weight = np.zeros(len(self._x))
        np.maximum.at(weight, self._function.columns, np.abs(self._entries))
        order = self._free[np.argsort((weight * self._size)[self._free], kind="stable")]
        for group in np.array_split(order, GROUPS):
            waiting = [group] if len(group) else []
            for _ in range(SPLITS):
                if not waiting:
                    break
                if (direction := self._suspect(part := waiting.pop())) is None:
                    continue
                if len(part) > 1:
                    waiting += np.array_split(part, 2)
                elif found := self._confirmed(int(part[0]), direction):
                    return found
        return None

    def _suspect(self, group: Indices) -> Vector | None:
        """A direction along which something may be wrong, or that leaves the domain both ways."""
        for steps in (self._forward, self._backward):
            direction = np.zeros(len(self._x))
            direction[group] = steps[group]
            agreed = None
            for secant in filter(None, self._secants(direction, SCREEN)):
                agreed = secant.agrees if agreed is None else agreed | secant.agrees
                if (secant.contradicts & ~agreed).any():
                    return direction
                if agreed.all():
                    break
            if agreed is not None:
                return None
        return direction

    def _confirmed(self, column: int, direction: Vector) -> Mismatch | None:
        secants = list(filter(None, self._secants(direction, LADDER)))
        if len(secants) < RUNGS:
            return None
        misses = np.array([secant.miss for secant in secants])
        changed = np.array([secant.changed for secant in secants])
        wrong = np.array([secant.contradicts for secant in secants])
        # One length that fits much better clears a row, unless rounding could have done that.
        doubts = np.maximum(np.abs(misses) / SAME_MISS, [secant.rounding for secant in secants])
        # A value that stays as it was may only have been rounded, unless a long step leaves it too.
        is_visible = np.abs(misses[0]) * LADDER[0] > SINGLE_PRECISION * self._magnitude() + ROUNDING
        telling = changed | (~changed.any(axis=0) & wrong[0] & is_visible)
        for first in range(len(secants) - RUNGS + 1):
            run, miss = slice(first, first + RUNGS), misses[first + 1]
            steady = (np.abs(misses[run] - miss) <= SAME_MISS * np.abs(miss)).all(axis=0)
            cleared = (telling & (doubts <= np.abs(miss))).any(axis=0)
            for row in np.flatnonzero((wrong & telling)[run].all(axis=0) & steady & ~cleared):
                given, step = secants[0].given[row], direction[column]
                measured = (given + misses[first + RUNGS - 1, row]) * changed[:, row].any()
                return Mismatch(int(row), column, given / step + 0.0, measured / step + 0.0)
        return None

    def _secants(self, direction: Vector, lengths: Vector) -> Iterator[_Secant | None]:
        x, columns, moved = self._x, self._function.columns, np.flatnonzero(direction)
        magnitude = self._magnitude()
        for length in lengths:
            end = np.clip(x + length * direction, *self._bounds)
            if not (step := (end - x) / length).any():
                return
            if not (there := self._function.at(end)):
                yield None
                continue
            terms = self._entries * step[columns]
            here, beyond = self._sums(terms), self._sums(there[1] * step[columns])
            change, spread = there[0] - self._values, np.abs(beyond - here)
            # Per variable, or a large group would hide the error of one.
            slope, curvature = self._sums(np.abs(terms)) / len(moved), spread / length / len(moved)
            position = np.abs(x[moved] / direction[moved]).min()
            share = np.abs(direction[moved] / self._size[moved]).min()
            forward = FORWARD_ERROR * (curvature / share + magnitude * share)
            allowed = TOLERANCE * (slope + curvature * position)
            allowed += np.minimum(forward, LARGEST_FORWARD_ERROR * share)
            rounding = ROUNDING * (magnitude + np.abs(there[0])) / length
            miss = change / length - (here + beyond) / 2
            yield _Secant(here, miss, spread, allowed + rounding, rounding, change != 0)

    def _magnitude(self) -> Vector:
        return np.asarray(np.abs(self._values) + self._sums(self._terms))

    def _sums(self, terms: Vector) -> Vector:
        return np.bincount(self._function.rows, terms, len(self._values)).astype(float)

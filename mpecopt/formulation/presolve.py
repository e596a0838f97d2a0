"""Removes what linear equations of one or two variables settle, and gives their multipliers back.

A variable that copies another, such as Pyomo's helper in a pair or the slack of a row that is just
a variable, becomes factor * original + offset. A variable that an equation fixes stays, with equal
bounds. Pairs that the bounds decide, and repeated pairs, are dropped.
"""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.sparse import maxima, sums, uneven
from mpecopt.problem import Indices, Mask, Vector

ROUNDS = 6  # each shortens every chain of copies, and fixes what the last one's fixings settle
STEEPEST = 1e3  # a copy with a larger factor, either way, would magnify errors
ROUNDING = 1e-12  # relative; by how much bounds may cross, and what cancellation leaves


class Equations(NamedTuple):
    """Sparse A v = right. Only the rows that have entries are meant."""

    rows: Indices
    columns: Indices
    values: Vector
    right: Vector


class _Round(NamedTuple):
    source: Indices  # the substitution before this round
    factor: Vector
    rows: Indices  # the equations that it used,
    variables: Indices  # the variable that each was solved for,
    pivots: Vector  # and that variable's coefficient


class Presolve:
    """Each variable v[j] is factor[j] * v[source[j]] + offset[j]. `kept` are their own source."""

    def __init__(
        self,
        equations: Equations,
        lower: Vector,
        upper: Vector,
        rank: Vector,
        rounds: int,
        centre: float,
    ) -> None:
        """Of two variables, the one of higher `rank` is kept, and always one of infinite rank.

        The data have the rounding errors of numbers as large as the farthest `centre`.
        """
        self._least = 1e-3 * (1 + centre)
        size = len(lower)
        self._equations, self._rounds = equations, list[_Round]()
        self.source, self.factor, self.offset = np.arange(size), np.ones(size), np.zeros(size)
        self.lower, self.upper = lower.copy(), upper.copy()
        self.used = np.zeros(len(equations.right), bool)  # the rows that are no longer needed
        self._rank = rank + uneven(size) / 2  # ties would make long chains shrink slowly
        for _ in range(rounds):
            if not self._eliminate():
                break
        self.kept = np.flatnonzero(self.source == np.arange(size))
        self.place = np.searchsorted(self.kept, self.source)  # of each variable's source in `kept`

    def settle(self, pairs: Complementarity) -> tuple[Complementarity, Indices]:
        """The pairs that remain, on the kept variables, and which they are. Tightens the bounds."""
        index, factor = self.source[pairs.index], self.factor[pairs.index]
        bound = (pairs.bound - self.offset[pairs.index]) / factor
        moved = Complementarity(index, pairs.sign * np.sign(factor), bound)
        nearest = np.where(moved.sign > 0, self.lower[index], self.upper[index])
        moved = Complementarity(
            index, moved.sign, np.where(self._same(nearest, bound), nearest, bound)
        )
        self.lower, self.upper, is_open = moved.decided(self.lower, self.upper)
        order = np.argsort(index, axis=0, kind="stable")
        keys = np.vstack([np.take_along_axis(each, order, 0) for each in vars(moved).values()])
        order = np.lexsort(keys)
        first = np.sort(order[np.diff(keys[:, order], prepend=np.nan).any(axis=0)])
        remain = first[is_open[first]]
        return Complementarity(self.place[pairs.index], moved.sign, moved.bound).select(
            remain
        ), remain

    def narrowed(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """The bounds of the kept variables, given tighter ones of the first few. They may cross."""
        count, kept_lower, kept_upper = len(lower), self.lower[self.kept], self.upper[self.kept]
        ends = (np.stack([lower, upper]) - self.offset[:count]) / self.factor[:count]
        low, high = np.where(self.factor[:count] > 0, ends, ends[::-1])
        np.maximum.at(kept_lower, self.place[:count], low)
        np.minimum.at(kept_upper, self.place[:count], high)
        return np.where(self._same(kept_lower, kept_upper), kept_upper, kept_lower), kept_upper

    def multipliers(self, reduced: Vector, at_lower: Mask, at_upper: Mask, held: Mask) -> Vector:
        """Of the used rows. `reduced` is the gradient of the Lagrangian without them.

        They leave what remains of it on a variable whose bound, or whose pair, can bear it.
        """
        equations, size = self._equations, len(reduced)
        load = sums(self.source, self.factor * reduced, size)[self.source] / self.factor
        bears = (at_lower & (load > 0)) | (at_upper & (load < 0))
        merit = 4.0 * bears + 2.0 * held + (self.source == np.arange(size)) + uneven(size) / 2
        multipliers = np.zeros(len(equations.right))
        bearer = merit == maxima(self.source, merit, size)[self.source]
        for step in self._rounds:  # an equation that fixes a variable bears everything itself
            fixed = step.variables[self.source[step.variables] == step.variables]
            bearer &= ~np.isin(self.source, fixed)
        left = reduced - np.where(bearer, load, 0.0)
        for step in reversed(self._rounds):
            new = np.zeros_like(multipliers)
            gathered = sums(step.source, step.factor * left, size)
            new[step.rows] = -gathered[step.variables] / step.pivots
            left += sums(equations.columns, equations.values * new[equations.rows], size)
            multipliers += new
        return multipliers

    def _eliminate(self) -> bool:
        rows, columns, values, right = self._current()
        length = np.bincount(rows, minlength=len(right))
        alone = np.flatnonzero(length[rows] == 1)
        alone = alone[np.unique(columns[alone], return_index=True)[1]]
        value = right[rows[alone]] / values[alone]
        inside = np.clip(value, self.lower[columns[alone]], self.upper[columns[alone]])
        fits = self._same(value, inside) & np.isfinite(self._rank[columns[alone]])
        alone, value = alone[fits], inside[fits]

        twins = np.flatnonzero(length[rows] == 2).reshape(-1, 2)
        first_stays = self._rank[columns[twins[:, :1]]] > self._rank[columns[twins[:, 1:]]]
        goes, stays = np.where(first_stays, twins[:, ::-1], twins).T
        ratio = np.abs(values[stays] / values[goes])
        fits = (
            (ratio <= STEEPEST) & (ratio >= 1 / STEEPEST) & np.isfinite(self._rank[columns[goes]])
        )
        fits &= ~np.isin(columns[twins], columns[alone]).any(axis=1)
        goes, stays = goes[fits], stays[fits]
        once = np.unique(columns[goes], return_index=True)[1]
        once = once[~np.isin(columns[goes[once]], columns[stays[once]])]
        goes, stays = goes[once], stays[once]

        gone, kept = columns[goes], columns[stays]
        factor, offset = -values[stays] / values[goes], right[rows[goes]] / values[goes]
        ends = (np.stack([self.lower[gone], self.upper[gone]]) - offset) / factor
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, kept, ends.min(axis=0))
        np.minimum.at(upper, kept, ends.max(axis=0))
        lower[columns[alone]] = upper[columns[alone]] = value
        if ((lower > upper) & ~self._same(lower, upper)).any() or not len(alone) + len(goes):
            return False

        solved = np.concatenate([alone, goes])
        self._rounds.append(
            _Round(self.source, self.factor, rows[solved], columns[solved], values[solved])
        )
        self.used[rows[solved]] = True
        self.lower, self.upper = np.minimum(lower, upper), upper
        target, times, plus = np.arange(len(lower)), np.ones(len(lower)), np.zeros(len(lower))
        target[gone], times[gone], plus[gone] = kept, factor, offset
        self.offset = self.offset + self.factor * plus[self.source]
        self.factor, self.source = self.factor * times[self.source], target[self.source]
        return True

    def _current(self) -> Equations:
        """The unused equations in the free sources, sorted by row. Marks those that are 0 = 0."""
        rows, columns, values, right = self._equations
        height, size, source = len(right), len(self.lower), self.source[columns]
        fixed = self.lower[source] == self.upper[source]
        constants = values * (
            self.offset[columns] + self.factor[columns] * np.where(fixed, self.lower[source], 0)
        )
        left = right - sums(rows, constants, height)
        live = ~fixed & ~self.used[rows]
        keys, place = np.unique(rows[live] * size + source[live], return_inverse=True)
        terms = (values * self.factor[columns])[live]
        merged = sums(place, terms, len(keys))
        nonzero = np.abs(merged) > ROUNDING * sums(place, np.abs(terms), len(keys))
        keys, merged = keys[nonzero], merged[nonzero]
        emptied = (np.bincount(rows, minlength=height) > 0) & (
            np.bincount(keys // size, minlength=height) == 0
        )
        self.used |= emptied & (np.abs(left) <= ROUNDING * sums(rows, np.abs(constants), height))
        return Equations(keys // size, keys % size, merged, left)

    def _same(self, one: Vector, other: Vector) -> Mask:
        with np.errstate(invalid="ignore"):  # as numpy.isclose, which takes five times as long
            near = np.abs(one - other) <= ROUNDING * (np.abs(other) + self._least)
        return np.asarray((near & np.isfinite(other)) | (one == other))

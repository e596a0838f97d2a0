"""What the linear rows imply for the integers. It rules out many boxes without an NLP."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mpecopt.problem import EvaluationError, Mask, Vector
from mpecopt.search.integers.lattice import Box, Lattice

if TYPE_CHECKING:
    from mpecopt.lpec.nearest_integer import Nearest

ROUNDS = 8  # on an unbounded integer, bounds can creep on for ever
ROUNDING = 1e-12  # of a sum, relative to its terms


class Implied:
    """Bound propagation. It never cuts off a point that is feasible to within `feastol`."""

    def __init__(self, lattice: Lattice, x: Vector, feastol: float) -> None:
        """The rows' coefficients are read at x."""
        self._lattice, self._feastol, model = lattice, feastol, lattice.model
        rows, columns = model.jacobian_structure
        linear = np.isin(np.arange(model.m), model.linear_rows)
        try:
            values, slopes = model.rows(x), model.jacobian(x)
        except EvaluationError:
            values, slopes, linear = np.zeros(model.m), np.zeros(len(rows)), linear & False
        keys, place = np.unique(rows * model.n + columns, return_inverse=True)  # entries may repeat
        slopes = np.bincount(place, slopes, len(keys)).astype(float)
        kept = linear[keys // model.n] & (slopes != 0)
        (rows, columns), slopes = np.divmod(keys[kept], model.n), slopes[kept]

        lower, upper = model.row_lower.copy(), model.row_upper.copy()
        lower[model.pair_row[np.isinf(model.pair_upper)]] = 0.0
        upper[model.pair_row[np.isinf(model.pair_lower)]] = 0.0
        terms = slopes * x[columns]
        constant = values - np.bincount(rows, terms, model.m)
        slack = feastol + ROUNDING * (np.abs(values) + np.bincount(rows, np.abs(terms), model.m))
        sides = np.where(linear, [lower - constant, upper - constant], [[-np.inf], [np.inf]])
        self._linear = rows, columns, slopes, sides[0], sides[1]
        # Each row as two of the form slopes @ x <= limit.
        self._rows, self._columns = np.append(rows, rows + model.m), np.tile(columns, 2)
        self._slopes = np.append(slopes, -slopes)
        self._limits = np.append(upper - constant + slack, constant - lower + slack)

    def tightened(self, box: Box) -> Box | None:
        """None if no whole point of the box satisfies the linear rows."""
        model, whole = self._lattice.model, self._lattice.indices
        lower, upper = model.lower - self._feastol, model.upper + self._feastol
        lower[whole], upper[whole] = box
        for _ in range(ROUNDS):
            before = np.append(lower, upper)
            reach, rising = self._reach(lower, upper)
            np.minimum.at(upper, self._columns[rising], reach[rising])
            np.maximum.at(lower, self._columns[~rising], reach[~rising])
            lower[whole], upper[whole] = np.ceil(lower[whole]) + 0.0, np.floor(upper[whole])
            if (lower > upper).any():
                return None
            if (before == np.append(lower, upper)).all():
                break
        return Box(lower[whole], upper[whole])

    def rounded(self, box: Box, values: Vector, spared: int = 0) -> Box | None:
        """Fixes the integers near these values, apart from the `spared` most fractional ones.

        Those nearest to a whole number go first, and the rows may then move the others.
        """
        order = np.argsort(np.abs(values - values.round()), kind="stable")[: len(values) - spared]
        batch = len(order)
        while len(free := order[box.lower[order] < box.upper[order]]):
            chosen, nearest = free[:batch], box.nearest(values)
            tries = [nearest[chosen]]
            if len(chosen) == 1:
                tries.append(nearest[chosen] + np.where(values[chosen] < nearest[chosen], -1, 1))
            for each in tries:
                lower, upper = box.lower.copy(), box.upper.copy()
                lower[chosen] = upper[chosen] = np.clip(each, lower[chosen], upper[chosen])
                if narrower := self.tightened(Box(lower, upper)):
                    box, batch = narrower, 2 * len(chosen)
                    break
            else:
                if len(chosen) == 1:
                    return None
                batch = len(chosen) // 2
        return box

    def nearest(self, values: Vector, settings: dict[str, Any]) -> Nearest | None:
        """A whole point of the linear rows near these values. None if there are no such rows."""
        if not len(self._slopes):
            return None
        from mpecopt.lpec.nearest_integer import Polyhedron, nearest_integer

        model, whole = self._lattice.model, self._lattice.indices
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[whole], upper[whole] = self._lattice.box
        return nearest_integer(Polyhedron(*self._linear, lower, upper), whole, values, settings)

    def _reach(self, lower: Vector, upper: Vector) -> tuple[Vector, Mask]:
        """How far each entry's variable can go if the rest of its row is as low as it can be."""
        rows, slopes, height = self._rows, self._slopes, len(self._limits)
        rising = slopes > 0
        least = slopes * np.where(rising, lower[self._columns], upper[self._columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        doubt = ROUNDING * np.bincount(rows, np.abs(least), height)
        room = (self._limits - np.bincount(rows, least, height) + doubt)[rows] + least
        room[np.bincount(rows, endless, height)[rows] > endless] = np.inf
        return room / slopes, rising

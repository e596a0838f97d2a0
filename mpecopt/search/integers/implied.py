"""What the linear rows imply for the integers. It rules out many boxes without an NLP."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mpecopt.formulation.point import Point
from mpecopt.problem import Mask, Vector
from mpecopt.search.integers.lattice import Box, Lattice

if TYPE_CHECKING:
    from mpecopt.lpec.nearest_integer import Nearest

ROUNDS = 8  # on an unbounded integer, bounds can creep on for ever
ROUNDING = 1e-12  # of a sum, relative to its terms


class Implied:
    """Bound propagation. It never cuts off a point that is feasible to within `feastol`."""

    def __init__(self, lattice: Lattice, point: Point) -> None:
        """The rows' coefficients are read at the point. All else is in the user's units."""
        self._lattice, model = lattice, point.form.model
        self._feastol, x, (unit, row_unit, *_) = model.feastol, point.user_x, model.scaling
        rows, columns = model.jacobian_structure
        linear = np.isin(np.arange(model.m), model.linear_rows)
        values = point.model_rows * row_unit
        slopes = point.model_jacobian * row_unit[rows] / unit[columns]
        keys, place = np.unique(rows * model.n + columns, return_inverse=True)  # entries may repeat
        slopes = np.bincount(place, slopes, len(keys)).astype(float)
        kept = linear[keys // model.n] & (slopes != 0)
        (rows, columns), slopes = np.divmod(keys[kept], model.n), slopes[kept]

        lower, upper = model.row_lower * row_unit, model.row_upper * row_unit
        lower[model.pair_row[np.isinf(model.pair_upper)]] = 0.0
        upper[model.pair_row[np.isinf(model.pair_lower)]] = 0.0
        terms = slopes * x[columns]
        constant = values - np.bincount(rows, terms, model.m)
        size = np.abs(values) + np.bincount(rows, np.abs(terms), model.m)
        slack = model.feastol + ROUNDING * size
        sides = np.where(linear, [lower - constant, upper - constant], [[-np.inf], [np.inf]])
        self._linear = rows, columns, slopes, sides[0], sides[1]
        # Each row as two of the form slopes @ x <= limit.
        self._rows, self._columns = np.append(rows, rows + model.m), np.tile(columns, 2)
        self._slopes = np.append(slopes, -slopes)
        self._limits = np.append(upper - constant + slack, constant - lower + slack)

    def tightened(self, box: Box) -> Box | None:
        """None if no integer point of the box satisfies the linear rows."""
        lattice, integers = self._lattice, self._lattice.indices
        lower, upper = lattice.lower - self._feastol, lattice.upper + self._feastol
        lower[integers], upper[integers] = box
        for _ in range(ROUNDS):
            before = np.append(lower, upper)
            reach, rising = self._reach(lower, upper)
            np.minimum.at(upper, self._columns[rising], reach[rising])
            np.maximum.at(lower, self._columns[~rising], reach[~rising])
            lower[integers], upper[integers] = (
                np.ceil(lower[integers]) + 0.0,
                np.floor(upper[integers]),
            )
            if (lower > upper).any():
                return None
            if (before == np.append(lower, upper)).all():
                break
        return Box(lower[integers], upper[integers])

    def rounded(self, box: Box, values: Vector, spared: int = 0) -> Box | None:
        """Fixes the integers near these values, apart from the `spared` most fractional ones.

        Those nearest to an integer go first, and the rows may then move the others.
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
        """An integer point of the linear rows near these values. None if there are no such rows."""
        if not len(self._slopes):
            return None
        from mpecopt.lpec.nearest_integer import Polyhedron, nearest_integer

        region = Polyhedron(*self._linear, self._lattice.lower, self._lattice.upper)
        return nearest_integer(region, self._lattice.indices, values, settings)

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

"""The linearised constraints at a solution. Each pair keeps one of up to three sets of bounds."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpecopt.certification.sensitivity.expansion import ZERO, Expansion
from mpecopt.certification.sensitivity.quadratic import TOLERANCE
from mpecopt.lpec.cone_lp import ConeLp, NoMinimum
from mpecopt.problem import Indices, Mask, Vector

AT_LOWER, AT_UPPER, BETWEEN = range(3)  # the states of a pair, as columns of a mask


def active_bounds(at: Expansion) -> Mask:
    """Lower and upper, of each quantity. A pair's row has both where it is zero."""
    active = np.stack([at.values - at.lower, at.upper - at.values]) <= at.near
    row = at.model.n + at.model.pair_row
    active[:, row] = np.abs(at.values[row]) <= at.near[row]
    return np.asarray(active)


class Cone:
    """`rates` are those of the lower and upper bounds. `states` are those open to each pair."""

    def __init__(self, at: Expansion, rates: Vector) -> None:
        model, active, self._at = at.model, active_bounds(at), at
        variable, row = model.pair_variable, model.n + model.pair_row
        self._places: Indices = np.stack([variable, row])
        self._bounds = bounds = np.where(active, rates, [[-np.inf], [np.inf]])

        # By side (lower, upper), place (variable, row), pair and state.
        self._options = options = np.repeat(bounds[:, self._places, None], 3, axis=3)
        options[1, 0, :, AT_LOWER], options[1, 1, :, AT_LOWER] = bounds[0, variable], np.inf
        options[0, 0, :, AT_UPPER], options[0, 1, :, AT_UPPER] = bounds[1, variable], -np.inf
        value, zero = at.values[row], active[0, row]
        at_lower = active[0, variable] & np.isfinite(model.pair_lower) & (zero | (value > 0))
        at_upper = active[1, variable] & np.isfinite(model.pair_upper) & (zero | (value < 0))
        self.states: Mask = np.stack([at_lower, at_upper, zero], axis=1)

        bounds[:, row] = [[-np.inf], [np.inf]]
        free = at.discrete[model.lower[at.discrete] < model.upper[at.discrete]]
        bounds[:, free] = np.maximum(bounds[0, free], 0.0), np.minimum(bounds[1, free], 0.0)

    def hull(self, states: Mask) -> tuple[Vector, Vector] | None:
        """The bounds that hold in all of these states, or None if they cross."""
        (lower, upper), places = self._bounds.copy(), self._places
        np.maximum.at(lower, places, np.where(states, self._options[0], np.inf).min(axis=2))
        np.minimum.at(upper, places, np.where(states, self._options[1], -np.inf).max(axis=2))
        if (lower > upper + TOLERANCE).any():
            return None
        return lower, np.where(upper <= lower + ZERO, lower, upper)

    @cached_property
    def lp(self) -> ConeLp:
        return ConeLp(self._at.rows)

    def branched(self, states: Mask, pair: int) -> list[Mask]:
        """With each state of this pair in turn, but for one that adds no step to the others."""
        children = {}
        for state in np.flatnonzero(states[pair]).tolist():
            children[state] = states.copy()
            children[state][pair] = np.arange(3) == state
        if len(children) == 2 and BETWEEN in children:
            sign = 1.0 if (at_bound := min(children)) == AT_LOWER else -1.0
            variable, row = self._places[:, pair]
            for state, place in (at_bound, row), (BETWEEN, variable):
                if not self._can_leave(children[state], place, sign):
                    del children[state]
                    break
        return [*children.values()]

    def _can_leave(self, states: Mask, place: int, sign: float) -> bool:
        """Whether a quantity can rise from its lower bound, or else fall from its upper one."""
        if (bounds := self.hull(states)) is None:
            return False
        away = sign * self._at.matrix[[place]].toarray().ravel()
        found = self.lp.minimise(-away, *bounds)
        if isinstance(found, NoMinimum):
            return found is not NoMinimum.INFEASIBLE
        return bool(away @ found.x - sign * bounds[sign < 0][place] > ZERO)

    def misfits(self, states: Mask, *steps: Vector) -> Vector:
        """For each pair, how far the nearest of its states is from holding at all these steps."""
        values = np.array([(self._at.matrix @ step)[self._places] for step in steps])[..., None]
        misses = np.maximum(self._options[0] - values, values - self._options[1]).max(axis=(0, 1))
        return np.asarray(np.where(states, misses, np.inf).min(axis=1))

    def gap(self, states: Mask) -> tuple[Any, Vector] | None:
        """The Hessian and the linear part of the sum of the biactive pairs' products.

        It is taken in the user's units, in which an equilibrium is likeliest to be monotone.
        """
        biactive, at = states.sum(axis=1) > 1, self._at
        if not biactive.any() or states[:, [AT_LOWER, AT_UPPER]].all(axis=1).any():
            return None
        variable, row = self._places[:, biactive]
        bound = self._bounds[states[biactive, AT_UPPER].astype(int), variable]
        weights = at.units[variable] * at.units[row]
        weights /= weights.max()
        first, second = at.matrix[variable], at.matrix[row]
        half = first.T @ sparse.diags_array(weights) @ second
        zero = self._options[0, 1, biactive, BETWEEN]
        return half + half.T, -first.T @ (weights * zero) - second.T @ (weights * bound)

"""One path of Lemke's method, with bounds.

With w = M z + q + t d, a basis holds z_i or w_i for each i. The covering vector d makes the first
basis feasible at t = 1. From there, the variable that enters is the complement of the one that
left, until t leaves at 0. A path can also end on a ray, or close a loop.

Ties are broken lexicographically, by q + εp for a random p and a vanishing ε.
"""

from __future__ import annotations  # numpy.random is slow to import

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpecopt.linear.singular import Singular
from mpecopt.mcp.basis import Basis
from mpecopt.mcp.system import Lcp
from mpecopt.problem import Mask, Vector

PIVOT = 1e-9  # relative to its column, a smaller entry may be a rounding error
CRASH_PIVOT = 1e-6  # where there is a choice, a pivot is to be well clear of that
TIE = 1e-10  # variables this near their bounds, relative to the largest, reach them together
# The w start this much further inside their bounds than any z has to move. With equal
# depths, most paths on frictional contact meet a ray within a few pivots.
SLACK_DEPTH = 100


class Guess(NamedTuple):
    inside: Mask  # which z are basic
    at_upper: Mask  # where the others rest


class LemkePath:
    def __init__(self, lcp: Lcp, random: np.random.Generator, watch: Callable[[int], None]) -> None:
        self._lcp, self._random, self._n = lcp, random, (n := lcp.matrix.size)
        self._free = np.isinf(lcp.lower) & np.isinf(lcp.upper)
        self._lower = np.concatenate([lcp.lower, np.zeros(n + 1)])
        self._upper = np.concatenate([lcp.upper, np.zeros(n), [np.inf]])
        self._resting = np.zeros(2 * n + 1)  # the value of each variable while it is not basic
        self._basis, self._crossings = Basis(lcp.matrix, watch), 0
        self.closest: Guess | None = None  # to a solution, of the bases on the path

    @property
    def pivots(self) -> int:
        return self._basis.pivots + self._crossings

    def follow(self, guess: Guess, limit: int) -> Vector | None:
        """z, from a first basis that is as near the guess as can be. Raises Singular."""
        basis, n, t = self._basis, self._n, 2 * self._n
        for i in np.flatnonzero(~self._free):
            self._rest(int(i), guess.at_upper[i])
        self._crash(guess.inside, limit)
        perturbation = self._cover()
        basics, tiebreak = self._basic_values(), basis.solve(perturbation)
        entering, direction, least, visited = t, -1.0, np.inf, set[int]()
        while self.pivots < limit:
            column = basis.column(entering)
            rate = -direction * column
            place, length, infinitesimal = self._blocking(entering, basics, tiebreak, rate)
            if length == np.inf:
                return None
            basics, tiebreak = basics + length * rate, tiebreak + infinitesimal * rate
            if place is None:  # the entering variable crosses to its other bound
                leaving, rises = entering, direction > 0
                self._crossings += 1
            else:
                leaving, rises = int(basis.variables[place]), bool(rate[place] > 0)
                basics[place] = self._resting[entering] + direction * length
                tiebreak[place] = direction * infinitesimal
                basis.exchange(place, entering, column)
            if leaving == t:
                self._resting[t] = 0.0
                values = self._resting.copy()
                values[basis.variables] = self._basic_values()
                return values[:n]
            if leaving < n:
                self._rest(leaving, at_upper=rises)
            entering, direction = (leaving + n) % t, -1.0 if rises else 1.0
            near = self._complementary(leaving)
            if (state := hash((entering, *(each.tobytes() for each in near)))) in visited:
                return None
            visited.add(state)
            if (now := basics[basis.variables == t].min(initial=np.inf)) < least:
                least, self.closest = now, near
            if basis.fresh:
                basics, tiebreak = self._basic_values(), basis.solve(perturbation)
        return None

    def _complementary(self, leaving: int) -> Guess:
        """The basis in which the variable that just left takes the place of t."""
        inside = np.zeros(2 * self._n + 1, bool)
        inside[self._basis.variables] = inside[leaving] = True
        return Guess(inside[: self._n] | self._free, self._lower[self._n : -1] < 0)

    def _rest(self, i: int, at_upper: bool) -> None:
        """Puts z_i on a bound, which gives w_i its sign."""
        self._resting[i] = self._upper[i] if at_upper else self._lower[i]
        w = self._n + i
        self._lower[w], self._upper[w] = (-np.inf, 0) if at_upper else (0, np.inf)

    def _crash(self, wanted: Mask, limit: int) -> None:
        """Exchanges each wanted w_i for z_i. Where that is singular, other pairs go along."""
        basis, n, slack = self._basis, self._n, self._basis.snapshot()
        with suppress(Singular):
            basis.reset(np.where(wanted, basis.variables - n, basis.variables))
            if np.abs(basis.solve(self._random.random(n))).max() < 1 / PIVOT:
                return
        basis.restore(slack)
        owed = wanted.copy()  # the places whose w has yet to leave
        for first in (*np.flatnonzero(self._free), *np.flatnonzero(wanted & ~self._free)):
            if self.pivots >= limit:
                raise Singular
            before = basis.snapshot()
            if not self._bring_in(int(first), owed):
                basis.restore(before)
        if (np.bincount(basis.variables % n, minlength=n) != 1).any():
            raise Singular

    def _bring_in(self, entering: int, owed: Mask) -> bool:
        """A chain of complementary exchanges, which ends when an owed w leaves."""
        basis, n = self._basis, self._n
        if entering in basis.variables:
            return True
        targets = owed & (self._free if self._free[entering] else np.arange(n) == entering)
        others = ~self._free[basis.variables % n] & ~targets
        while True:
            size = np.abs(column := basis.column(entering))
            usable = size > CRASH_PIVOT * max(size.max(), 1.0)
            if (usable & targets).any():
                place = int(np.argmax(size * targets))
                basis.exchange(place, entering, column)
                owed[place] = False
                return True
            if not (usable & others).any():
                return False
            place = int(np.argmax(size * (usable & others) * self._random.random(n)))
            leaving, others[place] = int(basis.variables[place]), False
            basis.exchange(place, entering, column)
            entering = (leaving + n) % (2 * n)

    def _cover(self) -> Vector:
        """Sets d, and returns p. At t = 1, both move each basic variable into its bounds.

        A z that is feasible is left alone. Where the z are held in a polytope, the path then stays
        in it, and cannot end on a ray.
        """
        basis, n, basics = self._basis, self._n, self._basic_values()
        lower, upper = self._lower[basis.variables], self._upper[basis.variables]
        inward = np.where(basics - lower <= upper - basics, 1.0, -1.0)
        excess = np.maximum(np.maximum(lower - basics, basics - upper), 0.0)
        infeasible = excess > TIE * np.abs(basics).max()
        slack = basis.variables >= n
        depth = np.minimum(np.where(slack, SLACK_DEPTH * excess.max(), excess), (upper - lower) / 2)
        depth *= self._random.uniform(slack / 2, 1)
        shift = np.where(infeasible | slack, inward * (excess + depth), 0.0)
        matrix = basis.as_matrix()
        basis.covering, self._resting[2 * n] = -(matrix @ shift), 1.0
        return matrix @ (inward * self._random.uniform(0.5, 1, n))

    def _blocking(
        self, entering: int, basics: Vector, tiebreak: Vector, rate: Vector
    ) -> tuple[int | None, float, float]:
        """The place of the first variable to reach a bound, and the step in units of 1 and of ε."""
        basic, t, speed = self._basis.variables, 2 * self._n, np.abs(rate)
        bound = np.where(rate > 0, self._upper[basic], self._lower[basic])
        span = self._resting[t] if entering == t else self._upper[entering] - self._lower[entering]
        places = np.flatnonzero((speed > PIVOT * speed.max()) & np.isfinite(bound))
        if not len(places):
            return None, span, 0.0
        lengths = np.maximum((bound - basics)[places] / rate[places], 0.0)
        reach = (lengths + TIE * np.abs(basics).max() / speed[places]).min()
        tied = lengths <= min(reach, span * (1 + TIE))
        if not tied.any() or (entering == t and span <= reach):
            return None, span, 0.0
        places, lengths = places[tied], lengths[tied]
        small, ends = -tiebreak[places] / rate[places], basic[places] == t
        first = int(np.argmax(ends) if ends.any() else np.argmin(small))
        if span <= reach and small[first] > 0 and not ends.any():
            return None, span, 0.0
        return int(places[first]), float(lengths[first]), float(small[first])

    def _basic_values(self) -> Vector:
        basis, lcp, resting = self._basis, self._lcp, self._resting.copy()
        resting[basis.variables] = 0.0
        return basis.solve(lcp.q + lcp.matrix @ resting[: self._n] - resting[-1] * basis.covering)

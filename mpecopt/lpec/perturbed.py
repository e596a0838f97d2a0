"""A claim as a program for a solver: each step is charged a part of its dual_tolerance.

The duals of such an LP keep within the dual_tolerance wherever any multipliers do.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.lpec.big_m import SolverFor, big_m, lpec_multipliers
from mpecopt.lpec.claim import PERTURBATION, Claim
from mpecopt.lpec.duality import Check, check
from mpecopt.lpec.program import Lpec
from mpecopt.problem import Indices, Mask, Vector

DEAREST = 1e9  # larger costs would only upset a solver; the check uses the true ones
# A side that is not yet zero is pulled there at this price. So no LP is infeasible, and where the
# side cannot get there, the duals show that.
PULL = 1e4


class Leaf(NamedTuple):
    step: Vector
    check: Check


class PerturbedLp:
    """A variable that can move `both_ways` is perturbed through a column for its negative part."""

    def __init__(self, claim: Claim, solver_for: SolverFor, both_ways: bool) -> None:
        lpec, self.claim = claim.lpec, claim
        split = (lpec.lower < 0) & (lpec.upper > 0) & (claim.dual_tolerance > 0) & both_ways
        split[lpec.pairs.index] = False
        self._split: Indices = np.flatnonzero(split)
        entries, lower = split[lpec.columns], np.where(split, 0.0, lpec.lower)
        second = len(lower) + (np.cumsum(split) - 1)[lpec.columns[entries]]
        cost = np.clip(lpec.cost, -DEAREST, DEAREST)
        perturbation = PERTURBATION * np.minimum(claim.dual_tolerance, claim.opttol * DEAREST)
        way = (lower >= 0) * 1.0 - (lpec.upper <= 0)
        self.lpec: Lpec = replace(
            lpec,
            cost=np.concatenate([cost + way * perturbation, (perturbation - cost)[split]]),
            lower=np.concatenate([lower, np.zeros(len(self._split))]),
            upper=np.concatenate([lpec.upper, -lpec.lower[split]]),
            rows=np.concatenate([lpec.rows, lpec.rows[entries]]),
            columns=np.concatenate([lpec.columns, second]),
            values=np.concatenate([lpec.values, -lpec.values[entries]]),
        )
        self._lp = big_m(replace(self.lpec, pairs=lpec.pairs.select(np.zeros(0, np.intp))))
        self._solver = solver_for(self._lp)

    def solve(self, closed: Mask) -> Leaf | None:
        """The LP without the pairs, but with these sides at zero. None if the solver fails."""
        lp, pairs = self._lp, self.lpec.pairs
        pulled, cost = closed & (pairs.bound != 0), lp.cost.copy()
        np.add.at(cost, pairs.index[pulled], PULL * pairs.sign[pulled])
        found = self._solver.relaxation(*pairs.close(closed & ~pulled, lp.lower, lp.upper), cost)
        if found.columns is None or found.multipliers is None:
            return None
        lpec = self.claim.lpec
        step = found.columns[: len(lpec.cost)].copy()
        step[self._split] -= found.columns[len(step) :]
        multipliers = lpec_multipliers(self.lpec, lp, found.multipliers)
        return Leaf(np.clip(step, lpec.lower, lpec.upper), check(self.claim, multipliers, closed))

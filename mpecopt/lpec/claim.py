"""What a certificate claims of an LPEC: cost @ d >= -dual_tolerance @ |d| for each step d.

A *group* is a set of variables that no row and no open pair links to any other. Each group's costs
are in its own unit, which is the largest size of a variable in it that is free to descend.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.formulation.sparse import sums
from mpecopt.lpec.program import Lpec
from mpecopt.problem import Indices, Mask, Vector

PERTURBATION = 0.5  # of the dual_tolerance, for a step; the rest is left for a solver's own errors
SOUND = 1e-9  # by how much a descent step may violate a row, relative to the row's own terms
DUST = 1e-13  # relative to a step's largest entry, what a factorisation leaves of zero


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The LPEC's trust region is the box from -1 to 1, and the zero step is feasible."""

    lpec: Lpec
    opttol: float
    groups: Indices  # of each variable, from 0
    row_groups: Indices
    own: Vector  # the size of each variable's cost, with a floor from its curvature
    entry_sizes: Vector  # the same for the matrix's entries
    noise: Vector  # terms under this size are what a solver leaves of zero
    dual_tolerance: Vector  # as far as it is known without further multipliers

    @property
    def count(self) -> int:
        return int(self.groups.max(initial=0)) + 1

    def dual_tolerance_with(self, multipliers: Vector) -> Vector:
        """opttol times the terms of each variable's own stationarity equation.

        The terms count only up to the group's unit, so that huge multipliers prove nothing.
        """
        lpec = self.lpec
        terms = sums(lpec.columns, self.entry_sizes * np.abs(multipliers[lpec.rows]), len(self.own))
        size = np.maximum(self.own, np.minimum(terms, 1.0))
        return np.maximum(self.dual_tolerance, self.opttol * size + np.minimum(terms, self.noise))

    def gains_by(self, step: Vector) -> bool:
        return bool(self.lpec.cost @ step + PERTURBATION * self.dual_tolerance @ np.abs(step) < 0)

    def refuted_by(self, step: Vector) -> bool:
        """Whether the step is a descent step by our own arithmetic."""
        lpec, size = self.lpec, np.abs(step).max(initial=0.0)
        for each in (step, np.where(np.abs(step) > DUST * size, step, 0.0)):
            rows = lpec.times(each)
            terms = sums(lpec.rows, np.abs(lpec.values * each[lpec.columns]), len(rows))
            holds = (
                np.maximum(lpec.row_lower - rows, rows - lpec.row_upper) <= SOUND * terms
            ).all()
            holds &= lpec.pairs.residual(each) <= DUST
            if holds and self.gains_by(each):
                return True
        return False

    def part(self, chosen: Mask) -> "Part":
        """The claim on some of the groups, without the pairs and rows that limit nothing."""
        lpec, variables = self.lpec, chosen[self.groups]
        rows = chosen[self.row_groups] & lpec.limiting_rows()
        pairs = lpec.open_pairs() & variables[lpec.pairs.index[0]]
        entries, kept = rows[lpec.rows], lpec.pairs.select(pairs)
        place, row_place, group_place = (np.cumsum(each) - 1 for each in (variables, rows, chosen))
        smaller = Lpec(
            cost=lpec.cost[variables],
            lower=lpec.lower[variables],
            upper=lpec.upper[variables],
            row_lower=lpec.row_lower[rows],
            row_upper=lpec.row_upper[rows],
            rows=row_place[lpec.rows[entries]],
            columns=place[lpec.columns[entries]],
            values=lpec.values[entries],
            pairs=Complementarity(place[kept.index], kept.sign, kept.bound),
            branch=lpec.branch[pairs],
        )
        claim = replace(
            self,
            lpec=smaller,
            groups=group_place[self.groups[variables]],
            row_groups=group_place[self.row_groups[rows]],
            own=self.own[variables],
            entry_sizes=self.entry_sizes[entries],
            noise=self.noise[variables],
            dual_tolerance=self.dual_tolerance[variables],
        )
        return Part(claim, variables, rows)


@dataclass(frozen=True)
class Part:
    claim: Claim
    variables: Mask  # which of the full claim's it has
    rows: Mask

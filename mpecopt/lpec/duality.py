"""A bound on an LPEC from any row multipliers, by weak duality.

It holds however the multipliers were found, so it rests on no solver's tolerances.
"""

from dataclasses import replace

import numpy as np

from mpecopt.lpec.bounds_only import disjoint, separable_minimum
from mpecopt.lpec.program import Lpec, LpecSolution
from mpecopt.problem import Vector


def dual_bound(lpec: Lpec, multipliers: Vector, proof: str) -> LpecSolution:
    """Moves the rows into the cost, and minimises that over the bounds and the disjoint pairs."""
    limit = np.where(multipliers > 0, lpec.row_upper, lpec.row_lower)
    # Pricing a row that is out of reach only weakens the bound.
    longest = np.maximum(np.abs(lpec.lower), np.abs(lpec.upper))
    reach = np.bincount(lpec.rows, np.abs(lpec.values) * longest[lpec.columns], len(limit))
    useful = np.isfinite(multipliers) & (np.sign(multipliers) * np.nan_to_num(limit) <= reach)
    useful &= np.isfinite(limit)
    multipliers, limit = np.where(useful, multipliers, 0.0), np.where(useful, limit, 0.0)

    kept = np.flatnonzero(lpec.open_pairs())
    kept = kept[disjoint(lpec.pairs.select(kept), len(lpec.cost))]
    cost = lpec.reduced_cost(multipliers)
    priced = replace(lpec, cost=cost, pairs=lpec.pairs.select(kept), branch=lpec.branch[kept])
    if not (solution := separable_minimum(priced)):
        return LpecSolution()
    # Huge multipliers cancel in the reduced cost, and the rounding that this leaves is no proof.
    terms = np.abs(lpec.values * multipliers[lpec.rows])
    rounding = np.finfo(float).eps * float(terms @ (lpec.upper - lpec.lower)[lpec.columns])
    bound = float(cost @ solution[0] - multipliers @ limit) - rounding
    return LpecSolution(bound=bound, proof=proof, multipliers=multipliers)

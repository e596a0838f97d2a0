"""Checks a claim with any row multipliers, by weak duality.

The check holds however the multipliers were found, so it rests on no solver's tolerances.
"""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.sparse import EPSILON, sums
from mpecopt.lpec.claim import Claim
from mpecopt.lpec.separable import disjoint
from mpecopt.problem import Indices, Mask, Vector

# A variable with no other term cannot bear what a solver leaves of a zero multiplier. Those under
# DUST are tried as zero, then a few times those under SLIGHT that touch such a variable, then all.
DUST, SLIGHT, SWEEPS = 1e-7, 1e-4, 4


class Check(NamedTuple):
    holds: Mask  # for each group
    multipliers: Vector
    needed: Mask  # for each side of each pair: whether the proof might fail if it could rise
    residuals: Vector  # for each variable, how much of its dual_tolerance the proof takes


def check(claim: Claim, multipliers: Vector, closed: Mask | None = None) -> Check:
    """`closed` are the sides that are held at zero."""
    lpec, lower, upper = claim.lpec, claim.lpec.lower, claim.lpec.upper
    if closed is not None:
        lower, upper = lpec.pairs.close(closed, lower, upper)
    limit = np.where(multipliers > 0, lpec.row_upper, lpec.row_lower)
    multipliers = np.where(np.isfinite(limit) & np.isfinite(multipliers), multipliers, 0.0)
    best, failing = _check(claim, multipliers, lower, upper)
    for least in (DUST**2, DUST, *[SLIGHT] * SWEEPS, np.inf):
        dropped = (np.abs(multipliers) < least) & (multipliers != 0) & ~best.holds[claim.row_groups]
        if least == SLIGHT:
            dropped &= sums(lpec.rows, failing[lpec.columns].astype(float), len(dropped)) > 0
        if dropped.any():
            multipliers = np.where(dropped, 0.0, multipliers)
            other, failing = _check(claim, multipliers, lower, upper)
            better = other.holds & ~best.holds
            best = Check(
                best.holds | better,
                np.where(better[claim.row_groups], other.multipliers, best.multipliers),
                np.where(better[claim.groups[lpec.pairs.index]], other.needed, best.needed),
                np.where(better[claim.groups], other.residuals, best.residuals),
            )
    return best


def _check(claim: Claim, multipliers: Vector, lower: Vector, upper: Vector) -> tuple[Check, Mask]:
    """Moves the rows into the cost, and minimises that over the bounds and the disjoint pairs.

    What can be gained by a step up to a nearby bound or row may total opttol in each group. A gain
    that goes on to the edge of the trust region is never residuals; the mask marks those.
    """
    lpec, groups, count, opttol = claim.lpec, claim.groups, claim.count, claim.opttol
    reduced, dual_tolerance = lpec.reduced_cost(multipliers), claim.dual_tolerance_with(multipliers)
    # Huge multipliers cancel in the reduced cost, and the rounding that this leaves is no proof.
    rounding = EPSILON * sums(
        lpec.columns, np.abs(lpec.values * multipliers[lpec.rows]), len(lower)
    )
    rising, falling = rounding - reduced - dual_tolerance, rounding + reduced - dual_tolerance

    def gain(step: Vector, at: Indices | slice = slice(None)) -> Vector:
        rate = np.where(step > 0, rising[at], falling[at])
        return np.asarray(rate * np.abs(step) + 2 * opttol * ((np.abs(step) >= 1) & (rate > 0)))

    most = np.maximum(np.maximum(gain(lower), gain(upper)), gain(np.clip(0.0, lower, upper)))
    limit = np.where(multipliers > 0, lpec.row_upper, np.where(multipliers < 0, lpec.row_lower, 0))
    total = sums(groups, most, count) + sums(claim.row_groups, multipliers * limit, count)
    pairs = lpec.pairs.select(lpec.open_pairs())
    pairs = pairs.select(disjoint(pairs, len(lower)))
    forgone = np.maximum(most[pairs.index] - gain(pairs.bound, pairs.index), 0.0).min(axis=0)
    total -= sums(groups[pairs.index[0]], forgone, count)
    total[groups[lower > upper]] = -np.inf

    index, sign = lpec.pairs.index, lpec.pairs.sign
    needed = (np.where(sign > 0, rising[index], falling[index]) > 0) | (lpec.pairs.bound != 0)
    needed |= (lower > upper)[index]
    residual = np.maximum(-reduced * (upper >= 1), reduced * (lower <= -1))
    residuals = np.clip(residual, 0.0, dual_tolerance)
    return Check(total <= opttol, multipliers, needed, residuals), residual > dual_tolerance

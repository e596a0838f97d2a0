"""LPECs with only bounds and disjoint pairs, in linear time (Section 3.2.2)."""

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.lpec.program import Lpec, LpecSolution
from mpecopt.problem import Mask

ROUNDING = 1e-12  # a side that comes this near to zero can reach it


def solve(lpec: Lpec) -> LpecSolution | None:
    """The exact answer, or None if the LPEC is not of this kind."""
    is_open, cost = lpec.open_pairs(), lpec.cost
    pairs = lpec.pairs.select(is_open)
    if lpec.limiting_rows().any() or not disjoint(pairs, len(cost)).all():
        return None
    idle = np.clip(0.0, lpec.lower, lpec.upper)
    step = np.where(cost > 0, lpec.lower, np.where(cost < 0, lpec.upper, idle))
    # What it costs to take each side from its best value to zero.
    price = cost[pairs.index] * (pairs.bound - step[pairs.index])
    price[lpec.side_limits()[0][:, is_open] > ROUNDING] = np.inf
    if np.isinf(price).all(axis=0).any():
        return LpecSolution(bound=np.inf)
    branch = lpec.branch.copy()
    branch[is_open] = np.where(price[0] == price[1], branch[is_open], price[1] < price[0])
    zero = np.stack([~branch, branch])[:, is_open]
    step[pairs.index[zero]] = pairs.bound[zero]
    slope = float(cost @ step)
    return LpecSolution(bound=slope, slope=slope, step=step, branch=branch)


def disjoint(pairs: Complementarity, size: int) -> Mask:
    """The pairs whose two sides each have a variable to themselves."""
    uses = np.bincount(pairs.index.ravel(), minlength=size)
    return np.asarray((uses[pairs.index] == 1).all(axis=0))

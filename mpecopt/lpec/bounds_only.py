"""LPECs with only bounds and disjoint pairs, in linear time (Section 3.2.2).

Rows that merely restate a variable, such as those that Pyomo adds to a pair, are substituted away.
"""

from dataclasses import replace

import numpy as np

from mpecopt.formulation.complementarity import Complementarity
from mpecopt.lpec.program import Lpec, LpecSolution
from mpecopt.problem import Indices, Mask, Vector

ROUNDS = 4  # a slack, Pyomo's helper variable and the user's variable make the longest chain
ROUNDING = 1e-12  # by how much substituted bounds may cross

# d[eliminated] = factor * d[kept] + offset
Substitution = tuple[Indices, Indices, Vector, Vector]


def solve(lpec: Lpec) -> LpecSolution | None:
    """The exact answer, or None if the LPEC is not of this kind."""
    substitutions: list[Substitution] = []
    is_open = lpec.open_pairs()
    simple = replace(lpec, pairs=lpec.pairs.select(is_open), branch=lpec.branch[is_open])
    while (limiting := limiting_rows(simple)).any():
        if len(substitutions) == ROUNDS or not (shorter := _substituted(simple, limiting)):
            return None
        simple, substitution = shorter
        substitutions.append(substitution)
    if not disjoint(simple.pairs, len(lpec.cost)).all():
        return None
    if not (solution := separable_minimum(simple)):
        return LpecSolution(bound=np.inf, proof="bounds")
    step, branch = solution[0], lpec.branch.copy()
    branch[is_open] = solution[1]
    for eliminated, kept, factor, offset in reversed(substitutions):
        step[eliminated] = factor * step[kept] + offset
    slope = float(lpec.cost @ step)
    return LpecSolution(bound=slope, slope=slope, step=step, branch=branch, proof="bounds")


def disjoint(pairs: Complementarity, size: int) -> Mask:
    """The pairs that share no variable with another. Both sides may lie on the same one."""
    first, second = pairs.index
    uses = np.bincount(np.concatenate([first, second[second != first]]), minlength=size)
    return np.asarray((uses[pairs.index] == 1).all(axis=0))


def separable_minimum(lpec: Lpec) -> tuple[Vector, Mask] | None:
    """The best step and its branch if the rows are ignored; None if the bounds allow no step."""
    cost, pairs = lpec.cost, lpec.pairs
    if (lpec.lower > lpec.upper + ROUNDING).any():
        return None
    idle = np.clip(0.0, lpec.lower, lpec.upper)
    step = np.where(cost > 0, lpec.lower, np.where(cost < 0, lpec.upper, idle))
    # What it costs to take each side from its best value to zero.
    price = cost[pairs.index] * (pairs.bound - step[pairs.index])
    price[lpec.side_limits()[0] > ROUNDING] = np.inf
    if np.isinf(price).all(axis=0).any():
        return None
    branch = np.where(price[0] == price[1], lpec.branch, price[1] < price[0])
    zero = np.stack([~branch, branch])
    step[pairs.index[zero]] = pairs.bound[zero]
    return step, branch


def limiting_rows(lpec: Lpec) -> Mask:
    """The rows that some step within the bounds would violate."""
    ends = lpec.values * lpec.lower[lpec.columns], lpec.values * lpec.upper[lpec.columns]
    m = len(lpec.row_lower)
    least = np.bincount(lpec.rows, np.minimum(*ends), m)
    most = np.bincount(lpec.rows, np.maximum(*ends), m)
    return np.asarray((least < lpec.row_lower) | (most > lpec.row_upper))


def _substituted(lpec: Lpec, limiting: Mask) -> tuple[Lpec, Substitution] | None:
    """Turns rows of one variable into bounds, and solves equations of two for a private one."""
    live = limiting[lpec.rows]
    rows, columns, values = lpec.rows[live], lpec.columns[live], lpec.values[live]
    length = np.bincount(rows, minlength=len(limiting))
    equation = lpec.row_lower == lpec.row_upper
    if (limiting & (length != 1) & ~((length == 2) & equation)).any():
        return None
    lower, upper, cost = lpec.lower.copy(), lpec.upper.copy(), lpec.cost.copy()

    def confine(variables: Indices, one_end: Vector, other_end: Vector) -> None:
        np.maximum.at(lower, variables, np.minimum(one_end, other_end))
        np.minimum.at(upper, variables, np.maximum(one_end, other_end))

    alone = length[rows] == 1
    single, slope = rows[alone], values[alone]
    confine(columns[alone], lpec.row_lower[single] / slope, lpec.row_upper[single] / slope)

    entries = np.flatnonzero(~alone)
    twins = entries[np.argsort(rows[entries], kind="stable")].reshape(-1, 2)
    private = np.bincount(columns[~alone], minlength=len(cost))[columns[twins]] == 1
    gone, stays = np.where(private[:, :1], twins, twins[:, ::-1])[private.any(axis=1)].T
    eliminated, kept = columns[gone], columns[stays]
    factor, offset = -values[stays] / values[gone], lpec.row_lower[rows[gone]] / values[gone]
    confine(kept, (lower[eliminated] - offset) / factor, (upper[eliminated] - offset) / factor)
    np.add.at(cost, kept, cost[eliminated] * factor)
    cost[eliminated] = 0.0

    target, times, plus = np.arange(len(cost)), np.ones(len(cost)), np.zeros(len(cost))
    target[eliminated], times[eliminated], plus[eliminated] = kept, factor, offset
    index = lpec.pairs.index
    pairs = Complementarity(
        target[index],
        lpec.pairs.sign * np.sign(times[index]),
        (lpec.pairs.bound - plus[index]) / times[index],
    )
    done = ~limiting
    done[single] = done[rows[gone]] = True
    shorter = replace(
        lpec,
        cost=cost,
        lower=lower,
        upper=upper,
        row_lower=np.where(done, -np.inf, lpec.row_lower),
        row_upper=np.where(done, np.inf, lpec.row_upper),
        pairs=pairs,
    )
    return shorter, (eliminated, kept, factor, offset)

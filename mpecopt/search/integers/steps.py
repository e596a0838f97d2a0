"""Steps of ±1 in one integer, which grow longer while they pay."""

import numpy as np

from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box
from mpecopt.search.integers.subproblems import Subproblems

LARGEST = 1e15  # integers are exact in floating point up to 9e15


def descend(subproblems: Subproblems, implied: Implied, limit: float) -> bool:
    """Moves the best point. Returns whether all its steps were tried before the work ran out."""
    moves = [(place, sign) for place in range(len(subproblems.lattice.indices)) for sign in (1, -1)]
    turn = failures = 0
    while failures < len(moves):
        if subproblems.work >= limit:
            return False
        place, sign = moves[turn % len(moves)]
        stride = 1
        while _improves(subproblems, implied, place, sign * stride):
            stride *= 2
        if stride == 1:
            turn, failures = turn + 1, failures + 1
        else:
            failures = 0
    return True


def _improves(subproblems: Subproblems, implied: Implied, place: int, stride: int) -> bool:
    if (best := subproblems.best) is None:
        return False
    box, values = subproblems.lattice.box, subproblems.lattice.values(best.point)
    lowest, highest = max(box.lower[place], -LARGEST), min(box.upper[place], LARGEST)
    target = np.clip(values[place] + stride, lowest, highest)
    if (target - values[place]) * stride <= 0:
        return False
    values[place] = target
    if implied.tightened(Box(values, values)):
        subproblems.at(values, best)
    return subproblems.best is not best

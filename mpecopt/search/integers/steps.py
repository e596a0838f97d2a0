"""Steps of ±1 in one integer, which grow longer while they pay."""

import numpy as np

from mpecopt.search.integers.implied import Implied
from mpecopt.search.integers.lattice import Box
from mpecopt.search.integers.trials import Trials

LARGEST = 1e15  # whole numbers are exact in floating point up to 9e15


def descend(trials: Trials, implied: Implied, limit: float) -> bool:
    """Moves the best point. Returns whether all its steps were tried before the work ran out."""
    moves = [(place, sign) for place in range(len(trials.lattice.indices)) for sign in (1, -1)]
    turn = failures = 0
    while failures < len(moves):
        if trials.work >= limit:
            return False
        place, sign = moves[turn % len(moves)]
        stride = 1
        while _improves(trials, implied, place, sign * stride):
            stride *= 2
        if stride == 1:
            turn, failures = turn + 1, failures + 1
        else:
            failures = 0
    return True


def _improves(trials: Trials, implied: Implied, place: int, stride: int) -> bool:
    if (best := trials.best) is None:
        return False
    box, values = trials.lattice.box, trials.values(best)
    lowest, highest = max(box.lower[place], -LARGEST), min(box.upper[place], LARGEST)
    target = np.clip(values[place] + stride, lowest, highest)
    if (target - values[place]) * stride <= 0:
        return False
    values[place] = target
    if implied.tightened(Box(values, values)):
        trials.at(values, best)
    return trials.best is not best

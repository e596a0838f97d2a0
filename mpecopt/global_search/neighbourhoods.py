"""Bounds that leave a few pairs open around a point, and hold the others on their sides.

This is the progressive MIP of Fang, Liu and Pang, with a random choice of the pairs.
"""

import numpy as np

from mpecopt.problem import Mask, Vector
from mpecopt.scip.program import Program

FIRST_COUNT, FEWEST, GROWTH = 15, 4, 1.25  # of open pairs and integers
ZERO = 1e-7  # a pair whose larger side is under this is biactive, and always open
REACHES = (1.0, 10.0, 0.3)  # of a box, relative to each variable's size


class Neighbourhoods:
    def __init__(self, program: Program, seed: int) -> None:
        self._program, self._random, self._turn = program, np.random.default_rng(seed), 0
        self._count: float = FIRST_COUNT
        self._in_vain = 0  # searches in a row with everything open
        terms, self._curved = program.terms, np.zeros(len(program.lower), bool)
        self._curved[np.r_[terms.one[terms.other >= 0], terms.other[terms.other >= 0]]] = True
        self._curved[[int(k) for name, _, k in program.operations if name == "variable"]] = True

    @property
    def exhausted(self) -> bool:
        return self._in_vain >= len(REACHES)

    def around(self, v: Vector, boxed: bool) -> tuple[Vector, Vector]:
        """A box gives the relaxation the finite bounds that the model lacks."""
        program, self._turn = self._program, self._turn + 1
        lower, upper, sides = program.lower.copy(), program.upper.copy(), v[program.pairs]
        if boxed:
            reach = REACHES[self._turn % len(REACHES)] * np.maximum(np.abs(v), 1.0)
            reach = np.where(program.whole, np.ceil(reach), reach)
            reach[~self._curved & self._curved.any()] = np.inf
            lower, upper = np.maximum(lower, v - reach), np.minimum(upper, v + reach)
        held = np.where(sides[0] > sides[1], program.pairs[1], program.pairs[0])
        upper[held[~self._open(sides)]] = 0.0
        whole = self._random.permutation(np.flatnonzero(program.whole))[int(self._count) :]
        lower[whole] = upper[whole] = v[whole].round()
        return np.minimum(lower, upper), upper

    def adapt(self, solved: bool, gained: bool) -> None:
        """Towards the size at which half of the searches end within their nodes."""
        most = max(self._program.pairs.shape[1], int(self._program.whole.sum()))
        self._in_vain = self._in_vain + 1 if self._count >= most and not gained else 0
        count = self._count * GROWTH if solved else self._count / GROWTH
        self._count = max(min(count, most), FEWEST)

    def _open(self, sides: Vector) -> Mask:
        """A pair whose positive side is small is the likeliest to turn. The rules take turns,
        since each alone ends at points that another one leaves."""
        larger, first = sides.max(axis=0), sides[0] > sides[1]
        biactive, rank = larger < ZERO, np.zeros(len(larger))
        for group in (first & ~biactive, ~first & ~biactive):
            order = 1.0 + larger[group].argsort(kind="stable").argsort(kind="stable")
            rank[group] = (order, order / max(len(order), 1), order, len(order))[self._turn % 4]
        chosen = np.argsort(rank * self._random.random(len(rank)), kind="stable")
        biactive[chosen[: int(self._count) + biactive.sum()]] = True
        return np.asarray(biactive)

"""Bounds that leave a few pairs open around a point, and hold the others on their sides.

This is the progressive MIP of Fang, Liu and Pang, with a random choice of the pairs.
"""

from functools import cached_property

import numpy as np

from mpecopt.expressions.walks import variables_of
from mpecopt.problem import Mask, Vector
from mpecopt.scip.program import Program
from mpecopt.scip.solver import ScipPoint

FIRST_COUNT, FEWEST, GROWTH = 15, 4, 1.25  # of open pairs and integers
ZERO = 1e-7  # a pair whose larger side is under this is biactive, and always open
REACHES = (1.0, 10.0, 0.3)  # of a box, relative to each variable's size
# Pairs fall into two groups by their positive side. Sizes say little in the smaller group, which
# is often the follower's active set. This is how often each group's sizes are ignored.
BLIND = (0.65, 0.05)
AS_STATED = 0.9  # how often sizes are in the user's units, which suit pairs of one kind better
STALL = 15  # after so many searches without a gain, a detour starts from the first point again
FULL_GAIN = 0.01  # relative; it makes up for all of those searches


class Neighbourhoods:
    def __init__(self, program: Program, seed: int) -> None:
        self._program, self._seed, self._turn = program, seed, 0
        self._count: float = FIRST_COUNT
        self._stalled, self._in_vain = 0.0, 0  # the latter with everything open
        self._first: ScipPoint | None = None
        self._detour: ScipPoint | None = None
        terms, self._curved = program.terms, np.zeros(len(program.lower), bool)
        self._curved[np.r_[terms.one[terms.other >= 0], terms.other[terms.other >= 0]]] = True
        self._curved[variables_of(formula.node for formula in program.formulas)] = True

    @cached_property
    def _random(self) -> "np.random.Generator":
        return np.random.default_rng(self._seed)  # slow to import, and a small model needs none

    @property
    def exhausted(self) -> bool:
        return self._in_vain >= len(REACHES)

    @property
    def opens_all(self) -> bool:
        return len(self._program.pairs[0]) + int(self._program.integer.sum()) <= FIRST_COUNT

    def centre(self, best: ScipPoint) -> ScipPoint:
        self._first = self._first or best
        if self._stalled >= STALL:
            self._detour, self._stalled = self._first, 0
        on_detour = self._detour and self._detour.value > best.value
        return self._detour if self._detour and on_detour else best

    def around(self, v: Vector, boxed: bool) -> tuple[Vector, Vector]:
        """A box gives the relaxation the finite bounds that the model lacks."""
        program, self._turn = self._program, self._turn + 1
        lower, upper, sides = program.lower.copy(), program.upper.copy(), v[program.pairs]
        if boxed:
            reach = REACHES[self._turn % len(REACHES)] * np.maximum(np.abs(v), 1.0)
            reach = np.where(program.integer, np.ceil(reach), reach)
            reach[~self._curved & self._curved.any()] = np.inf
            lower, upper = np.maximum(lower, v - reach), np.minimum(upper, v + reach)
        held = np.where(sides[0] > sides[1], program.pairs[1], program.pairs[0])
        upper[held[~self._open(sides)]] = 0.0
        integer = self._random.permutation(np.flatnonzero(program.integer))[int(self._count) :]
        lower[integer] = upper[integer] = v[integer].round()
        return np.minimum(lower, upper), upper

    def learn(self, solved: bool, centre: ScipPoint, lower: ScipPoint | None) -> None:
        """The count moves towards one at which half of the searches end within their nodes."""
        gain = 1 - lower.value / centre.value if lower and centre.value else 1.0
        most = max(self._program.pairs.shape[1], int(self._program.integer.sum()))
        self._in_vain = self._in_vain + 1 if self._count >= most and not lower else 0
        self._count = max(min(self._count * (GROWTH if solved else 1 / GROWTH), most), FEWEST)
        # Small gains may go on for long in a basin that is not the lowest, so they buy little time.
        self._stalled = (
            max(self._stalled - STALL * abs(gain) / FULL_GAIN, 0) if lower else self._stalled + 1
        )
        if lower and self._detour:
            self._detour = lower

    def _open(self, sides: Vector) -> Mask:
        """A pair whose positive side is small is the likeliest to turn."""
        larger, first, random = sides.max(axis=0), sides[0] > sides[1], self._random
        is_open, rank = larger < ZERO, np.zeros(len(larger))
        groups = sorted((first & ~is_open, ~first & ~is_open), key=np.count_nonzero)
        if random.random() < AS_STATED:
            larger = larger * np.where(first, *self._program.units[self._program.pairs])
        for group, blind in zip(groups, BLIND, strict=True):
            order = 1.0 + larger[group].argsort(kind="stable").argsort(kind="stable")
            jittered = order * random.uniform(0.15, 1.2, len(order))
            order = random.permutation(order) if random.random() < blind else jittered
            rank[group] = order * np.exp(random.uniform(-1, 1))
        is_open[np.argsort(rank, kind="stable")[: int(self._count) + is_open.sum()]] = True
        return np.asarray(is_open)

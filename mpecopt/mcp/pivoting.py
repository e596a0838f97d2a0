"""Complementary pivoting on the linearisation of an MCP: block by block, and path after path."""

from __future__ import annotations  # numpy.random is slow to import

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from mpecopt.linear.singular import Singular
from mpecopt.mcp.lemke import Guess, LemkePath
from mpecopt.mcp.system import Lcp, Mcp, McpSolution, Watch
from mpecopt.problem import Vector

OVERHEAD = 1000  # a pivot on the smallest block costs as much as this many variables
SETUP = 5  # a path costs as much as this many pivots before its first one
PATH_LENGTH = 10  # pivots for each variable; a new path is a better bet than a longer one
RESTARTS = 60  # or fewer, where a new guess's basis costs less than they do
GUESSED = 50  # variables at most, since a large random basis is nearly always singular
MOST_PIVOTS = 20  # for each entry of a block's matrix, so that a small one is given up soon
ACCURACY = 1e-9  # relative to the terms; a path that ends further off has gone astray


def pivot(mcp: Mcp, x: Vector, work: float, seed: int, watch: Watch) -> McpSolution:
    """`work` limits the pivots times their blocks' sizes."""
    values, jacobian = mcp.function(x), mcp.jacobian(x)
    scale = 1 / jacobian.row_sizes()
    matrix, values = jacobian.rows_times(scale), values * scale
    unit = 1 / matrix.transposed.row_sizes()
    matrix = replace(matrix, values=matrix.values * unit[matrix.columns])
    lower, upper = (mcp.lower - x) / unit, (mcp.upper - x) / unit  # z is the step from x
    search = _PivotSearch(work, np.random.default_rng(seed), lambda pivots: watch(pivots, x))
    step = np.zeros(mcp.size)
    with np.errstate(all="ignore"):  # a path that overflows fails the check at its end
        for members, block in matrix.blocks():
            lcp, order = Lcp(block, values[members], lower[members], upper[members]).oriented()
            if (z := search.solve(lcp)) is None:
                return McpSolution(x, False, search.pivots)
            step[members] = z[order]
    return McpSolution(mcp.clip(x + unit * step), True, search.pivots)


@dataclass
class _PivotSearch:
    work: float  # that is left
    random: np.random.Generator
    watch: Callable[[int], None]
    pivots: int = 0

    def solve(self, lcp: Lcp) -> Vector | None:
        """The first path starts from the bounds that z = 0 suggests. The second is Lemke's own,
        which solves every monotone problem that has a solution. Then these alternate with random
        guesses. Each but the first is restarted from where its last path came closest.
        """
        size, (_, q, lower, upper) = lcp.matrix.size, lcp
        if _solves(lcp, np.zeros(size)):
            return np.zeros(size)
        free, price = np.isinf(lower) & np.isinf(upper), size + OVERHEAD
        left = MOST_PIVOTS * (size + 2) ** 2
        restarts, share = min(2 + size // SETUP, RESTARTS), min(GUESSED / size, 1.0)
        for attempt in count():
            inside = free if attempt else (lower < -q) & (-q < upper)
            if attempt and attempt % 2 == 0:
                inside = free | (self.random.random(size) < self.random.uniform(0, share))
            guess = Guess(inside, upper < -lower)
            for _ in range(restarts if attempt else 1):
                if (limit := min(left, self.work // price, PATH_LENGTH * (size + 5))) <= 0:
                    return None
                path = LemkePath(lcp, self.random, lambda pivots: self.watch(self.pivots + pivots))
                try:
                    z = path.follow(guess, int(limit))
                except Singular:
                    z = None
                self.pivots += path.pivots
                left -= path.pivots + SETUP
                self.work -= (path.pivots + SETUP) * price
                if z is not None and _solves(lcp, z):
                    return z
                if path.closest is None:
                    break
                guess = path.closest
        return None


def _solves(lcp: Lcp, z: Vector) -> bool:
    miss = np.abs(np.clip(lcp.matrix @ z + lcp.q, z - lcp.upper, z - lcp.lower)).max()
    return bool(miss <= ACCURACY * np.abs(lcp.q).max())

"""One step along the central path: Mehrotra's predictor and corrector, then Gondzio's correctors.

All solve Newton's equations with the same factors, and differ in the products g w that they aim at.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.sparse import maxima, sums
from mpecopt.mcp.system import Mcp
from mpecopt.problem import Indices, Vector

LONG = 0.9  # a shorter step is corrected, and stops well before the boundary
CORRECTORS = 3
AMBITION = 0.3  # how much longer a corrector tries to make the step
SPREAD = 10.0  # the products that it leaves alone are within this factor of their target
# The share of the way to the boundary: for a short step, and then 1 - μ within these limits.
CAUTIOUS, BOLD, BOLDEST = 0.9, 0.99, 0.9999


class Sides:
    """The finite bounds of an MCP, and the independent blocks that its variables belong to."""

    def __init__(self, mcp: Mcp, block_of_variable: Indices) -> None:
        low, high = np.flatnonzero(np.isfinite(mcp.lower)), np.flatnonzero(np.isfinite(mcp.upper))
        self.variables = np.concatenate([low, high])
        self.signs = np.repeat([1.0, -1.0], [len(low), len(high)])
        self.bounds = np.concatenate([mcp.lower[low], mcp.upper[high]])
        self.block_of_variable, self.block = block_of_variable, block_of_variable[self.variables]
        self.blocks = 1 + int(block_of_variable.max())
        self.counts = np.maximum(np.bincount(self.block, minlength=self.blocks), 1)

    def total(self, values: Vector) -> Vector:
        """For each variable, over its sides."""
        return sums(self.variables, values, len(self.block_of_variable))

    def mean(self, values: Vector) -> Vector:
        """For each block, over its sides."""
        return sums(self.block, values, self.blocks) / self.counts


class PrimalDual(NamedTuple):
    """A point, or a step."""

    x: Vector
    gaps: Vector  # from each side; they become too small for x to show them
    multipliers: Vector


def direction(
    sides: Sides, now: PrimalDual, values: Vector, solve: Callable[[Vector], Vector]
) -> tuple[PrimalDual, Vector]:
    """The step, and how far each block may take it. `values` is F, and `solve` has the factors."""
    (_, gaps, multipliers), block = now, sides.block

    def towards(products: Vector) -> PrimalDual:
        change = solve(sides.total(sides.signs * products / gaps) - values)
        opening = sides.signs * change[sides.variables]
        return PrimalDual(change, opening, (products - multipliers * opening) / gaps - multipliers)

    def longest(step: PrimalDual, share: Vector | float = 1.0) -> Vector:
        rates = np.maximum(-step.gaps / gaps, -step.multipliers / multipliers)
        return np.minimum(share / maxima(block, rates, sides.blocks), 1.0)

    def products_at(lengths: Vector, step: PrimalDual) -> Vector:
        length = lengths[block]
        return np.asarray((gaps + length * step.gaps) * (multipliers + length * step.multipliers))

    mu, affine = sides.mean(gaps * multipliers), towards(np.zeros(len(gaps)))
    lengths = longest(affine)
    target = (mu * np.minimum(sides.mean(products_at(lengths, affine)) / mu, 1.0) ** 3)[block]
    aim = target - lengths[block] * affine.gaps * affine.multipliers
    lengths = longest(step := towards(aim))
    for _ in range(CORRECTORS):
        if lengths.min() >= LONG:
            break
        reached = products_at(np.minimum(lengths + AMBITION, 1.0), step)
        wanted = np.clip(reached, target / SPREAD, target * SPREAD)
        change = np.maximum(wanted - reached, -SPREAD * target)
        if not (gains := longest(other := towards(aim + change)) > lengths).any():
            break
        aim, x = (
            aim + change * gains[block],
            np.where(gains[sides.block_of_variable], other.x, step.x),
        )
        lengths = longest(step := PrimalDual(x, *np.where(gains[block], other[1:], step[1:])))
    return step, longest(step, np.where(lengths < LONG, CAUTIOUS, np.clip(1 - mu, BOLD, BOLDEST)))

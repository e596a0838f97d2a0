"""A piecewise-linear term, as a straight line plus hinges."""

import math
from itertools import pairwise
from typing import NamedTuple

from ampl_driver.algebra.trees import Tree


class Hinge(NamedTuple):
    """bend * max(facing * (argument - point), 0)"""

    point: float
    facing: float
    bend: float


def hinges(term: Tree) -> tuple[float, list[Hinge]]:
    """The slope at zero, where the term is zero, and hinges that face away from there."""
    numbers = [each.datum for each in term.operands[:-1]]
    slopes, points = numbers[0::2], numbers[1::2]
    return slopes[sum(point < 0 for point in points)], [
        Hinge(point, -1.0 if point < 0 else 1.0, after - before)
        for point, (before, after) in zip(points, pairwise(slopes), strict=True)
        if after != before and math.isfinite(point)
    ]

"""Whether a small cone with pairs has a descent direction, decided without rounding."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def steepest_ray(gradient, pairs, rows):
    """The least gradient @ d / |gradient| @ d over the rays of d >= 0, rows @ d <= 0 and the pairs.

    Each branch is a face of the cone without pairs, so its extreme rays are among that cone's.
    """
    n, cost = len(gradient), [Fraction(each) for each in gradient]
    normals = [[Fraction(each) for each in row] for row in np.vstack([rows, -np.eye(n)])]
    least = Fraction(0)
    for active in combinations(normals, n - 1):
        ray = _kernel(active, n)
        ray = ray and (ray if sum(ray) > 0 else [-each for each in ray])
        if not ray or any(_dot(normal, ray) > 0 for normal in normals):
            continue
        if _dot(cost, ray) < 0 and not any(ray[2 * k] and ray[2 * k + 1] for k in range(pairs)):
            least = min(least, _dot(cost, ray) / _dot(map(abs, cost), ray))
    return least


def _dot(one, other):
    return sum(a * b for a, b in zip(one, other, strict=True))


def _kernel(rows, n):
    """A vector that spans it, if it is a line."""
    rows, pivots = [list(row) for row in rows], []
    for column in range(n):
        rank = len(pivots)
        if (found := next((i for i in range(rank, n - 1) if rows[i][column]), None)) is None:
            continue
        rows[rank], rows[found] = rows[found], rows[rank]
        rows[rank] = [each / rows[rank][column] for each in rows[rank]]
        for i in range(n - 1):
            if i != rank and (factor := rows[i][column]):
                rows[i] = [a - factor * b for a, b in zip(rows[i], rows[rank], strict=True)]
        pivots.append(column)
    if len(pivots) < n - 1:
        return None
    (free,) = set(range(n)) - set(pivots)
    return [Fraction(1) if j == free else -rows[pivots.index(j)][free] for j in range(n)]

"""Small tools for matrices given as triples."""

import math
from collections.abc import Callable

import numpy as np

from mpecopt.problem import Indices, Vector

EPSILON = float(np.finfo(float).eps)
DENSE = 400  # up to so many columns, a dense factorisation costs little
DEPENDENT = 1e-7  # rows of length 1 that are independent by less count as dependent
GOLDEN = (math.sqrt(5) - 1) / 2


def sums(places: Indices, values: Vector, size: int) -> Vector:
    return np.asarray(np.bincount(places, values, size), float)


def maxima(places: Indices, values: Vector, size: int) -> Vector:
    """The largest value at each place, or 0."""
    largest = np.zeros(size)
    np.maximum.at(largest, places, values)
    return largest


def distinct(indices: Indices) -> Indices:
    """As `np.unique`, which takes as long to import its masked arrays as a small model to solve."""
    return np.flatnonzero(np.bincount(indices))


def uneven(size: int, turn: int = 1) -> Vector:
    """Fixed numbers from 0.5 to 1 without a pattern, so that their differences do not cancel."""
    return np.asarray(0.5 + 0.5 * (GOLDEN * turn * np.arange(turn, size + turn) ** 2 % 1), float)


def components(size: int, one_end: Indices, other_end: Indices) -> Indices:
    """For each node of a graph, the lowest node that it is connected to."""
    label = np.arange(size)
    while (apart := label[one_end] != label[other_end]).any():
        one_end, other_end = label[one_end[apart]], label[other_end[apart]]
        np.minimum.at(label, np.maximum(one_end, other_end), np.minimum(one_end, other_end))
        while ((higher := label[label]) != label).any():
            label = higher
    return label


def component_numbers(size: int, one_end: Indices, other_end: Indices) -> Indices:
    """The same, with the components numbered from 0."""
    label = components(size, one_end, other_end)
    return np.asarray(np.cumsum(label == np.arange(size)) - 1)[label]


def least_squares(
    rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int]
) -> Callable[[Vector], Vector]:
    """A function that gives the shortest d that brings A d nearest to its argument."""
    height, width = shape
    if max(shape) <= DENSE:
        matrix = sums(rows * width + columns, values, height * width).reshape(shape)
        inverse = np.linalg.pinv(matrix, DEPENDENT)
        return lambda target: inverse @ target
    from mpecopt.linear.least_squares import LeastSquares

    return LeastSquares().solver(rows, columns, values, shape, DEPENDENT)

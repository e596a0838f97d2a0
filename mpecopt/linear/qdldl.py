"""LDLᵀ without pivoting, by the C functions of QDLDL and AMD in the package `qdldl`.

That package's Python class imports scipy, which takes longer than most solves, and it copies the
whole factor to show the pivots.
"""

import ctypes
from ctypes import c_int64, c_void_p
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from mpecopt.problem import Indices, Vector

# How many arrays follow the order of the matrix. AMD has this name only with 64-bit indices.
ARRAYS = {"amd_l_order": 5, "QDLDL_etree": 5, "QDLDL_factor": 13, "QDLDL_solve": 5}


@cache
def library() -> Any:
    """None where the package does not export its C functions, as on Windows."""
    found = find_spec("qdldl")
    if not (found and found.origin):
        return None
    try:
        loaded = ctypes.CDLL(found.origin)
        for name, count in ARRAYS.items():
            function = getattr(loaded, name)
            function.restype, function.argtypes = c_int64, [c_int64, *[c_void_p] * count]
    except (OSError, AttributeError):
        return None
    return loaded


def column_starts(columns: Indices, size: int) -> Indices:
    return np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=size))]).astype(np.int64)


def _addresses(*arrays: Any) -> list[int]:
    return [each.ctypes.data for each in arrays]


class Ordering:
    """The symbolic analysis of one triangle, which is sorted by column and has all its diagonal."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self.size, self.order = size, np.zeros(size, np.int64)
        pattern = column_starts(columns, size), rows.astype(np.int64)
        if (
            ctypes.c_int(library().amd_l_order(size, *_addresses(*pattern, self.order), 0, 0)).value
            < 0
        ):
            raise MemoryError("AMD ran out of memory")
        self.place = np.empty(size, np.int64)
        self.place[self.order] = np.arange(size)
        one, other = self.place[rows], self.place[columns]
        upper_columns = np.maximum(one, other)
        self.entries = np.argsort(upper_columns, kind="stable")
        self.rows = np.minimum(one, other)[self.entries]
        self.starts = column_starts(upper_columns, size)
        work, self.counts, self.tree = np.zeros((3, size), np.int64)
        arrays = _addresses(self.starts, self.rows, work, self.counts, self.tree)
        self.fill = int(library().QDLDL_etree(size, *arrays))
        self.operations = float(self.counts @ self.counts.astype(float))


class StaticLdl:
    """It is stable for quasi-definite matrices. For others, the caller must check each solution."""

    def __init__(self, ordering: Ordering) -> None:
        self._ordering, size, fill = ordering, ordering.size, ordering.fill
        self._values = np.zeros(len(ordering.rows))
        self._pivots, inverses, self._solution = np.zeros((3, size))
        factor = np.zeros(size + 1, np.int64), np.zeros(fill, np.int64), np.zeros(fill)
        work = np.zeros(size, np.int64), np.zeros(3 * size, np.int64), np.zeros(size)
        self._arrays = factor, work  # the C functions know them only by their addresses
        self._factor_arguments = _addresses(
            *(ordering.starts, ordering.rows, self._values),
            *(*factor, self._pivots, inverses, ordering.counts, ordering.tree, *work),
        )
        self._solve_arguments = _addresses(*factor, inverses, self._solution)

    def factorise(self, values: Vector) -> int | None:
        """The number of negative eigenvalues, or None after a zero pivot."""
        size = self._ordering.size
        values.take(self._ordering.entries, out=self._values, mode="clip")
        positive = library().QDLDL_factor(size, *self._factor_arguments)
        return None if positive < 0 else size - int(positive)

    def solve(self, right: Vector) -> Vector:
        right.take(self._ordering.order, out=self._solution, mode="clip")
        library().QDLDL_solve(self._ordering.size, *self._solve_arguments)
        return self._solution[self._ordering.place]

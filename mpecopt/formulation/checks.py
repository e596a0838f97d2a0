"""Arrays from what the user gave or a callback returned, or an error that says what is wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpecopt.problem import EvaluationError, Indices, Vector


def vector(name: str, values: ArrayLike, size: int) -> Vector:
    array = np.array(values, float)
    if array.shape not in ((), (size,)) or np.isnan(array).any():
        raise ValueError(f"{name} must be one number or {size} numbers, none of them NaN")
    return np.broadcast_to(array, size).copy()


def indices(name: str, values: ArrayLike, size: int) -> Indices:
    array = np.ravel(values)
    if array.dtype == bool:
        raise ValueError(f"{name} must hold indices, not True and False; numpy.flatnonzero helps")
    if array.size and array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a list or an array of indices")
    if len(fractional := array[array != np.floor(array)]):
        raise ValueError(f"{name} must hold integers, not {fractional[0]}")
    if ((array < 0) | (array >= size)).any():
        raise ValueError(f"{name} has an index outside 0..{size - 1}")
    return array.astype(np.intp)


def subset(name: str, values: ArrayLike, size: int) -> Indices:
    chosen = np.flatnonzero(np.bincount(indices(name, values, size)))
    if np.size(values) == size > len(chosen) and chosen.max() <= 1:
        raise ValueError(
            f"{name} must hold indices, not a mask of 0 and 1; numpy.flatnonzero helps"
        )
    return chosen


def sparsity(
    name: str, structure: tuple[ArrayLike, ArrayLike], height: int, width: int
) -> tuple[Indices, Indices]:
    if len(structure) != 2:
        raise ValueError(f"{name} must be two lists, (rows, columns), not a list of entries")
    rows, columns = indices(name, structure[0], height), indices(name, structure[1], width)
    if len(rows) != len(columns):
        raise ValueError(f"{name} has {len(rows)} rows but {len(columns)} columns")
    return rows, columns


def returned(name: str, size: int, callback: Callable[..., ArrayLike], *arguments: Any) -> Vector:
    if (answer := callback(*arguments)) is None or hasattr(answer, "nnz"):
        kind = "None" if answer is None else "a sparse matrix"
        raise ValueError(f"{name} returned {kind} instead of {size} values")
    values = np.array(answer, float).ravel()
    if len(values) != size:
        raise ValueError(f"{name} returned {len(values)} values instead of {size}")
    if not np.isfinite(values).all():
        raise EvaluationError(f"the {name} callback gave a value that is not finite")
    return values

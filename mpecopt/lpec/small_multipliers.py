"""The multipliers of least ℓ1 norm, as an LP on HiGHS."""

from typing import Any

import highspy
import numpy as np

from mpecopt.lpec.highs import Session
from mpecopt.problem import Indices, Vector

RESIDUAL_COST = 1e8  # so a residual is left only where huge multipliers alone could remove it


def small_multipliers(
    jacobian: tuple[Indices, Indices, Vector],
    gradient: Vector,
    row_ranges: Vector,
    bound_ranges: Vector,
    seconds: float,
) -> Vector | None:
    """A y within its ranges that brings gradient - Jacobian' y within the ranges of the bounds.

    Each end of a range is zero or infinite.
    """
    n, m, (rows, columns, values) = len(gradient), row_ranges.shape[1], jacobian
    # The columns are the positive and the negative parts of y, and then those of the residual.
    each, ones = np.arange(n), np.ones(n)
    owners = np.concatenate([rows, m + rows, 2 * m + each, 2 * m + n + each])
    keys, place = np.unique(owners * n + np.r_[columns, columns, each, each], return_inverse=True)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = 2 * (m + n), n
    lp.col_cost_ = np.repeat([1 / RESIDUAL_COST**0.5, RESIDUAL_COST**0.5], [2 * m, 2 * n])
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.col_upper_ = np.concatenate([row_ranges[1], -row_ranges[0], np.full(2 * n, np.inf)])
    lp.row_lower_, lp.row_upper_ = gradient - bound_ranges[1], gradient - bound_ranges[0]
    matrix: Any = lp.a_matrix_
    matrix.start_, matrix.index_ = np.searchsorted(keys, np.arange(lp.num_col_ + 1) * n), keys % n
    matrix.value_ = np.bincount(place, np.concatenate([values, -values, ones, -ones]))
    highs = Session()
    settings = {"output_flag": False, "small_matrix_value": 1e-12, "time_limit": seconds}
    for name, value in (settings | {"primal_feasibility_tolerance": 1e-9}).items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    parts = np.array(highs.getSolution().col_value)
    return np.asarray(parts[:m] - parts[m : 2 * m])

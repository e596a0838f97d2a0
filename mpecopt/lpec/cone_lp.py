"""An LP on HiGHS whose bounds change between solves, and that may be infeasible or unbounded."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from mpecopt.lpec.highs import Session, Status
from mpecopt.problem import Vector

SETTINGS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-11,
}


class NoMinimum(Enum):
    INFEASIBLE, UNBOUNDED, UNKNOWN = auto(), auto(), auto()


class LpMinimum(NamedTuple):
    x: Vector
    multipliers: Vector  # cost + multipliers @ (x, rows) is stationary


class ConeLp:
    """`rows` is a CSR matrix. Bounds are on the variables first, and then on the rows."""

    def __init__(self, rows: Any) -> None:
        self._highs = highs = Session()
        for name, value in SETTINGS.items():
            highs.setOptionValue(name, value)
        self._m, self._n = m, n = rows.shape
        highs.addVars(n, np.zeros(n), np.zeros(n))
        highs.addRows(m, np.zeros(m), np.zeros(m), rows.nnz, rows.indptr, rows.indices, rows.data)
        self._row_bounds = np.zeros((2, m))

    def minimise(self, cost: Vector, lower: Vector, upper: Vector) -> LpMinimum | NoMinimum:
        highs, n = self._highs, self._n
        columns, row_bounds = np.arange(n, dtype=np.int32), np.stack([lower[n:], upper[n:]])
        highs.changeColsCost(n, columns, cost)
        highs.changeColsBounds(n, columns, lower[:n], upper[:n])
        for row in np.flatnonzero((row_bounds != self._row_bounds).any(axis=0)).tolist():
            highs.changeRowBounds(row, *row_bounds[:, row])
        self._row_bounds = row_bounds
        for presolve in ("on", "off"):  # presolve can misjudge a degenerate LP
            highs.setOptionValue("presolve", presolve)
            highs.run()
            if (status := highs.getModelStatus()) == Status.kOptimal:
                solution = highs.getSolution()
                duals = np.concatenate([solution.col_dual, solution.row_dual])
                return LpMinimum(np.array(solution.col_value), -duals)
            highs.clearSolver()
        known = {Status.kInfeasible: NoMinimum.INFEASIBLE, Status.kUnbounded: NoMinimum.UNBOUNDED}
        return known.get(status, NoMinimum.UNKNOWN)

"""Linear programs in a step from a point, on the Jacobian of a derived problem there."""

from dataclasses import dataclass

import numpy as np

from mpecopt.formulation.sparse import sums
from mpecopt.lpec.big_m import Milp
from mpecopt.lpec.program import Goal
from mpecopt.problem import Indices, Vector


@dataclass(frozen=True)
class StepProgram:
    """The bounds are on the step, and on the matrix times the step. Each has two rows."""

    bounds: Vector
    row_bounds: Vector
    rows: Indices
    columns: Indices
    values: Vector

    def times(self, step: Vector) -> Vector:
        return sums(self.rows, self.values * step[self.columns], self.row_bounds.shape[1])

    def minimiser(self, cost: Vector, deadline: float, reach: float = np.inf) -> Vector | None:
        """No entry goes beyond `reach`. None if the program is unbounded, or HiGHS fails."""
        from mpecopt.lpec.highs import Highs

        height, (lower, upper) = self.row_bounds.shape[1], np.clip(self.bounds, -reach, reach)
        keys, place = np.unique(self.columns * height + self.rows, return_inverse=True)
        program = Milp(
            cost=(cost := cost / (np.abs(cost).max(initial=0.0) or 1.0)),
            lower=lower,
            upper=upper,
            row_lower=self.row_bounds[0],
            row_upper=self.row_bounds[1],
            starts=np.searchsorted(keys, height * np.arange(len(cost) + 1)),
            rows=keys % height,
            values=sums(place, self.values, len(keys)),
            binaries=0,
            lpec_rows=np.zeros(0, np.intp),
        )
        solver = Highs(program, {"solver": "simplex"}, Goal(0.0, 0.0, 0, deadline))
        return solver.relaxation(lower, upper, cost).columns

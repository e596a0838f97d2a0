"""An NLP as the method sees it: minimise f(v) with r(v) = 0 and bounds on v (WB, equation 1).

v is z, followed by a slack for each inequality. The objective and steep rows are scaled (WB,
Section 3.8). Fixed variables and rows without bounds stay, so that the sparsity does not change.
"""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.sparse import maxima, sums
from mpecopt.problem import Vector

INFINITE = 1e19  # users write such bounds for none
FLATTEST_OBJECTIVE, STEEPEST_OBJECTIVE, STEEPEST_ROW = 1e-7, 100.0, 10.0
USUAL_WEIGHT = 100.0
DAMPING = 1e-5  # keeps the barrier from pushing a variable with one bound to infinity (WB, 3.7)


class State(NamedTuple):
    """A primal-dual point."""

    v: Vector
    gaps: Vector  # of v from each of its bounds
    objective: float
    residuals: Vector  # r(v)
    y: Vector
    duals: Vector  # of the bounds


class Derivatives(NamedTuple):
    gradient: Vector  # by v
    jacobian: Vector  # the entries of the NLP's own
    lagrangian: Vector  # the gradient of f + y @ r


def _objective_size(nlp: Nlp, z: Vector) -> float:
    """What brings the objective's slope into a range where it competes with the barrier."""
    slope = float(np.abs(nlp.gradient(z)[nlp.lower < nlp.upper]).max(initial=0.0))
    if slope >= 1:
        return max(1.0, slope / STEEPEST_OBJECTIVE)
    # Near a minimum, a small slope does not mean a small objective.
    if len(nlp.hessian_structure[0]):
        slope = float(np.abs(nlp.hessian(z, 1.0, np.zeros(len(nlp.row_lower)))).max(initial=slope))
    return min(max(slope, FLATTEST_OBJECTIVE), 1.0) if slope else 1.0


class SlackProgram:
    """Bound k keeps sign[k] * (v[bounded[k]] - bound[k]) positive. It is scaled at z."""

    def __init__(self, nlp: Nlp, z: Vector, weight: float) -> None:
        self.nlp, self.n, self.m = nlp, len(nlp.lower), len(nlp.row_lower)
        rows, columns = nlp.jacobian_structure
        movable = nlp.lower < nlp.upper
        limited = (nlp.row_lower > -INFINITE) | (nlp.row_upper < INFINITE)
        slopes = maxima(rows, np.abs(nlp.jacobian(z)) * movable[columns], self.m)
        size = _objective_size(nlp, z)
        # A weight above the usual ones already allows for a flat objective.
        self.weight = weight / size if size >= 1 else max(weight, min(weight, USUAL_WEIGHT) / size)
        self.row_scales = limited / np.maximum(1.0, slopes / STEEPEST_ROW)
        self._entry_scales = self.row_scales[rows] * movable[columns]

        equations = nlp.row_lower == nlp.row_upper
        self.inequalities = np.flatnonzero(limited & ~equations)
        self._right = np.where(equations, nlp.row_lower, 0.0)
        self.movable = np.concatenate([movable, np.ones(len(self.inequalities), bool)])
        self.lower, self.upper = (
            self._with_slacks(*bounds)
            for bounds in ((nlp.lower, nlp.row_lower), (nlp.upper, nlp.row_upper))
        )
        below, above = (
            np.flatnonzero(np.isfinite(each) & self.movable) for each in (self.lower, self.upper)
        )
        self.below, self.above, self.bounded = below, above, np.concatenate([below, above])
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.bound = np.concatenate([self.lower[below], self.upper[above]])
        self.resolution = np.spacing(np.abs(self.bound)) + 1e-200  # a smaller gap is rounding
        self.damping = DAMPING * self.gathered(self.sign)

    def gathered(self, of_bounds: Vector) -> Vector:
        """For each entry of v, the sum over its bounds."""
        return sums(self.bounded, of_bounds, len(self.lower))

    def gaps(self, v: Vector) -> Vector:
        return np.asarray(np.maximum(self.sign * (v[self.bounded] - self.bound), self.resolution))

    def rows(self, z: Vector) -> Vector:
        return np.asarray((self.nlp.rows(z) - self._right) * self.row_scales)

    def state(self, v: Vector, y: Vector, duals: Vector) -> State:
        """Raises EvaluationError where the functions are undefined."""
        objective = self.weight * self.nlp.objective(v[: self.n])
        residuals = self.rows(v[: self.n])
        residuals[self.inequalities] -= v[self.n :]
        return State(v, self.gaps(v), objective, residuals, y, duals)

    def derivatives(self, z: Vector, y: Vector) -> Derivatives:
        rows, columns = self.nlp.jacobian_structure
        gradient, jacobian = np.zeros(len(self.lower)), self.nlp.jacobian(z) * self._entry_scales
        gradient[: self.n] = self.weight * self.nlp.gradient(z) * self.movable[: self.n]
        pull = np.concatenate([sums(columns, jacobian * y[rows], self.n), -y[self.inequalities]])
        return Derivatives(gradient, jacobian, gradient + pull)

    def hessian(self, state: State) -> Vector:
        if not len(self.nlp.hessian_structure[0]):
            return np.zeros(0)
        return self.nlp.hessian(state.v[: self.n], self.weight, state.y * self.row_scales)

    def _with_slacks(self, of_variables: Vector, of_rows: Vector) -> Vector:
        given = np.concatenate([of_variables, of_rows[self.inequalities]])
        scales = np.concatenate([np.ones(self.n), self.row_scales[self.inequalities]])
        is_none = (np.abs(given) >= INFINITE) & self.movable
        return np.where(is_none, np.copysign(np.inf, given), given * scales)

"""A point with everything that the method asks of it, each evaluated once."""

import math
from functools import cached_property

import numpy as np

from mpecopt.formulation import feasibility
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.problem import EvaluationError, Vector

GOLDEN = (math.sqrt(5) - 1) / 2  # spreads a probe's entries, so that differences do not cancel
PROBE_LENGTHS = (1.0, 0.1, 0.01)  # a shorter probe serves where a longer one leaves the domain


class Point:
    """Raises EvaluationError where the functions or their first derivatives are undefined.

    Everything follows from the user's x alone, so what is proved here holds in the user's model.
    `multipliers` are estimates for the rows of the normal form.
    """

    def __init__(self, form: NormalForm, x: Vector, multipliers: Vector | None = None) -> None:
        model = form.model
        self.form, self.x, self.multipliers = form, x, multipliers
        self.objective = model.objective(x)
        self.user_rows = model.rows(x)
        self.user_jacobian = model.jacobian(x)
        self.gradient = form.padded(model.gradient(x))
        self.z = form.lift(x, self.user_rows)
        self.residuals = feasibility.residuals(model, x, self.user_rows)
        self.infeasibility = self.residuals.worst

    @cached_property
    def jacobian(self) -> Vector:
        return self.form.jacobian(self.user_jacobian)

    @cached_property
    def scale(self) -> float:
        return objective_scale(self.form.model, self.x, self.gradient)

    @property
    def slope_unit(self) -> float:
        """What slopes are measured against."""
        return max(float(np.abs(self.gradient).max(initial=0.0)), self.scale)

    def gain_over(self, old: "Point") -> float:
        """How much lower the objective is here, relative to its size there."""
        return (old.objective - self.objective) / max(old.scale, abs(old.objective))

    def biactive(self, feastol: float) -> int:
        return int(
            feasibility.pair_states(self.form.model, self.x, self.user_rows, feastol)[1].sum()
        )

    def reduced_gradient(self, multipliers: Vector) -> Vector:
        rows, columns = self.form.nlp.jacobian_structure
        return self.gradient + np.bincount(columns, self.jacobian * multipliers[rows], len(self.z))


def objective_scale(model: Model, x: Vector, gradient: Vector) -> float:
    """s: the largest gradient entry at x and at two points up to a unit step away, at most 1.

    It shrinks with the objective, so a tiny objective is not flat everywhere. It does not vanish
    with the gradient at a minimum, so noise there is not descent.
    """
    scale = float(np.abs(gradient).max(initial=0.0))
    offset = 0.25 + 0.75 * (GOLDEN * np.arange(1, model.n + 1) % 1)
    for direction in (offset, -offset):
        for length in PROBE_LENGTHS:
            if scale >= 1.0:
                return 1.0
            # Stop halfway to a bound, where a root or a logarithm may be arbitrarily steep.
            probe = np.clip(x + length * direction, (x + model.lower) / 2, (x + model.upper) / 2)
            try:
                scale = max(scale, float(np.abs(model.gradient_alone(probe)).max(initial=0.0)))
                break
            except EvaluationError:
                continue
    return min(scale, 1.0) or 1.0

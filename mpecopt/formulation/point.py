"""A point with everything that the method asks of it, each evaluated once."""

from functools import cached_property

import numpy as np

from mpecopt.formulation import curvature_estimates, fading
from mpecopt.formulation.curvature_estimates import CurvatureEstimates
from mpecopt.formulation.feasibility import Feasibility, tolerances
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.sparse import sums
from mpecopt.formulation.starts import Start
from mpecopt.problem import Indices, Vector

TOUCH = 1e-5  # of a variable's scale factor


class Point:
    """Raises EvaluationError where the functions or their first derivatives are undefined.

    Everything follows from the model's x alone, so what is proved here holds in the user's model.
    `multipliers` are estimates for the rows of the normal form. `convex` says that the NLP solver
    met no negative curvature on the branch here.
    """

    def __init__(
        self, form: NormalForm, x: Vector, multipliers: Vector | None = None, convex: bool = False
    ) -> None:
        model, x = form.model, x.copy()
        nearly = model.binaries[np.abs(x - x.round())[model.binaries] <= model.feastol]
        x[nearly] = x[nearly].round() + 0.0
        self.form, self.x, self.multipliers, self.convex = form, x, multipliers, convex
        self.objective = model.objective(x)
        self.model_rows = model.rows(x)
        self.model_gradient, self.model_jacobian = model.gradient(x), model.jacobian(x)
        self.gradient = form.gradient(self.model_gradient)
        self.z = form.lift(x, self.model_rows)
        self.tolerances = tolerances(model, x, self.model_jacobian)
        self.feasibility = Feasibility(model, x, self.model_rows, self.tolerances)
        self.infeasibility = self.feasibility.worst  # in the model's terms, so only for steering

    @cached_property
    def feasible(self) -> bool:
        return self.feasibility.holds and not len(self.fading_rows)

    @cached_property
    def fading_rows(self) -> Indices:
        """Of the model: those that only seem to hold, since they fade as a variable runs away."""
        return self.form.kept_rows[fading.fading_rows(self)]

    @cached_property
    def jacobian(self) -> Vector:
        return self.form.jacobian(self.model_jacobian)

    @cached_property
    def rows(self) -> Vector:
        return self.form.rows(self.z, self.model_rows)

    @cached_property
    def scales(self) -> Vector:
        """The scale factor of each entry of z here."""
        scales = self.form.model.sizes(self.x)
        scales, width = (
            self.form.sizes(scales, self._reach(scales)),
            self.form.nlp.upper - self.form.nlp.lower,
        )
        slacks = self.form.lift(0 * self.x, self.model_rows)
        return np.minimum(np.maximum(scales, slacks), np.where(width > 0, width, np.inf))

    def scales_for(self, steps: Vector | float) -> Vector:
        """How far each entry of z can go if x moves by at most these steps."""
        scales = np.full(len(self.x), steps)
        return self.form.least_sizes(scales, self._reach(scales))

    @cached_property
    def near(self) -> Vector:
        """The distance from a bound that counts as zero, for each entry of z."""
        tolerance = self.form.least_sizes(*self.tolerances)
        size = np.abs(self.form.lift(self.form.model.magnitudes(self.x), self.model_rows))
        return np.minimum(tolerance, self.form.model.feastol * self.scales + np.spacing(size))

    @cached_property
    def touching(self) -> Vector:
        """The distance within which a bound of the model may have a multiplier.

        A certificate allows one on a bound that its narrowest trust region reaches.
        """
        model = self.form.model
        reached = np.minimum(model.feastol / model.scaling.variables, TOUCH * model.sizes(self.x))
        return np.maximum(self.tolerances.variables, reached)

    @cached_property
    def row_near(self) -> Vector:
        """The same for each row of the normal form."""
        form, (rows, columns) = self.form, self.form.nlp.jacobian_structure
        reach = sums(rows, np.abs(self.jacobian) * self.scales[columns], len(form.kept_rows))
        return np.minimum(self.tolerances.rows[form.kept_rows], form.model.feastol * reach)

    @cached_property
    def settled(self) -> Vector:
        """z with each slack that counts as zero made so. At a feasible point, each pair has one."""
        nlp, pairs, z, near = self.form.nlp, self.form.pairs, self.z, self.near
        z = np.where(
            z - nlp.lower <= near, nlp.lower, np.where(nlp.upper - z <= near, nlp.upper, z)
        )
        if self.feasibility.holds:
            sides = pairs.sides(z) / near[pairs.index]
            smaller = np.stack([sides[0] <= sides[1], sides[0] > sides[1]])
            z[pairs.index[smaller]] = pairs.bound[smaller]
        return np.clip(z, nlp.lower, nlp.upper)

    @cached_property
    def curvature_estimates(self) -> CurvatureEstimates:
        return curvature_estimates.probed(self)

    @property
    def user_x(self) -> Vector:
        return self.form.model.user_x(self.x)

    def as_start(self, multipliers: Vector | None = None, branch: Vector | None = None) -> Start:
        """By default with its own multipliers and branch."""
        duals = self.form.start_duals(self.multipliers if multipliers is None else multipliers)
        states = self.feasibility.pair_states.astype(float) if branch is None else branch
        return Start(self.user_x, duals, states)

    def in_user_terms(self) -> tuple[float, float]:
        """The objective and the largest violation."""
        return self.form.model.user_objective(self.objective), self.feasibility.residuals().worst

    def gain_over(self, old: "Point") -> float:
        """How much lower the objective is here, relative to its size there."""
        size = max(self.form.model.objective_scale, abs(old.objective))
        return (old.objective - self.objective) / size

    def reduced_gradient(self, multipliers: Vector) -> Vector:
        rows, columns = self.form.nlp.jacobian_structure
        return self.gradient + sums(columns, self.jacobian * multipliers[rows], len(self.z))

    def duals(self, multipliers: Vector) -> Vector:
        """AMPL's, of all the model's rows."""
        return self.form.duals(self.x, multipliers, *self.tolerances)

    def _reach(self, scales: Vector) -> Vector:
        """A slack goes as far as its row can take it."""
        model, (rows, columns) = self.form.model, self.form.model.jacobian_structure
        reach = sums(rows, np.abs(self.model_jacobian) * scales[columns], model.m)
        return np.where(reach > 0, reach, model.typical.rows)

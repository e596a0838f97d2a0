"""The integer variables of a problem, and its continuous restrictions."""

from typing import NamedTuple

import numpy as np

from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.problem import Vector


class Box(NamedTuple):
    """Integer or infinite bounds, one of each for each integer variable, in the user's units."""

    lower: Vector
    upper: Vector

    @property
    def is_point(self) -> bool:
        return bool((self.lower == self.upper).all())

    def nearest(self, values: Vector) -> Vector:
        return np.asarray(np.clip(values.round(), self.lower, self.upper) + 0.0)

    def holds(self, values: Vector) -> bool:
        return bool(((self.lower <= values) & (values <= self.upper)).all())


class Lattice:
    """`indices` are the integers and the binaries, which are searched in the same way."""

    def __init__(self, form: NormalForm) -> None:
        self.form, model = form, form.model
        self.indices = model.integers
        self.lower, self.upper = model.user_x(model.lower), model.user_x(model.upper)
        self.box = Box(self.lower[self.indices], self.upper[self.indices])
        self.relaxation = form.restricted(model.relaxed())

    def within(self, box: Box) -> NormalForm:
        """The continuous problem on a box."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.indices], upper[self.indices] = box
        return self.relaxation.restricted(self.relaxation.model.within(lower, upper))

    def fixed_near(self, x: Vector) -> NormalForm:
        """The same with each integer fixed at its nearest value."""
        values = self.box.nearest(x[self.indices])
        return self.within(Box(values, values))

    def values(self, point: Point) -> Vector:
        return np.asarray(point.user_x[self.indices])

    def unrelaxed(self, point: Point) -> Point:
        """The same point in the user's problem, where it is feasible only if it is integral."""
        return Point(self.form, self.form.model.scaled_x(point.user_x))

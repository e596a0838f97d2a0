"""The integer variables of a problem, and the way to its continuous restrictions and back."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.feasibility import WORST_NAMED
from mpecopt.formulation.model import Model
from mpecopt.problem import Pairs, Problem, Vector
from mpecopt.result import Result, Violation

BOUND_ROUNDING = 1e-9  # a bound this near a whole number, such as 0.3 / 0.1, means that number


class Box(NamedTuple):
    """Whole or infinite bounds, one of each for each integer."""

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

    def __init__(self, model: Model) -> None:
        self.model = model
        self.indices = np.union1d(model.integers, model.binaries)
        self.box = Box(
            np.ceil(model.lower[self.indices] - BOUND_ROUNDING) + 0.0,
            np.floor(model.upper[self.indices] + BOUND_ROUNDING),
        )
        self.relaxed = replace(
            model.problem,
            integers=(),
            binaries=(),
            lower=model.lower,
            upper=model.upper,
        )

    def without_value(self) -> str:
        """Names the first integer that can have no value, if there is one."""
        for index in self.indices[self.box.lower > self.box.upper]:
            return (
                f"no whole number lies between the bounds of {self.model.variable_name(int(index))}"
            )
        return ""

    def within(self, box: Box, start: Vector, near: Result | None = None) -> Problem:
        """The continuous problem on a box. It takes the duals and the branch of `near`."""
        model, lower, upper = self.model, self.model.lower.copy(), self.model.upper.copy()
        lower[self.indices], upper[self.indices] = box
        start = start.copy()
        start[self.indices] = np.clip(start[self.indices], *box)
        problem = self.with_bounds(lower, upper, start)
        if near is None:
            return problem
        moved = start[model.pair_variable] != near.x[model.pair_variable]
        return replace(
            problem, start_duals=near.duals, start_branch=np.where(moved, 0, near.branch)
        )

    def with_bounds(self, lower: Vector, upper: Vector, start: Vector) -> Problem:
        """Only the user's own bounds take part in a pair: a tighter one is a plain bound."""
        model, paired = self.model, self.model.pair_variable
        flags = (
            np.isclose(new[paired], own, rtol=0, atol=BOUND_ROUNDING)
            for new, own in ((lower, model.pair_lower), (upper, model.pair_upper))
        )
        pairs = Pairs(model.pair_row, paired, *flags)
        return replace(self.relaxed, start=start, lower=lower, upper=upper, pairs=pairs)

    def fixed(self, result: Result, values: Vector) -> Result:
        """The result of a problem with the integers fixed at these values, in the user's terms."""
        x, rates = result.x.copy(), result.bound_duals.copy()
        x[self.indices] = values
        # An integer has a dual only where a bound of the user's keeps it from improving.
        slope = self.model.sense * rates[self.indices]
        held = np.where(slope > 0, values == self.box.lower, values == self.box.upper)
        rates[self.indices[~held]] = 0.0
        return replace(result, x=x, bound_duals=rates, global_bound=None)

    def unfixed(self, result: Result) -> Result:
        """A result of the relaxation proves nothing, and is feasible only if it is integral."""
        values, model = result.x[self.indices], self.model
        fractions = np.abs(values - values.round())
        violations = list(result.violations)
        for place in np.argsort(-fractions, kind="stable")[:WORST_NAMED]:
            if fractions[place] > 0:
                index = int(self.indices[place])
                kind = "binary" if index in model.binaries else "integer"
                name, amount = model.variable_name(index), float(fractions[place])
                violations.append(Violation(kind, index, name, amount))
        violations.sort(key=lambda violation: -violation.amount)
        return Result(
            status=result.status,
            x=result.x,
            objective=result.objective,
            duals=np.zeros(model.m),
            bound_duals=np.zeros(model.n),
            feasible=result.feasible and not fractions.any(),
            residuals=replace(
                result.residuals, pairs=max(result.residuals.pairs, float(fractions.max()))
            ),
            violations=tuple(violations[:WORST_NAMED]),
            branch=result.branch,
            biactive=result.biactive,
            detail=result.detail,
        )


def fixed_at(model: Model, x: Vector) -> Problem:
    """The continuous problem that starts at x, with each integer fixed at its nearest value."""
    lattice = Lattice(model)
    values = lattice.box.nearest(x[lattice.indices])
    return lattice.within(Box(values, values), x)

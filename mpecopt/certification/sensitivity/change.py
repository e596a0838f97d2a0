"""How the data change at the fixed point, from one-sided differences between nearby problems."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpecopt.certification.sensitivity.expansion import Expansion
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.formulation.model import Model
from mpecopt.problem import UNDEFINED_AT_PROBE, Mask, Problem, Vector

# Steps are relative to the parameters. Most enter linearly, and a long step is then the most exact.
LONGEST, SHORTENING, SHORTEST = 2.0**-7, 2.0**-7, 1e-10
STRAIGHT = 1e-4  # a second difference this far below the first leaves an error of its square
NOISE = 2e-14  # relative to the terms of a value


@dataclass(frozen=True)
class Change:
    """Scaled rates. A bound's is relative to its quantity, so that it bounds matrix @ step."""

    bounds: Vector  # two rows: lower and upper
    second_order: Vector  # the second derivatives of the same
    objective: float
    gradient: Vector
    jacobian: Any

    def times(self, factor: float) -> "Change":
        return Change(
            self.bounds * factor,
            self.second_order * factor**2,
            self.objective * factor,
            self.gradient * factor,
            self.jacobian * factor,
        )

    def of_lagrangian_gradient(self, multipliers: Vector, weight: float = 1.0) -> Vector:
        on_rows = multipliers[len(self.gradient) :]
        return np.asarray(weight * self.gradient + self.jacobian.T @ on_rows)


def change_of_data(
    at: Expansion,
    problem_at: Callable[[Vector], Problem],
    parameters: Vector,
    direction: Vector,
    active: Mask,
) -> Change:
    """Only the `active` bounds, lower and upper, are differentiated."""
    n, size, (rows, columns) = at.model.n, active.size, at.model.jacobian_structure
    jacobian_units = at.units[n + rows] / at.units[columns]
    matters = active.any(axis=0)[n + rows]

    def data(step: float) -> Vector:
        model = Model(problem_at(parameters + step * direction))
        bounds = np.hstack([[model.lower, model.upper], [model.row_lower, model.row_upper]])
        bounds[:, n + model.pair_row] = 0.0
        slacks = (bounds - np.concatenate([at.x, model.rows(at.x)])) / at.units
        objective = np.append(model.objective(at.x), model.gradient(at.x) * at.units[:n])
        jacobian = model.jacobian(at.x) / jacobian_units * matters
        slacks = np.where(active, slacks, 0.0).ravel()
        return np.concatenate([slacks, objective / at.objective_unit, jacobian])

    here = data(0.0)
    terms = np.abs(here) + np.r_[at.terms, at.terms, np.ones(len(here) - size)]
    first, second = _differences(data, here, NOISE * terms, _steps(parameters, direction))
    return Change(
        bounds=first[:size].reshape(2, -1),
        second_order=second[:size].reshape(2, -1),
        objective=float(first[size]),
        gradient=first[size + 1 : size + 1 + n],
        jacobian=at.scaled_jacobian(first[size + 1 + n :] * jacobian_units),
    )


def rate_of(function: Callable[[Vector], Vector], point: Vector, direction: Vector) -> Vector:
    """The one-sided derivative of any function."""
    here = function(point)
    noise = NOISE * (np.abs(here) + np.abs(point).max(initial=0.0))
    steps = _steps(point, direction)
    return _differences(lambda step: function(point + step * direction), here, noise, steps)[0]


def _steps(parameters: Vector, direction: Vector) -> Iterator[float]:
    sizes, speeds = np.abs(parameters[direction != 0]), np.abs(direction[direction != 0])
    if not len(sizes):
        yield 1.0
        return
    step = LONGEST * 2.0 ** np.floor(np.log2((np.maximum(sizes, 1.0) / speeds).min()))
    while step > SHORTEST * (np.where(sizes, sizes, 1e-5) / speeds).min():
        yield step
        step *= SHORTENING


def _differences(
    data: Callable[[float], Vector], here: Vector, noise: Vector, steps: Iterator[float]
) -> tuple[Vector, Vector]:
    """Each entry's first two derivatives, from the longest step along which it is straight."""
    first, second = np.zeros((2, len(here)))
    waiting = np.ones(len(here), bool)
    for number, step in enumerate(steps):
        try:
            near, far = data(step) - here, data(2 * step) - here
        except UNDEFINED_AT_PROBE:
            continue
        bend, rounding = far - 2 * near, noise + NOISE * np.abs(far)
        straight = np.abs(bend) <= rounding + (number > 0) * STRAIGHT * np.abs(near)
        found = waiting & straight & np.isfinite(bend)
        rise = near - bend / 2
        first[found] = np.where(np.abs(rise) > rounding, rise / step, 0.0)[found]
        second[found] = np.where(np.abs(bend) > rounding, bend / step**2, 0.0)[found]
        if not (waiting := waiting & ~found).any():
            return first, second
    raise SensitivityError("the model's data jump or have no finite derivative in this direction")

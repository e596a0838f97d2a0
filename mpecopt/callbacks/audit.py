"""What is wrong with a model's callbacks at a point, in the user's words."""

import numpy as np

from mpecopt.callbacks.differences import TOLERANCE, Comparison, Function, Mismatch
from mpecopt.formulation.model import Model
from mpecopt.problem import Vector

ASIDE = (0.01, 0.03)  # relative; how far a point in general position lies from the start
BESIDE = 1e-200  # so near a point that only a jump of the gradient shows
KINK_STEP = 1e-4  # relative; over which the objective must bear such a jump out
KINK_SUSPECTS = 8  # how many entries are looked at one by one


class Audit:
    def __init__(self, model: Model) -> None:
        self._model, (rows, columns) = model, model.jacobian_structure
        # The objective is row 0, and the user's rows follow.
        self._first = Function(
            self._values_and_slopes,
            np.append(np.zeros(model.n, np.intp), rows + 1),
            np.append(np.arange(model.n), columns),
        )
        self._linear = np.flatnonzero(np.isin(rows, model.linear_rows))
        self._coefficients: Vector | None = None
        self._start = np.clip(
            np.nan_to_num(model.start, posinf=0, neginf=0), model.lower, model.upper
        )

    def aside(self) -> Vector:
        """A point near the start. At the start itself, wrong terms often vanish and kinks sit."""
        x, model = self._start, self._model
        size = np.where(x == 0, 1.0, np.abs(x))
        up, down = np.minimum(size, model.upper - x), np.minimum(size, x - model.lower)
        share = np.random.default_rng(0).uniform(*ASIDE, model.n)
        return np.asarray(x + share * np.where(up >= down, up, -down))

    def first_order(self, x: Vector, lower: Vector, upper: Vector) -> str:
        """Names a wrong entry of the gradient or the Jacobian, or a row that is not linear."""
        if found := Comparison(self._first, x, lower, upper).mismatch():
            return self._described(found, x)
        if self._coefficients is None:
            self._not_linear(self._start)
        return self._not_linear(x)

    def kink(self, x: Vector, lower: Vector, upper: Vector) -> str:
        """Names a descent that the gradient hides at just this point, as 0 does for x log x."""
        n = self._model.n
        if not (base := self._first.at(x)):
            return ""
        for sign in (1.0, -1.0):
            beside = np.clip(x + sign * np.maximum(4 * np.spacing(abs(x)), BESIDE), lower, upper)
            if not (there := self._first.at(beside)):
                continue
            jumps = np.where(beside != x, sign * (there[1] - base[1])[:n], 0.0)
            steep = np.flatnonzero(jumps < -TOLERANCE * np.abs(base[1][:n]))
            for index in steep[np.argsort(jumps[steep], kind="stable")[:KINK_SUSPECTS]]:
                end = x.copy()
                end[index] += sign * KINK_STEP * max(abs(x[index]), 1.0)
                end = np.clip(end, lower, upper)
                if not (far := self._first.at(end)):
                    continue
                given, secant = base[1][index], (far[0][0] - base[0][0]) / (end - x)[index]
                fall = sign * (far[1][index] - given)
                is_clear = fall < -KINK_STEP * max(abs(given), abs(base[0][0]))
                if is_clear and max(jumps[index], sign * (secant - given)) <= fall / 2:
                    return self._described(Mismatch(0, int(index), given, secant), x)
        return ""

    def second_order(self, x: Vector, lower: Vector, upper: Vector) -> str:
        """Names a wrong entry of the Hessian."""
        model, first = self._model, self._first
        if model.problem.hessian is None:
            return ""
        # No weight is 1, so that one that the callback forgets shows.
        weights = np.random.default_rng(0).uniform(0.3, 0.7, model.m + 1)
        rows, columns = model.hessian_structure
        mirrored = rows != columns

        def evaluate(at: Vector) -> tuple[Vector, Vector]:
            slopes = np.append(model.gradient(at), model.jacobian(at)) * weights[first.rows]
            entries = model.hessian(at, weights[0], weights[1:])
            gradient = np.bincount(first.columns, slopes, model.n).astype(float)
            return gradient, np.append(entries, entries[mirrored])

        second = Function(
            evaluate, np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
        )
        if not (found := Comparison(second, x, lower, upper).mismatch()):
            return ""
        entry = f"({model.variable_name(found.row)}, {model.variable_name(found.column)})"
        if not _has(second, found):
            return f"hessian_structure lacks the entry {entry}"
        return f"the hessian's entry {entry} disagrees with differences of the first derivatives"

    def _values_and_slopes(self, x: Vector) -> tuple[Vector, Vector]:
        model = self._model
        values = np.append(model.objective(x), model.rows(x))
        return values, np.append(model.gradient(x), model.jacobian(x))

    def _described(self, found: Mismatch, x: Vector) -> str:
        model, name = self._model, self._model.variable_name(found.column)
        where = f"where {name} = {x[found.column]:.6g}"
        if found.row == 0:
            given, measured = (model.sense * each + 0.0 for each in (found.given, found.measured))
            return (
                f"the gradient's entry for {name} is {given:.6g}, but differences of the objective "
                f"give {measured:.6g}, {where}"
            )
        entry = f"({model.row_name(found.row - 1)}, {name})"
        evidence = f"differences of the row give {found.measured:.6g}, {where}"
        if not _has(self._first, found):
            return f"jacobian_structure lacks the entry {entry}: {evidence}"
        return f"the jacobian's entry {entry} is {found.given:.6g}, but {evidence}"

    def _not_linear(self, x: Vector) -> str:
        """The first point that is given sets the coefficients."""
        model = self._model
        if not (len(self._linear) and (here := self._first.at(x))):
            return ""
        rows, columns = (each[self._linear] for each in model.jacobian_structure)
        slopes = here[1][model.n + self._linear]
        if self._coefficients is None:
            self._coefficients = slopes
        largest = np.zeros(model.m)
        np.maximum.at(largest, rows, np.abs(slopes))
        allowed = TOLERANCE * (np.abs(slopes) + largest[rows] / 10)  # a difference has their noise
        for place in np.flatnonzero(np.abs(slopes - self._coefficients) > allowed):
            return (
                f"linear_rows has {model.row_name(int(rows[place]))}, but its jacobian entry for "
                f"{model.variable_name(int(columns[place]))} is {self._coefficients[place]:.6g} at "
                f"one point and {slopes[place]:.6g} at another"
            )
        return ""


def _has(function: Function, entry: Mismatch) -> bool:
    return bool(((function.rows == entry.row) & (function.columns == entry.column)).any())

"""From a model to a program in the model's natural units, and back."""

import numpy as np

from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.quadratic import Terms, joined, linear
from mpecopt.problem import Formulas, Vector
from mpecopt.scip.operations import summands
from mpecopt.scip.program import Formula, Program


class Statement:
    """The `program`'s variables are x, a slack for each bound that takes part in a pair, and the
    distance from that bound unless x is that distance itself.

    `terms` has the rows, and the objective as function m. `formulas` replace those that they state.
    """

    def __init__(
        self, model: Model, units: Scaling, terms: Terms, formulas: Formulas | None
    ) -> None:
        n, m, integer = model.n, model.m, np.concatenate([model.binaries, model.integers])
        self._model, self._unit, self._row_unit = model, units.variables.copy(), units.rows
        self._unit[integer], self.objective_unit = 1.0, units.objective

        pinned = model.pair_lower == model.pair_upper  # such a pair always holds
        at_lower = np.flatnonzero(np.isfinite(model.pair_lower) & ~pinned)
        at_upper = np.flatnonzero(np.isfinite(model.pair_upper) & ~pinned)
        origin = np.concatenate([at_lower, at_upper])
        self._sign = np.repeat([1.0, -1.0], [len(at_lower), len(at_upper)])
        self._row, sides = model.pair_row[origin], model.pair_variable[origin]
        bound = np.concatenate([model.pair_lower[at_lower], model.pair_upper[at_upper]])
        shifted = (bound != 0) | (self._sign < 0)
        self._shifts = sides[shifted], self._sign[shifted], (bound / self._unit[sides])[shifted]
        (moved, sign, offset), count = self._shifts, len(origin)
        extra, slacks = len(moved), n + np.arange(count)
        sides[shifted], new_rows = n + count + np.arange(extra), m + np.arange(extra)

        row_lower, row_upper = model.row_lower / units.rows, model.row_upper / units.rows
        row_lower[model.pair_row[~pinned]] = row_upper[model.pair_row[~pinned]] = 0.0
        owners, sizes = np.append(np.arange(m), m + extra), np.append(units.rows, units.objective)
        factors = np.append(np.ones(m), model.sense) / sizes
        places = [*formulas.rows, formulas.objective] if formulas else []
        operations = tuple(formulas.operations) if formulas else ()
        stated = [function for function, place in enumerate(places) if place is not None]
        terms = terms.select(~np.isin(terms.owner, stated))
        value = terms.at(self._unit) / sizes[terms.owner]
        self.program = Program(
            lower=np.concatenate([model.lower / self._unit, np.zeros(count + extra)]),
            upper=np.concatenate([model.upper / self._unit, np.full(count + extra, np.inf)]),
            integer=np.isin(np.arange(n + count + extra), integer),
            pairs=np.stack([sides, slacks]),
            row_lower=np.concatenate([row_lower, offset]),
            row_upper=np.concatenate([row_upper, offset]),
            terms=joined(
                Terms(owners[terms.owner], terms.one, terms.other, value),
                linear(self._row, slacks, -self._sign),
                linear(new_rows, moved, np.ones(extra)),
                linear(new_rows, sides[shifted], -sign),
            ),
            formulas=tuple(
                Formula(int(owners[k]), place, float(factors[k] * factor))
                for k in stated
                for place, factor in summands(operations, places[k] or 0)
            ),
            operations=operations,
            units=np.concatenate([self._unit, units.rows[self._row], self._unit[moved]]),
        )

    def lift(self, x: Vector) -> Vector:
        """The program's variables at a feasible x, with one side of each pair exactly zero."""
        (moved, sign, offset), scaled = self._shifts, x / self._unit
        slacks = self._sign * (self._model.rows(x) / self._row_unit)[self._row]
        sides = np.maximum(np.concatenate([slacks, sign * (scaled[moved] - offset)]), 0.0)
        v, (one, other) = np.concatenate([scaled, sides]), self.program.pairs
        v[np.where(v[one] <= v[other], one, other)] = 0.0
        return v

    def multipliers(self, duals: Vector) -> Vector:
        """The rate of the program's objective with each of its rows, from AMPL's duals."""
        rates = self._model.sense * duals * self._row_unit / self.objective_unit
        return np.concatenate([rates, np.zeros(len(self._shifts[0]))])

    def x_of(self, v: Vector) -> Vector:
        x = np.where(self.program.integer, v.round(), v)[: self._model.n] * self._unit
        return np.asarray(np.clip(x, self._model.lower, self._model.upper))

"""From the user's problem, a point and a region to the `Problem` that the solver gets."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ampl_driver.algebra.trees import Tree
from ampl_driver.algebra.values import Caller
from ampl_driver.nonsmooth.callbacks import with_selected_functions
from ampl_driver.nonsmooth.kinks import Kinks
from ampl_driver.nonsmooth.lifting import Lifting, Met
from ampl_driver.nonsmooth.selectors import Selectors
from ampl_driver.nonsmooth.sets import Sets
from ampl_driver.nonsmooth.source import Source
from ampl_driver.nonsmooth.switches import Use
from ampl_driver.reading.stub import is_smooth
from ampl_driver.transform.problem import with_functions
from mpecopt.problem import Pairs, Problem, Vector

# In units of feastol: how far inside its cell a point is kept, and how far a whole one.
MARGIN, WHOLE_MARGIN = 0.1, 100.0


class Walls(Enum):
    """Where a region ends."""

    OPEN = "just inside the edges that do not belong to it"
    STRICT = "just inside every edge, so that rounding cannot cross one"
    HERE = "at the edges, or at the point if that is beyond them"


@dataclass(frozen=True)
class Nonsmooth:
    """What a stub holds beyond smooth functions and pairs."""

    source: Source
    uses: Mapping[Tree, Use]
    sets: Sets
    call: Caller
    scratch: Path | None


def spread(values: ArrayLike | None, size: int) -> Vector:
    return np.broadcast_to(np.asarray(0.0 if values is None else values, float), size).copy()


class Restatement:
    """`positions` of None leaves the switches in the functions, which then have jumps."""

    def __init__(
        self,
        model: Nonsmooth,
        problem: Problem,
        x: Vector,
        positions: Mapping[Hashable, int] | None,
    ) -> None:
        self.x, self._model, self._problem = x, model, problem
        self._lower, self._upper = spread(problem.lower, len(x)), spread(problem.upper, len(x))
        bounds = list(zip(self._lower.tolist(), self._upper.tolist(), strict=True))
        self._whole = {*np.ravel(problem.binaries).tolist(), *np.ravel(problem.integers).tolist()}
        self._kinks = kinks = Kinks(model.source, x.tolist(), bounds, model.call)
        uses = None if positions is None else model.uses
        self.met = Lifting(kinks, uses, positions or {}, self._whole).met
        for each in model.sets.sets:
            each.state(kinks)

    def problem(self, walls: Walls, feastol: float) -> Problem:
        """To be called once."""
        given, kinks, model = self._problem, self._kinks, self._model
        rows, pairs = model.source.stub.header.rows, np.size(given.pairs.rows)
        for met in self.met.values():
            self._confine(met, *_cell(met, walls, feastol))
        x = self.x.copy()
        row_lower, row_upper = spread(given.row_lower, rows), spread(given.row_upper, rows)
        _, unused, unused_rows = model.sets
        self._lower[unused] = self._upper[unused] = x[unused] = 0.0
        row_lower[unused_rows], row_upper[unused_rows] = -np.inf, np.inf

        lower, upper = np.reshape(kinks.bounds, (-1, 2)).T
        low, high = np.reshape(kinks.row_bounds, (-1, 2)).T
        added = np.array(kinks.pairs, np.intp).reshape(-1, 4).T
        own = given.pairs.rows, given.pairs.variables, given.pairs.lower, given.pairs.upper
        joined = [np.append(spread(a, pairs), b) for a, b in zip(own, added, strict=True)]
        data = replace(
            given,
            start=np.append(x, kinks.start),
            lower=np.append(self._lower, lower),
            upper=np.append(self._upper, upper),
            row_lower=np.append(row_lower, low),
            row_upper=np.append(row_upper, high),
            pairs=Pairs(*joined),
            binaries=np.setdiff1d(given.binaries, unused),
            variable_scaling=np.pad(spread(given.variable_scaling, len(x)), (0, len(lower))),
            row_scaling=np.pad(spread(given.row_scaling, rows), (0, len(low))),
            start_duals=np.pad(spread(given.start_duals, rows), (0, len(low))),
            start_branch=np.pad(spread(given.start_branch, pairs), (0, len(kinks.pairs))),
            via=None,
        )
        stub, objective = kinks.stub(), model.source.objective
        if is_smooth(stub, objective):
            return with_functions(data, stub, objective, model.scratch)
        selectors = Selectors(Source(stub, objective), model.call)
        return with_selected_functions(data, selectors, model.scratch)

    def _confine(self, met: Met, low: float, high: float) -> None:
        """By a bound where that is possible, since the solver keeps those exactly."""
        constant, terms = met.argument
        if len(terms) == 1 and self._kinks.is_variable(only := next(iter(terms))):
            index = only.datum
            is_plain = index not in self._whole and index not in np.ravel(
                self._problem.pairs.variables
            )
            if index < len(self.x) and is_plain:
                low, high = sorted((end - constant) / terms[only] + 0.0 for end in (low, high))
                self._lower[index] = max(self._lower[index], low)
                self._upper[index] = min(self._upper[index], high)
                return
        self._kinks.row(met.argument.tree(), low, high)


def _cell(met: Met, walls: Walls, feastol: float) -> tuple[float, float]:
    if walls is Walls.HERE and not met.is_whole:
        low, high = met.switch.cell(met.position, 0.0, 0.0)
        return (met.value,) * 2 if low == high else (min(low, met.value), max(high, met.value))
    if met.is_whole:
        return met.switch.cell(met.position, WHOLE_MARGIN * feastol, 0.0)
    margin = MARGIN * feastol + 100 * float(np.spacing(abs(met.argument.constant)))
    return met.switch.cell(met.position, margin, margin if walls is Walls.STRICT else 0.0)

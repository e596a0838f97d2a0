"""A result of the restated model, in the user's variables and rows and by the user's functions."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ampl_driver.nonsmooth.restatement import Nonsmooth, spread
from mpecopt.formulation.feasibility import WORST_NAMED
from mpecopt.problem import EvaluationError, Indices, Problem, Vector
from mpecopt.result import Descent, Residuals, Result, Stationarity, Status, Violation


class Translation:
    def __init__(self, model: Nonsmooth, problem: Problem, feastol: float, may_move: bool) -> None:
        self._model, self._problem = model, problem
        self._feastol, self._may_move = feastol, may_move
        self._n, self._m = np.size(problem.start), model.source.stub.header.rows
        self._pairs = np.size(problem.pairs.rows)
        self._lower, self._upper = spread(problem.lower, self._n), spread(problem.upper, self._n)

    def __call__(self, lifted: Result) -> Result:
        """The status is still that of the restated model."""
        x, objective, rows = self._own(lifted.x), math.nan, None
        with suppress(EvaluationError):
            rows = np.asarray(self._problem.rows(x))
            objective = self._problem.objective(x) + 0.0
        # The solver allows a little more than feastol for rounding in large terms.
        allowed = max(self._feastol, 2 * lifted.residuals.worst if lifted.feasible else 0.0)
        residuals, violations = Residuals(math.nan, math.nan, math.nan), tuple[Violation, ...]()
        if rows is not None:
            residuals, violations = self._violations(x, rows, allowed)
        biactive = lifted.biactive[: self._pairs]
        at_bound = np.minimum(x - self._lower, self._upper - x) <= allowed
        return replace(
            lifted,
            x=x,
            objective=objective,
            duals=lifted.duals[: self._m],
            bound_duals=np.where(at_bound, lifted.bound_duals[: self._n], 0.0),
            feasible=rows is not None and not violations,
            residuals=residuals,
            violations=violations,
            branch=lifted.branch[: self._pairs],
            biactive=biactive,
            certificate=lifted.certificate
            and replace(lifted.certificate, biactive=int(biactive.sum())),
            descent=lifted.descent and self._descent(lifted.descent),
            minima=tuple(replace(each, x=self._own(each.x)) for each in lifted.minima),
        )

    def _own(self, lifted: Vector) -> Vector:
        x, sets = lifted[: self._n].copy(), self._model.sets
        if sets.stand_ins and not self._may_move:
            x[sets.stand_ins] = spread(self._problem.start, self._n)[sets.stand_ins]
        elif sets.stand_ins:
            with suppress(EvaluationError):
                rows = np.asarray(self._problem.rows(x))
                return sets.completed(self._model.source.stub, x, rows, self._feastol)
        return x

    def _descent(self, step: Descent) -> Descent:
        direction = step.direction[: self._n]
        length = float(np.abs(direction).max(initial=0.0)) or 1.0
        switches = step.switches[step.switches < self._pairs]
        return Descent(step.radius * length, step.slope / length, direction / length, switches)

    def _violations(
        self, x: Vector, rows: Vector, allowed: float
    ) -> tuple[Residuals, tuple[Violation, ...]]:
        worst, found = {}, []
        for kind, owners, amounts in self._amounts(x, rows):
            worst[kind] = float(amounts.max(initial=0.0))
            on_row = kind in ("row", "pair")
            names = self._problem.row_names if on_row else self._problem.variable_names
            for place in np.argsort(-amounts, kind="stable")[:WORST_NAMED]:
                if amounts[place] > allowed:
                    index = int(owners[place])
                    name = names[index] if index < len(names) else f"{kind} {index}"
                    found.append(Violation(kind, index, name, float(amounts[place])))
        found.sort(key=lambda violation: -violation.amount)
        residuals = Residuals(worst.pop("bound"), worst.pop("row"), max(worst.values()))
        return residuals, tuple(found[:WORST_NAMED])

    def _amounts(self, x: Vector, rows: Vector) -> Iterator[tuple[str, Indices, Vector]]:
        problem, pairs = self._problem, self._problem.pairs
        yield "bound", np.arange(self._n), np.maximum(self._lower - x, x - self._upper)

        row, variable = np.asarray(pairs.rows, np.intp), np.asarray(pairs.variables, np.intp)
        lower, upper = spread(problem.row_lower, self._m), spread(problem.row_upper, self._m)
        outside = np.maximum(lower - rows, rows - upper)
        outside[row] = 0.0
        yield "row", np.arange(self._m), outside

        below = np.where(pairs.lower, (x - self._lower)[variable], np.inf)
        above = np.where(pairs.upper, (self._upper - x)[variable], np.inf)
        yield "pair", row, np.abs(np.minimum(np.maximum(rows[row], -above), below))

        for kind, given in ("binary", problem.binaries), ("integer", problem.integers):
            whole = np.asarray(given, np.intp)
            yield kind, whole, np.abs(x[whole] - x[whole].round())
        members, sizes = np.reshape([s.violation(x) for s in self._model.sets.sets], (-1, 2)).T
        yield "sos", members.astype(np.intp), sizes


def without_proof(result: Result, detail: str, status: Status = Status.UNCERTIFIED) -> Result:
    if not result.feasible and status is Status.UNCERTIFIED:
        status = Status.FAILED
    return replace(
        result, status=status, certificate=None, stationarity=Stationarity(), detail=detail
    )

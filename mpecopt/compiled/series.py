"""The solves of one model, for every client: cold or warm, and the rates at the last solution."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mpecopt.certification.sensitivity.rates import BoundRates, Rates, SensitivityError
from mpecopt.compiled.family import Family
from mpecopt.options import Options
from mpecopt.problem import EvaluationError, Problem, Vector
from mpecopt.result import Observers, Result, Status
from mpecopt.search.sweep import Sweep
from mpecopt.solver import Compilation

if TYPE_CHECKING:
    from mpecopt.certification.sensitivity.point import Sensitivity

# A warm solve tries its start's branch first. If that has become infeasible, a tight relaxation
# keeps near the start.
WARM = {"phase1": "start", "tau": 1e-2}
# The least share of the warm solves that look for a lower minimum.
IN_A_SWEEP, IN_A_CONTROL_LOOP = 1 / 3, 1 / 30


class Series:
    def __init__(self, looks: float = IN_A_SWEEP) -> None:
        self.compilation, self._sweep = Compilation(), Sweep(looks)
        self.last: Result | None = None
        self._point: Sensitivity | None = None
        self._has_followers = False

    def solve(self, problem: Problem, options: Options, observers: Observers, warm: bool) -> Result:
        """A `warm` problem starts at an earlier solution."""
        self.last = self._point = None
        self._has_followers = bool(problem.symbolic and problem.symbolic.followers)
        search, defaults = self._sweep.cold, Options()
        if warm:
            search = partial(self._sweep.warm, cold=options)
            unset = {k: v for k, v in WARM.items() if getattr(options, k) == getattr(defaults, k)}
            options = replace(options, **unset)  # type: ignore[arg-type]
        solve = self.compilation.solve
        self.last = solve(problem, options, observers, refit=not warm, search=search)
        return self.last

    def continued(self, problem: Problem) -> Problem | None:
        """With the last solution as its start, if that was certified."""
        if not (last := self.last) or last.status is not Status.CERTIFIED:
            return None
        fits = len(last.branch) == np.size(problem.pairs.rows)
        branch = last.branch if fits else None
        return replace(problem, start=last.x, start_duals=last.duals, start_branch=branch)

    def rates(self, family: Family, direction: Vector, bounds: BoundRates | None = None) -> Rates:
        """`family` holds the last problem. Raises SensitivityError where there are none."""
        if not (last := self.last):
            raise SensitivityError("there are no rates before a solve")
        if not all(np.isfinite(each).all() for each in (direction, *(bounds or ()))):
            raise ValueError("the direction of a sensitivity must be finite")
        try:
            rates = self._rates(family, last, direction, bounds)
        except EvaluationError as error:
            raise SensitivityError(f"the model is undefined next to the point: {error}") from error
        n, m = len(last.x), len(last.duals)
        return replace(
            rates, x=rates.x[:n], duals=rates.duals[:m], bound_duals=rates.bound_duals[:n]
        )

    def _rates(
        self, family: Family, last: Result, direction: Vector, bounds: BoundRates | None
    ) -> Rates:
        from mpecopt.compiled.smoothed import sensitivity_of  # imports scipy

        if self._has_followers and last.status is Status.CERTIFIED:
            from mpecopt.compiled.bilevel import rates_with_followers

            if not self.compilation.verdict:
                raise SensitivityError(
                    "the solution rests on cuts, and not on KKT conditions alone"
                )
            return rates_with_followers(family, last, direction, bounds)
        self._point = self._point or sensitivity_of(family, last, self.compilation)
        return self._point.along(direction, bounds)

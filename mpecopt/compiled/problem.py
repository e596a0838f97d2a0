"""`CompiledProblem`: the Python interface for sweeps and sensitivities."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpecopt.certification.sensitivity.rates import BoundRates, Rates
from mpecopt.compiled.family import Family
from mpecopt.compiled.series import Series
from mpecopt.formulation import checks
from mpecopt.options import Options, options_from
from mpecopt.problem import Problem, Vector
from mpecopt.result import Observer, Observers, Progress, Result

BOUNDS = ("lower", "upper", "row_lower", "row_upper")
STARTS = ("start", "start_duals", "start_branch")


class CompiledProblem:
    """A problem that is prepared once, and then solved for any bounds, parameters and start.

    `problem` is a `Problem`, or a function from `parameters` to problems that all have the same
    variables, rows, pairs and structures of derivatives.
    """

    def __init__(
        self,
        problem: Problem | Callable[[Vector], Problem],
        options: Options | Mapping[str, Any] | None = None,
        *,
        parameters: ArrayLike = (),
    ) -> None:
        self._stated = (lambda _: problem) if isinstance(problem, Problem) else problem
        self._options, self._series = options_from(options), Series()
        self._parameters = np.array(parameters, float, ndmin=1)
        self._bounds: dict[str, Any] = {}
        self._structure = _structure(self._stated(self._parameters))

    def solve(
        self,
        *,
        parameters: ArrayLike | None = None,
        on_event: Observer | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        **changes: ArrayLike,
    ) -> Result:
        """Goes on from the last certified solution, unless a `start` is given.

        `changes` are `lower`, `upper`, `row_lower` and `row_upper`, which stay changed as the
        parameters do, and `start`, `start_duals` and `start_branch`.
        """
        _refuse_unknown(changes, (*BOUNDS, *STARTS))
        sizes = self._sizes()
        bounds = {k: checks.vector(k, v, sizes[k]) for k, v in changes.items() if k in BOUNDS}
        if parameters is not None:
            self._parameters = checks.vector("parameters", parameters, len(self._parameters))
        self._bounds |= bounds
        starts: dict[str, Any] = {k: v for k, v in changes.items() if k in STARTS}
        problem = replace(self._at(self._parameters), **starts)
        continued = None if starts else self._series.continued(problem)
        observers = Observers(on_event, on_progress)
        return self._series.solve(continued or problem, self._options, observers, bool(continued))

    def sensitivity(self, parameters: ArrayLike = 0.0, **bounds: ArrayLike) -> Rates:
        """The one-sided rates of the last solution, as the parameters move at these rates, and
        `lower`, `upper`, `row_lower` and `row_upper` at theirs. Raises `SensitivityError` if the
        point is not certified or not isolated, or if the solution jumps."""
        _refuse_unknown(bounds, BOUNDS)
        sizes, own = self._sizes(), checks.vector("parameters", parameters, len(self._parameters))
        shifts = [checks.vector(name, bounds.get(name, 0.0), sizes[name]) for name in BOUNDS]
        moving = BoundRates(np.stack(shifts[:2]), np.stack(shifts[2:]))
        moving.rows[:, np.asarray(self._at(self._parameters).pairs.rows, np.intp)] = 0.0
        return self._series.rates(Family(self._at, self._parameters), own, moving)

    def _sizes(self) -> dict[str, int]:
        n, m = self._structure[:2]
        return dict(zip(BOUNDS, (n, n, m, m), strict=True))

    def _at(self, parameters: Vector) -> Problem:
        problem = self._stated(parameters.copy())
        if _structure(problem) != self._structure:
            raise ValueError(
                "the problem at these parameters has other variables, rows or structures of "
                "derivatives than the first"
            )
        return replace(problem, **self._bounds)


def _structure(problem: Problem) -> tuple[int, int, list[Any]]:
    rows = max(np.size(problem.row_lower), np.size(problem.row_upper))
    patterns = *problem.jacobian_structure, *problem.hessian_structure
    return np.size(problem.start), rows, [np.asarray(each, float).tobytes() for each in patterns]


def _refuse_unknown(given: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name in given.keys() - set(known):
        raise TypeError(f"there is no argument {name}, only parameters, {', '.join(known)}")

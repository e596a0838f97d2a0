"""The callable that `mpccsol` returns: its options, its warm starts and its statistics."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi import instance, solution
from mpecopt.casadi.followers import without_followers
from mpecopt.casadi.lifting import Lifting
from mpecopt.casadi.options import call_options
from mpecopt.casadi.simple_bounds import SimpleBounds
from mpecopt.casadi.statement import statement
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.compiled.family import Family
from mpecopt.compiled.series import IN_A_CONTROL_LOOP, Series
from mpecopt.expressions.graph import Graph
from mpecopt.log import Log, summary, with_outlev
from mpecopt.nlp.build import build_in_use
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector
from mpecopt.result import Observers, Result, Status

RESULTS = ("x", "f", "g", "lam_x", "lam_g", "lam_p")  # in nlpsol's order
STARTS = ("lam_x0", "lam_g0", *instance.OWN_ARGUMENTS)  # any of them makes a call warm
UNIFIED_STATUS = {
    Status.CERTIFIED: "SOLVER_RET_SUCCESS",
    Status.INFEASIBLE: "SOLVER_RET_INFEASIBLE",
    Status.TIME_LIMIT: "SOLVER_RET_LIMITED",
    Status.ITERATION_LIMIT: "SOLVER_RET_LIMITED",
    Status.UNDEFINED: "SOLVER_RET_NAN",
}


def mpccsol(
    mpcc: Mapping[str, Any], options: Options | Mapping[str, Any] | None = None
) -> "Solver":
    """A solver for: minimise f(x, p) subject to bounds on x and g(x, p), and 0 <= G ⊥ H >= 0.

    `mpcc` holds the SX or MX expressions under those names, and maybe `followers`, a list of
    dictionaries with x, f, g and dual. `options` are mpecopt's keywords, with Ipopt's as in
    `nlpsol`, and nlpsol's own, such as `discrete` and `jit`.
    """
    return Solver(mpcc, options)


class Solver:
    """Takes the arguments of an `nlpsol` solver, and gives its results."""

    def __init__(
        self, mpcc: Mapping[str, Any], options: Options | Mapping[str, Any] | None
    ) -> None:
        self._settings = settings = call_options(options)
        exact = settings.options.ipopt.get("hessian_approximation") != "limited-memory"
        mpcc, followers = without_followers(mpcc, graph := Graph())
        if followers and settings.detect_simple_bounds:
            raise ValueError("detect_simple_bounds would mix the leader's rows with the followers'")
        stated = statement(mpcc, settings.expand)
        self._lifting = Lifting(stated, graph, followers, exact, **settings.jit)
        if len(discrete := settings.discrete) not in (0, self._lifting.n):
            raise ValueError(f"discrete has {len(discrete)} entries instead of {self._lifting.n}")
        self._integers = np.flatnonzero(discrete)
        self._simple = SimpleBounds(stated) if settings.detect_simple_bounds else None
        self._series = Series(IN_A_CONTROL_LOOP)
        self._given: dict[str, Vector] = {}  # the arguments of the last call
        self._last: dict[str, Vector] = {}  # the last certified solution
        self._stats: dict[str, Any] = {}

    def __call__(self, *positional: Any, **arguments: Any) -> Any:
        """A dictionary of DMs for named arguments, and a tuple for positional ones."""
        if positional and (arguments or len(positional) != len(instance.ARGUMENTS)):
            raise TypeError(f"name the arguments, or give all of {', '.join(instance.ARGUMENTS)}")
        began = time.perf_counter(), time.process_time()
        lifting, options = self._lifting, self._settings.options
        arguments = arguments or dict(zip(instance.ARGUMENTS, positional, strict=False))
        stated = instance.vectors(lifting, arguments)
        if stated["branch0"].any() and not self._settings.states_explore:
            options = replace(options, explore=False)  # the user has chosen the branch
        self._given = given = self._continued(stated)
        warm = any(given[name].any() for name in STARTS)
        bounded = self._simple.apply(given) if self._simple else given
        result = self._solved(self._problem(bounded), options, warm)
        found = solution.solution(lifting, bounded, result, options.feastol)
        if self._simple:
            self._simple.invert(given, found)
        found["lam_p"] = solution.parameter_multipliers(
            lifting, self._series.compilation, given["p"], result, found["lam_g"]
        )
        self._stats = _stats(result, found, warm, *began)
        if result.status is Status.CERTIFIED:
            self._last = found
        elif self._settings.error_on_fail:
            why = f": {result.detail}" if result.detail else ""
            raise RuntimeError(f"mpccsol ended with the status {result.status.value}{why}")
        return tuple(_columns(found).values()) if positional else _columns(found)

    def sensitivity(self, dp: Any) -> dict[str, Any]:
        """The one-sided rates of the last call's results, as p moves in the direction `dp`.

        A multiplier that is not unique has NaN. Raises `SensitivityError` if the point is not
        certified or not isolated, or if the solution jumps.
        """
        return _columns(self._rates(instance.vector("dp", dp, self._lifting.parameters)))

    def call(self, arguments: Any) -> Any:
        """The same with the arguments in a dictionary or a list."""
        return self(**arguments) if isinstance(arguments, Mapping) else list(self(*arguments))

    def stats(self) -> dict[str, Any]:
        """How the last call ended. Only `success` means that its point is proved B-stationary."""
        if not self._stats:
            raise RuntimeError("there are no stats before the solver's first call")
        return dict(self._stats)

    def _problem(self, given: Mapping[str, Vector]) -> Problem:
        feastol = self._settings.options.feastol
        return instance.problem(self._lifting, given, self._integers, feastol)

    def _solved(self, problem: Problem, options: Options, warm: bool) -> Result:
        if not self._settings.outlev:
            return self._series.solve(problem, options, Observers(), warm)
        log = Log(partial(print, flush=True))
        log.problem("a CasADi model", problem)
        log.build(build_in_use())
        options = with_outlev(options, self._settings.outlev)
        result = self._series.solve(problem, options, log.observers, warm)
        log.end(result, result.effort.seconds)
        log.write(summary(result))
        return result

    def _rates(
        self, dp: Vector, limits_at: Callable[[Vector], Mapping[str, Vector]] = lambda _: {}
    ) -> dict[str, Vector]:
        """`limits_at` gives the bounds that move with p."""
        given, result = self._given, self._series.last
        if not result:
            raise SensitivityError("there are no rates before the solver's first call")
        family = Family(lambda p: self._problem({**given, "p": p, **limits_at(p)}), given["p"])
        rates, feastol = self._series.rates(family, dp), self._settings.options.feastol
        # Simple bounds have given their multipliers back to the rows.
        duals = np.append(-self._last["lam_g"], result.duals[self._lifting.m :])
        result = replace(result, duals=duals)
        return solution.tangents(self._lifting, given | {"dp": dp}, result, rates, feastol)

    def _continued(self, given: dict[str, Vector]) -> dict[str, Vector]:
        """A start at the last solution brings along whatever else of it was left out."""
        x = given["x0"]
        if not (self._last and x.any() and np.array_equal(x, self._last["x"])):
            return given
        return given | {n: self._last[n.removesuffix("0")] for n in STARTS if not given[n].any()}


def _columns(found: Mapping[str, Vector]) -> dict[str, Any]:
    return {name: ca.DM(found[name].reshape(-1, 1)) for name in RESULTS}


def _stats(
    result: Result, found: Mapping[str, Vector], warm: bool, wall: float, processor: float
) -> dict[str, Any]:
    return {
        "success": result.status is Status.CERTIFIED,
        "return_status": result.status.value,
        "unified_return_status": UNIFIED_STATUS.get(result.status, "SOLVER_RET_UNKNOWN"),
        "iter_count": result.effort.nlp_iterations,
        "t_wall_total": time.perf_counter() - wall,
        "t_proc_total": time.process_time() - processor,
        "warm_start": warm,
        "lower_bound": result.global_bound.value if result.global_bound else -math.inf,
        "result": result,
        **{name: values.copy() for name, values in found.items() if name not in RESULTS},
    }

"""The callable that `mpccsol` returns: its options, its warm starts and its statistics."""

import math
import time
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi import instance
from mpecopt.casadi.lifting import Lifting
from mpecopt.casadi.statement import statement
from mpecopt.options import Options, options_from, rules
from mpecopt.problem import Vector
from mpecopt.result import Observers, Result, Status
from mpecopt.solver import Compilation

RESULTS = ("x", "f", "g", "lam_x", "lam_g", "lam_p")  # in nlpsol's order
# A warm start continues an earlier solution: it tries that branch first, and looks no further.
# If the branch has become infeasible, a tight relaxation keeps near the start.
WARM: dict[str, Any] = {"phase1": "start", "explore": False, "tau": 1e-2}
WITHOUT_EFFECT = ("print_time", "record_time", "verbose", "calc_lam_p")  # options of nlpsol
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

    `mpcc` holds the SX or MX expressions under those names. `options` are mpecopt's keywords, with
    Ipopt's as in `nlpsol`, and nlpsol's own `expand`, `discrete` and `error_on_fail`.
    """
    return Solver(mpcc, options)


class Solver:
    """Takes the arguments of an `nlpsol` solver, and gives its results."""

    def __init__(
        self, mpcc: Mapping[str, Any], options: Options | Mapping[str, Any] | None
    ) -> None:
        keywords = _keywords(options)
        self._error_on_fail = bool(keywords.pop("error_on_fail", False))
        expand, discrete = keywords.pop("expand", None), np.ravel(keywords.pop("discrete", ()))
        self._cold, self._warm = options_from(keywords), options_from(WARM | keywords)
        exact = self._cold.ipopt.get("hessian_approximation") != "limited-memory"
        self._lifting = Lifting(statement(mpcc, expand), with_hessian=exact)
        if len(discrete) not in (0, self._lifting.n):
            raise ValueError(f"discrete has {len(discrete)} entries instead of {self._lifting.n}")
        self._integers = np.flatnonzero(discrete)
        self._compilation = Compilation()
        self._last: dict[str, Vector] = {}  # the last certified solution
        self._stats: dict[str, Any] = {}

    def __call__(self, *positional: Any, **arguments: Any) -> Any:
        """A dictionary of DMs for named arguments, and a tuple for positional ones."""
        if positional and (arguments or len(positional) != len(instance.ARGUMENTS)):
            raise TypeError(f"name the arguments, or give all of {', '.join(instance.ARGUMENTS)}")
        began = time.perf_counter(), time.process_time()
        lifting, feastol = self._lifting, self._cold.feastol
        arguments = arguments or dict(zip(instance.ARGUMENTS, positional, strict=False))
        given = self._continued(instance.vectors(lifting, arguments))
        warm = any(given[name].any() for name in ("lam_x0", "lam_g0", *instance.OWN_ARGUMENTS))
        problem = instance.problem(lifting, given, self._integers, feastol)
        options, compilation = self._warm if warm else self._cold, self._compilation
        result = compilation.solve(problem, options, Observers(), refit=not warm)
        found = instance.solution(lifting, given, result, feastol)
        found["lam_p"] = instance.parameter_multipliers(lifting, compilation, given["p"], result)
        self._stats = _stats(result, found, warm, *began)
        if result.status is Status.CERTIFIED:
            self._last = found
        elif self._error_on_fail:
            why = f": {result.detail}" if result.detail else ""
            raise RuntimeError(f"mpccsol ended with the status {result.status.value}{why}")
        results = {name: ca.DM(found[name].reshape(-1, 1)) for name in RESULTS}
        return tuple(results.values()) if positional else results

    def call(self, arguments: Any) -> Any:
        """The same with the arguments in a dictionary or a list."""
        return self(**arguments) if isinstance(arguments, Mapping) else list(self(*arguments))

    def stats(self) -> dict[str, Any]:
        """How the last call ended. Only `success` means that its point is proved B-stationary."""
        if not self._stats:
            raise RuntimeError("there are no stats before the solver's first call")
        return dict(self._stats)

    def _continued(self, given: dict[str, Vector]) -> dict[str, Vector]:
        """A start at the last solution brings along whatever else of it was left out."""
        x = given["x0"]
        if not (self._last and x.any() and np.array_equal(x, self._last["x"])):
            return given
        names = ("lam_x0", "lam_g0", *instance.OWN_ARGUMENTS)
        return given | {n: self._last[n.removesuffix("0")] for n in names if not given[n].any()}


def _keywords(options: Options | Mapping[str, Any] | None) -> dict[str, Any]:
    """Only those that were set, since they hold for a warm start too."""
    if isinstance(options, Options):
        defaults = {name: rule.default for name, rule in rules(Options).items()}
        return {k: v for k, v in vars(options).items() if k not in defaults or v != defaults[k]}
    named = {name.replace(".", "_", 1): value for name, value in (options or {}).items()}
    return {name: value for name, value in named.items() if name not in WITHOUT_EFFECT}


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

"""A solver for MPECs that proves B-stationarity: `solve(problem, options)` gives a `Result`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpecopt.certification.sensitivity.rates import Rates, SensitivityError
    from mpecopt.compiled.problem import CompiledProblem
    from mpecopt.options import OptionError, Options
    from mpecopt.problem import EvaluationError, Pairs, Problem
    from mpecopt.result import Result, Status, Step
    from mpecopt.solver import solve

__version__ = "0.3.0"
__all__ = [
    "CompiledProblem",
    "EvaluationError",
    "OptionError",
    "Options",
    "Pairs",
    "Problem",
    "Rates",
    "Result",
    "SensitivityError",
    "Status",
    "Step",
    "solve",
]
_MODULES = (
    "options",
    "result",
    "certification.sensitivity.rates",
    "problem",
    "solver",
    "compiled.problem",
)


def __getattr__(name: str) -> Any:
    # Names load on first use, so that reading the version or the options loads no numerics.
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

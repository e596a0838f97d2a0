"""A stub's problem by way of the graph: if it is not smooth, or PyNumero's library is missing."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ampl_driver.reading.stub import Stub
from ampl_driver.symbolic.functions import ImportedFunctions
from ampl_driver.symbolic.reader import read_expressions
from ampl_driver.symbolic.writer import write_stub
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.symbolic import Symbolic
from mpecopt.problem import EvaluationError, Problem, Vector, trusted
from mpecopt.reductions.outcomes import Outcomes, with_steps_for_kinks


def with_functions_of_graph(data: Problem, symbolic: Symbolic) -> Problem:
    """Its callbacks are the file's own functions, with the derivative of one side on a kink."""
    expressions, parameters = symbolic.expressions(), symbolic.parameters
    if symbolic.needs_reductions:
        outcomes = Outcomes(with_steps_for_kinks(expressions), {})
        functions = outcomes.evaluated(symbolic.evaluator, outcomes.expressions)
        problem = functions.bound_to(data, outcomes.following(parameters))
    else:
        problem = symbolic.evaluator(expressions).bound_to(data, parameters)
    names = "objective", "gradient", "rows", "jacobian", "hessian"
    callbacks = {name: _refusing_nan(getattr(problem, name)) for name in names}
    return trusted(replace(problem, symbolic=symbolic, **callbacks))


def _refusing_nan(callback: Callable[..., Any]) -> Any:
    def checked(*arguments: Any) -> Any:
        if np.isnan(values := callback(*arguments)).any():
            raise EvaluationError(
                "a function, or the argument of a kink or condition, is undefined"
            )
        return values

    return checked


def smooth_at(
    stub: Stub, objective: int | None, x: Vector, scratch: Path | None
) -> tuple[Stub, Vector]:
    """A smooth stub with one objective, and a point at which it does what this one does at x."""
    expressions = read_expressions(stub, objective, ImportedFunctions(stub, scratch))
    outcomes = Outcomes(with_steps_for_kinks(expressions), {})
    smooth, further = write_stub(outcomes.expressions, stub)
    values = Values(x, np.nan_to_num(outcomes.following(np.zeros(0))(x)))
    return smooth, np.append(x, np.nan_to_num(values.of(further)))

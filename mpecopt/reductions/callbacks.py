"""A problem's callbacks from its graph, which may have kinks and switches."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpecopt.expressions.symbolic import Symbolic
from mpecopt.problem import EvaluationError, Problem, trusted
from mpecopt.reductions.outcomes import Outcomes, with_steps_for_kinks


class GraphCallbacks:
    """The model's own functions, with the derivative of one side on a kink."""

    def __init__(self, symbolic: Symbolic) -> None:
        self._outcomes, expressions = None, symbolic.expressions()
        if symbolic.needs_reductions:
            self._outcomes = outcomes = Outcomes(with_steps_for_kinks(expressions), {})
            self._functions = outcomes.evaluated(symbolic.evaluator, outcomes.expressions)
        else:
            self._functions = symbolic.evaluator(expressions)

    def bound_to(self, data: Problem, symbolic: Symbolic) -> Problem:
        """`symbolic` has the same graph, and may have other parameters."""
        own, outcomes = symbolic.parameters, self._outcomes
        problem = self._functions.bound_to(data, outcomes.following(own) if outcomes else own)
        names = "objective", "gradient", "rows", "jacobian", "hessian"
        callbacks = {name: _refusing_nan(getattr(problem, name)) for name in names}
        return trusted(replace(problem, symbolic=symbolic, **callbacks))


def _refusing_nan(callback: Callable[..., Any] | None) -> Any:
    def checked(*arguments: Any) -> Any:
        assert callback
        if np.isnan(values := callback(*arguments)).any():
            raise EvaluationError(
                "a function, or the argument of a kink or condition, is undefined"
            )
        return values

    return callback and checked

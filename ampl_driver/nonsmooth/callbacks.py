"""The five callbacks of a nonsmooth model, in the user's variables alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ampl_driver.nonsmooth.selectors import Selectors
from ampl_driver.transform.problem import with_functions
from mpecopt.problem import EvaluationError, Problem, Vector, trusted


def with_selected_functions(data: Problem, selectors: Selectors, scratch: Path | None) -> Problem:
    inner = with_functions(data, selectors.stub, selectors.objective, scratch)
    size = np.size(data.start)
    jacobian = np.array(inner.jacobian_structure)
    hessian = np.array(inner.hessian_structure)
    in_jacobian, in_hessian = jacobian[1] < size, hessian.max(axis=0) < size
    last: dict[bytes, Vector] = {}

    def extended(x: Vector) -> Vector:
        if (key := (x := np.asarray(x, float)).tobytes()) not in last:
            if len(x) != size:
                raise ValueError(f"x has {len(x)} entries, not {size}")
            last.clear()
            last[key] = selectors.extend(x)
        return last[key]

    def second(x: Vector, weight: float, row_weights: Vector) -> Vector:
        assert inner.hessian
        return _defined(np.asarray(inner.hessian(extended(x), weight, row_weights))[in_hessian])

    has_selector = jacobian[0][~in_jacobian]
    problem = replace(
        data,
        objective=lambda x: float(_defined(np.array(inner.objective(extended(x))))),
        gradient=lambda x: _defined(np.asarray(inner.gradient(extended(x)))[:size]),
        rows=lambda x: _defined(np.asarray(inner.rows(extended(x)))),
        jacobian=lambda x: _defined(np.asarray(inner.jacobian(extended(x)))[in_jacobian]),
        hessian=second,
        jacobian_structure=(jacobian[0][in_jacobian], jacobian[1][in_jacobian]),
        hessian_structure=(hessian[0][in_hessian], hessian[1][in_hessian]),
        linear_rows=np.setdiff1d(inner.linear_rows, has_selector),
    )
    return trusted(problem)


def _defined(values: Vector) -> Vector:
    if np.isnan(values).any():
        raise EvaluationError("the argument of a kink or of a condition cannot be evaluated")
    return values

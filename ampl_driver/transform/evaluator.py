"""The five callbacks of a problem, on PyNumero's `AmplInterface`."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mpecopt.problem import EvaluationError, Indices, Vector

OBJECTIVE = "the objective"
ROWS = "a constraint"
GRADIENT = "the objective's gradient"
JACOBIAN = "a constraint's gradient"


class Evaluator:
    """Evaluates each function at most once at a point, in the order that the ASL needs.

    The ASL keeps the last point's intermediate values and takes its derivatives from them.
    """

    def __init__(self, interface: Any, has_defined_variables: bool) -> None:
        from pyomo.contrib.pynumero.exceptions import PyNumeroEvaluationError

        self._asl, self._failure = interface, PyNumeroEvaluationError
        self._has_defined_variables = has_defined_variables
        self._variables: int = interface.get_n_vars()
        self._rows: int = interface.get_n_constraints()
        self._jacobian_size: int = interface.get_nnz_jac_g()
        self._hessian_size: int = interface.get_nnz_hessian_lag()
        self._x: Vector = np.zeros(0)
        self._key = b""
        self._known: dict[str, Any] = {}  # at this point; None where undefined
        self._interrupted = False  # whether the ASL's last evaluation failed

    def objective(self, x: Vector) -> float:
        self._move(x)
        value: float = self._once(OBJECTIVE, self._objective)
        return value

    def gradient(self, x: Vector) -> Vector:
        self._move(x)
        return np.array(self._once(GRADIENT, self._gradient))

    def rows(self, x: Vector) -> Vector:
        self._move(x)
        return np.array(self._once(ROWS, self._row_values))

    def jacobian(self, x: Vector) -> Vector:
        self._move(x)
        return np.array(self._once(JACOBIAN, self._jacobian))

    def hessian(self, x: Vector, weight: float, row_weights: Vector) -> Vector:
        self._move(x)
        # The ASL ends the process on an error here, but reports the same error with a gradient.
        self._once(GRADIENT, self._gradient)
        self._once(JACOBIAN, self._jacobian)
        values = np.zeros(self._hessian_size)
        if self._hessian_size:
            row_weights = np.ascontiguousarray(row_weights, float)
            self._asl.eval_hes_lag(self._x, row_weights, values, float(weight))
        return values

    def jacobian_structure(self) -> tuple[Indices, Indices]:
        return self._structure(self._asl.struct_jac_g, self._jacobian_size)

    def hessian_structure(self) -> tuple[Indices, Indices]:
        return self._structure(self._asl.struct_hes_lag, self._hessian_size)

    @staticmethod
    def _structure(fill: Callable[..., None], size: int) -> tuple[Indices, Indices]:
        rows, columns = np.zeros((2, size), np.intc)
        if size:
            fill(rows, columns)
        return rows.astype(np.intp) - 1, columns.astype(np.intp) - 1

    def _move(self, x: Vector) -> None:
        key = np.asarray(x, float).tobytes()
        if key != self._key:
            if len(key) != 8 * self._variables:
                raise ValueError(f"x has {len(key) // 8} entries, not {self._variables}")
            self._key, self._x, self._known = key, np.frombuffer(key), {}

    def _once(self, what: str, evaluate: Callable[[], Any]) -> Any:
        if what not in self._known:
            if self._interrupted:
                self._forget_point()
            try:
                self._known[what] = evaluate()
            except self._failure:
                self._known[what] = None
                self._interrupted = self._has_defined_variables
        value = self._known[what]
        if value is None:
            raise EvaluationError(f"{what} cannot be evaluated")
        return value

    def _forget_point(self) -> None:
        """After a defined variable failed, the ASL still takes that point for evaluated."""
        self._interrupted = False
        elsewhere = self._x.copy()
        elsewhere[0] = np.nextafter(elsewhere[0], -elsewhere[0] or 1.0)
        with suppress(self._failure):
            self._asl.eval_f(elsewhere)

    def _objective(self) -> Any:
        return self._asl.eval_f(self._x)

    def _gradient(self) -> Vector:
        self._once(OBJECTIVE, self._objective)
        values = np.zeros(self._variables)
        self._asl.eval_deriv_f(self._x, values)
        return values

    def _row_values(self) -> Vector:
        values = np.empty(self._rows)
        if self._rows:
            self._asl.eval_g(self._x, values)
        return values

    def _jacobian(self) -> Vector:
        self._once(ROWS, self._row_values)
        values = np.empty(self._jacobian_size)
        if self._jacobian_size:
            self._asl.eval_jac_g(self._x, values)
        return values

"""Nonlinear expressions and their derivatives, from PyNumero's `AmplInterface`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import LinearTerms, Stub, reach
from ampl_driver.transform import library
from ampl_driver.transform.rewrite import rewrite
from mpecopt.problem import EvaluationError, Indices, Vector


class Elements:
    """The ASL takes derivatives from the intermediate values of its last evaluation.

    So at each point, `values` must succeed before `jacobian`, and that before `hessian`.
    """

    def __init__(self, elements: Sequence[Expression], stub: Stub, scratch: Path | None) -> None:
        from pyomo.contrib.pynumero.exceptions import PyNumeroEvaluationError

        model = _as_rows(elements, stub)
        self._asl = asl = library.load(rewrite(model, None).data, scratch)
        self._failure, self._count = PyNumeroEvaluationError, len(elements)
        self._has_defined_variables = bool(model.defined)
        self.jacobian_structure = _structure(asl.struct_jac_g, asl.get_nnz_jac_g())
        self.hessian_structure = _structure(asl.struct_hes_lag, asl.get_nnz_hessian_lag())

    def values(self, x: Vector) -> Vector:
        return self._filled(self._asl.eval_g, x, self._count)

    def jacobian(self, x: Vector) -> Vector:
        return self._filled(self._asl.eval_jac_g, x, len(self.jacobian_structure[0]))

    def hessian(self, x: Vector, weights: Vector) -> Vector:
        """The ASL ends the process on an error here, but reports the same one with the Jacobian."""
        values = np.zeros(len(self.hessian_structure[0]))
        if len(values):
            self._asl.eval_hes_lag(x, weights, values, 0.0)
        return values

    def _filled(self, fill: Callable[[Vector, Vector], None], x: Vector, size: int) -> Vector:
        values = np.empty(size)
        try:
            if size:
                fill(x, values)
        except self._failure:
            if self._has_defined_variables:
                self._forget(x)
            raise EvaluationError from None
        return values

    def _forget(self, x: Vector) -> None:
        """After a defined variable failed, the ASL still takes that point for evaluated."""
        elsewhere = x.copy()
        elsewhere[0] = np.nextafter(elsewhere[0], -elsewhere[0] or 1.0)
        with suppress(self._failure):
            self._asl.eval_g(elsewhere, np.empty(self._count))


def _as_rows(elements: Sequence[Expression], stub: Stub) -> Stub:
    """A stub with these rows, and with the definitions and imported functions that they need."""
    variables = stub.header.variables
    needed = reach(chain.from_iterable(each.variables for each in elements), stub.defined)
    # Definitions keep their numbers, so those before the last needed one are only emptied.
    defined = {
        number: stub.defined[number] if number in needed else (LinearTerms(), ZERO)
        for number in range(variables, max(needed, default=-1) + 1)
    }
    if defined:
        lists = [sorted(filter(variables.__gt__, stub.reach(each))) for each in elements]
    else:
        lists = [sorted(each.variables) for each in elements]
    counts = np.bincount(np.fromiter(chain.from_iterable(lists), np.intp), minlength=variables)
    return Stub(
        stub.path,
        replace(stub.header, rows=len(elements), jacobian_entries=int(counts.sum())),
        stub.functions,
        defined,
        rows=dict(enumerate(elements)),
        jacobian={row: LinearTerms(used, [0.0] * len(used)) for row, used in enumerate(lists)},
        column_ends=np.cumsum(counts[:-1]).tolist(),
    )


def _structure(fill: Callable[[Any, Any], None], size: int) -> tuple[Indices, Indices]:
    rows, columns = np.zeros((2, size), np.intc)
    if size:
        fill(rows, columns)
    return rows.astype(np.intp) - 1, columns.astype(np.intp) - 1

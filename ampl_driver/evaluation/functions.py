"""A list of a stub's functions: its rows, or its objective alone."""

import struct
from array import array
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from ampl_driver.evaluation.elements import Elements
from ampl_driver.evaluation.nonlinear import NonlinearTerms
from ampl_driver.evaluation.products import as_elements, as_products
from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import LinearTerms, Stub, reach
from mpecopt.formulation.sparse import sums
from mpecopt.problem import EvaluationError, Indices, Vector


class FunctionList:
    """Evaluates nothing twice at a point. `name` stands for any one function in a message."""

    def __init__(
        self,
        name: str,
        functions: tuple[Sequence[Expression], Sequence[LinearTerms]],
        stub: Stub,
        scratch: Path | None,
    ) -> None:
        bodies, linear_parts = functions
        self._name, self._variables = name, max(stub.header.variables, 1)
        rows, columns, self._coefficients = _entries(linear_parts)
        self.jacobian_structure = rows, columns
        nonzero = np.flatnonzero(self._coefficients)
        self._linear = rows[nonzero], columns[nonzero], self._coefficients[nonzero]

        self._constants, curved = np.zeros(len(bodies)), []
        for row, body in enumerate(bodies):
            if not body.packed.startswith(b"n"):
                curved.append(row)
            elif body is not ZERO:
                (self._constants[row],) = struct.unpack("=xd", body.packed)
        self._nonlinear: NonlinearTerms | None = None
        self.hessian_structure: Indices = np.zeros((2, 0), np.intp)  # in either triangle, repeated
        if curved:
            self._set_up_nonlinear([bodies[row] for row in curved], np.array(curved), stub, scratch)
        self._key = b""
        self._known: dict[str, Vector | None] = {}  # at this point; None where undefined

    def values(self, x: Vector) -> Vector:
        """Like `jacobian`, it returns an array that the caller must not change."""
        return self._once(self._name, self._values, x)

    def jacobian(self, x: Vector) -> Vector:
        if not self._nonlinear:
            self._check(x)
            return self._coefficients
        return self._once(f"{self._name}'s gradient", self._jacobian, x)

    def hessian(self, x: Vector, multipliers: Vector) -> list[Vector]:
        """The values at `hessian_structure`, in parts."""
        self.jacobian(x)
        return self._nonlinear.hessian(multipliers) if self._nonlinear else []

    def _set_up_nonlinear(
        self, bodies: Sequence[Expression], rows: Indices, stub: Stub, scratch: Path | None
    ) -> None:
        if stub.functions:
            products = as_elements(bodies)
        else:
            used = chain.from_iterable(body.variables for body in bodies) if stub.defined else ()
            needed = reach(used, stub.defined) & stub.defined.keys()
            products = as_products(bodies, {number: stub.defined[number] for number in needed})
        self._owners = rows[products.owners]
        elements = Elements(products.elements, stub, scratch) if products.elements else None
        self._nonlinear = terms = NonlinearTerms(products._replace(owners=self._owners), elements)
        self.hessian_structure = terms.hessian_structure
        listed, wanted = (
            rows * self._variables + columns
            for rows, columns in (self.jacobian_structure, terms.jacobian_structure)
        )
        order = np.argsort(listed, kind="stable")
        self._places = order[np.searchsorted(listed[order], wanted)]

    def _check(self, x: Vector) -> None:
        if np.size(x) != self._variables:
            raise ValueError(f"x has {np.size(x)} entries, not {self._variables}")

    def _once(self, what: str, evaluate: Callable[[Vector], Vector], x: Vector) -> Vector:
        if (key := np.asarray(x, float).tobytes()) != self._key:
            self._check(x)
            self._key, self._known = key, {}
        if what not in self._known:
            if what != self._name:
                self.values(x)
            try:
                self._known[what] = evaluate(np.frombuffer(self._key))
            except EvaluationError:
                self._known[what] = None
        if (values := self._known[what]) is None:
            raise EvaluationError(f"{what} cannot be evaluated")
        return values

    def _values(self, x: Vector) -> Vector:
        (rows, columns, coefficients), count = self._linear, len(self._constants)
        values = self._constants + sums(rows, coefficients * x[columns], count)
        if self._nonlinear:
            values += sums(self._owners, self._nonlinear.values(x), count)
        return values

    def _jacobian(self, _: Vector) -> Vector:
        assert self._nonlinear
        terms = self._nonlinear.jacobian()
        return self._coefficients + sums(self._places, terms, len(self._coefficients))


def _entries(linear_parts: Sequence[LinearTerms]) -> tuple[Indices, Indices, Vector]:
    columns, values = array("i"), array("d")
    for indices, coefficients in linear_parts:
        columns.extend(indices)
        values.extend(coefficients)
    counts = np.fromiter((len(terms.indices) for terms in linear_parts), np.intp)
    return np.repeat(np.arange(len(counts)), counts), np.array(columns, np.intp), np.array(values)

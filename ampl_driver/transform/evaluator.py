"""The five callbacks of a stub's problem."""

from pathlib import Path

import numpy as np

from ampl_driver.errors import InputError
from ampl_driver.evaluation.functions import FunctionList
from ampl_driver.files import decode
from ampl_driver.reading.expressions import ZERO
from ampl_driver.reading.stub import LinearTerms, Stub
from ampl_driver.transform import library
from ampl_driver.transform.rewrite import rewrite
from mpecopt.formulation.sparse import sums
from mpecopt.problem import Indices, Vector

# An overflow gives a value that is not finite, as it does in the ASL. The solver checks for those.
_quietly = np.errstate(all="ignore")


class Evaluator:
    """The objective and the rows are evaluated apart, so either may be undefined alone."""

    def __init__(self, goal: FunctionList, rows: FunctionList, variables: int) -> None:
        self._goal, self._rows, self._variables = goal, rows, variables
        entries = np.concatenate([goal.hessian_structure, rows.hessian_structure], axis=1)
        keys = entries.max(axis=0) * variables + entries.min(axis=0)
        self._hessian_keys, self._hessian_places = np.unique(keys, return_inverse=True)

    @_quietly
    def objective(self, x: Vector) -> float:
        return float(self._goal.values(x)[0])

    @_quietly
    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self._variables)
        gradient[self._goal.jacobian_structure[1]] = self._goal.jacobian(x)
        return gradient

    @_quietly
    def rows(self, x: Vector) -> Vector:
        return self._rows.values(x).copy()

    @_quietly
    def jacobian(self, x: Vector) -> Vector:
        return self._rows.jacobian(x).copy()

    @_quietly
    def hessian(self, x: Vector, weight: float, row_weights: Vector) -> Vector:
        parts = self._goal.hessian(x, np.array([weight], float))
        parts += self._rows.hessian(x, np.asarray(row_weights, float))
        if not parts:
            return np.zeros(0)
        return sums(self._hessian_places, np.concatenate(parts), len(self._hessian_keys))

    def jacobian_structure(self) -> tuple[Indices, Indices]:
        rows, columns = self._rows.jacobian_structure
        return rows.copy(), columns.copy()

    def hessian_structure(self) -> tuple[Indices, Indices]:
        """The upper triangle."""
        return self._hessian_keys % self._variables, self._hessian_keys // self._variables


@_quietly
def evaluator_of(stub: Stub, objective: int | None, scratch: Path | None) -> Evaluator:
    """`objective` counts from 0. `scratch` names a folder that exists only while the ASL reads."""
    if stub.functions:
        _check_imported(stub, rewrite(stub, objective).data, scratch)
    goal, gradient, empty = ZERO, LinearTerms(), LinearTerms()
    if objective is not None:
        goal, gradient = stub.objectives[objective], stub.gradients.get(objective, empty)
    numbers = range(stub.header.rows)
    rows = [stub.rows[row] for row in numbers], [stub.jacobian.get(row, empty) for row in numbers]
    return Evaluator(
        FunctionList("the objective", ([goal], [gradient]), stub, scratch),
        FunctionList("a constraint", rows, stub, scratch),
        max(stub.header.variables, 1),  # an unused one stands in where there is none
    )


def _check_imported(stub: Stub, copy: bytes, scratch: Path | None) -> None:
    said = library.complaint(copy, scratch, evaluate=False)
    if said is not None:
        names = ", ".join(decode(function.name) for function in stub.functions.values())
        raise InputError(
            f"{stub.path}: the imported functions ({names}) cannot be loaded: "
            f"{said or 'their library crashed'}; $AMPLFUNC must name the library that has them"
        )

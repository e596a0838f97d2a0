"""The evaluator of .nl files on a smooth graph, and on single calls of imported functions."""

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ampl_driver.reading.stub import Stub
from ampl_driver.symbolic.packing import ImportedCall
from ampl_driver.symbolic.writer import write_stub
from ampl_driver.transform import library
from ampl_driver.transform.evaluator import evaluator_of
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.functions import Functions
from mpecopt.expressions.graph import Expressions, Graph
from mpecopt.expressions.walks import ordered
from mpecopt.problem import EvaluationError, Vector


def evaluator(frame: Stub, scratch: Path | None, expressions: Expressions) -> Functions:
    """`frame` has the header and the imported functions."""
    if not (frame.functions or library.is_available()):
        from mpecopt.casadi import functions

        return functions.evaluator(expressions)
    stub, further = write_stub(expressions, frame)
    asl, n, order = evaluator_of(stub, 0, scratch), expressions.variables, ordered(further)
    (rows, columns), (one, other) = asl.jacobian_structure(), asl.hessian_structure()
    in_jacobian, in_hessian = columns < n, np.maximum(one, other) < n

    @lru_cache(maxsize=1)
    def further_values(parameters: bytes) -> Vector:
        values = Values((), np.frombuffer(parameters))
        values.work_out(order)
        return np.array([values.known[node] for node in further], float)

    def point(x: Vector, p: Vector) -> Vector:
        return np.concatenate([x, further_values(p.tobytes())]) if further else x

    return Functions(
        objective=lambda x, p: asl.objective(point(x, p)),
        gradient=lambda x, p: asl.gradient(point(x, p))[:n],
        rows=lambda x, p: asl.rows(point(x, p)),
        jacobian=lambda x, p: asl.jacobian(point(x, p))[in_jacobian],
        jacobian_structure=(rows[in_jacobian], columns[in_jacobian]),
        hessian=lambda x, p, *weights: asl.hessian(point(x, p), *weights)[in_hessian],
        hessian_structure=(one[in_hessian], other[in_hessian]),
        linear_rows=np.flatnonzero([not body.variables for body in stub.rows.values()]),
    )


class ImportedFunctions:
    """Loads a model of one call for each function and each choice of its string arguments."""

    def __init__(self, frame: Stub, scratch: Path | None) -> None:
        self._frame, self._scratch = frame, scratch
        self._loaded: dict[ImportedCall, Functions] = {}

    def __call__(self, call: ImportedCall, arguments: Sequence[float]) -> float:
        if call not in self._loaded:
            graph = Graph()
            variables = [graph.variable(index) for index in range(len(arguments))]
            alone = Expressions(
                graph.output(graph.call(call, variables), 0), [], len(variables) + 1
            )
            self._loaded[call] = evaluator(self._frame, self._scratch, alone)
        try:
            return self._loaded[call].objective(np.array([*arguments, 0.0]), np.zeros(0))
        except EvaluationError:
            return math.nan

"""A CasADi function that reads and writes numpy arrays in place, without a DM in between."""

from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from mpecopt.problem import EvaluationError, Indices, Vector


class Buffered:
    """Gives the nonzeros of `output`, which lie at `structure`."""

    def __init__(self, name: str, inputs: list[Any], output: Any, options: Any = None) -> None:
        # CasADi's stubs mistype its buffer.
        function: Any = ca.Function(name, inputs, [output], options or {})
        self._name = name
        rows, columns = function.sparsity_out(0).get_triplet()
        self.structure: tuple[Indices, Indices] = (
            np.array(rows, np.intp),
            np.array(columns, np.intp),
        )
        self._inputs = [np.zeros(each.nnz()) for each in inputs]
        self._output = np.zeros(output.nnz())
        self._buffer, self._evaluate = function.buffer()
        for position, array in enumerate(self._inputs):
            self._buffer.set_arg(position, array.data)
        self._buffer.set_res(0, self._output.data)

    def __call__(self, *values: ArrayLike) -> Vector:
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        try:
            self._evaluate()
        except RuntimeError as error:  # an integrator or a root finder gave up
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            raise EvaluationError(str(error).strip().splitlines()[-1]) from error
        if self._buffer.ret():
            raise EvaluationError(f"CasADi could not evaluate the {self._name}")
        return self._output.copy()

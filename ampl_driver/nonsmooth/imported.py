"""The value of one call of an imported function, which only the ASL can make."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ampl_driver.algebra import trees as t
from ampl_driver.reading.stub import Stub, Terms
from ampl_driver.transform.evaluator import Evaluator, evaluator_of
from mpecopt.problem import EvaluationError


class Imported:
    """Loads a model of one call for each function and each choice of its string arguments."""

    def __init__(self, stub: Stub, scratch: Path | None) -> None:
        self._stub, self._scratch = stub, scratch
        self._loaded: dict[t.Tree, Evaluator] = {}

    def __call__(self, function: int, arguments: Sequence[float | bytes]) -> float:
        operands = [
            t.Tree(t.STRING, datum=each) if isinstance(each, bytes) else t.variable(place)
            for place, each in enumerate(arguments)
        ]
        x = np.array([0.0 if isinstance(each, bytes) else each for each in arguments] + [0.0])
        if (call := t.Tree(t.CALL, *operands, datum=function)) not in self._loaded:
            header = replace(self._stub.header, variables=len(x), rows=0, jacobian_entries=0)
            stub = Stub(self._stub.path, header, self._stub.functions, objectives={0: t.pack(call)})
            stub.gradients[0] = Terms(range(len(x)), [0.0] * len(x))
            self._loaded[call] = evaluator_of(stub, 0, self._scratch)
        try:
            return self._loaded[call].objective(x) if np.isfinite(x).all() else math.nan
        except EvaluationError:
            return math.nan

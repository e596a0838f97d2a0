"""A model read once into the graph. Its parameters, bounds and start are read for each solve."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from mpecopt.casadi.functions import evaluator
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import SosSets, Symbolic
from mpecopt.problem import EvaluationError, Pairs, Problem, Vector
from mpecopt.pyomo.bounds import Bounds, Domains, is_looser
from mpecopt.pyomo.pairs import LOWER, UPPER
from mpecopt.pyomo.reading import Reading
from mpecopt.pyomo.survey import Parts


class PyomoInstance:
    """Raises `NotInGraph` for a model that needs the .nl file."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.reading = parts, (reading := Reading(parts))
        self.translate, self.objective = reading.translate, reading.objective
        self.pairs, self.row_keys = reading.pairs, reading.row_keys
        self._with_parameters = [pair for pair in parts.pairs if not pair.side.has_constant_bounds]
        self.variables = self.translate.variables
        sizes = len(self.variables), len(self.translate.parameters)
        self._expressions = expressions = Expressions(reading.aim, reading.rows, *sizes)
        self._functions = evaluator(expressions)
        self._symbolic = Symbolic(
            expressions=lambda: expressions,
            evaluator=evaluator,
            sos=SosSets(reading.sets),
            followers=reading.followers,
            needs_reductions=bool(reading.sets)
            or not all(root.smooth for root in expressions.roots),
        )
        self._names = [
            reading.stand_ins[index][0] if each is None else each.name
            for index, each in enumerate(self.variables)
        ]

    def problems(self) -> Callable[[Vector], Problem] | None:
        """For any parameters, with today's bounds. None if those no longer suit the pairs."""
        if any(replace(pair.side).kind != pair.side.kind for pair in self._with_parameters):
            return None  # a pair's bound has become finite or infinite
        domains = Domains(self.variables)
        bounds = Bounds(self._stated_bounds(), self.translate)
        for (side, index), taken in self.reading.taken.items():
            if not is_looser(side, bounds.constants[side, index], taken, domains.ends[side, index]):
                return None
            bounds.constants[side, index] = taken
        kinds = np.array([pair.side.kind for pair in self.pairs.values()], int)
        data = Problem(
            start=np.zeros(len(self.variables)),
            objective=lambda _: 0.0,
            gradient=lambda _: (),
            maximise=self.objective is not None and not self.objective.is_minimizing(),
            pairs=Pairs([*self.pairs], self.reading.paired, kinds & LOWER, kinds & UPPER),
            binaries=domains.binaries,
            integers=domains.integers,
            variable_names=self._names,
            row_names=self.reading.row_names,
        )

        def problem_at(parameters: Vector) -> Problem:
            (lower, upper), rows = bounds.at(parameters), self.reading.row_bounds.at(parameters)
            if np.isnan([*lower, *upper, *rows.flat]).any():
                raise EvaluationError("a bound is undefined at these values of the parameters")
            in_functions = parameters[: self._expressions.parameters]
            return replace(
                self._functions.bound_to(data, in_functions),
                lower=np.maximum(lower, domains.ends[0]),
                upper=np.minimum(upper, domains.ends[1]),
                row_lower=rows[0],
                row_upper=rows[1],
                symbolic=replace(self._symbolic, parameters=in_functions),
            )

        return problem_at

    def parameters(self) -> Vector:
        for each in self.translate.parameters:
            if pyo.value(each, exception=False) is None:
                raise ValueError(f"{each.name} has no value")
        return np.array([each.value for each in self.translate.parameters], float)

    def values(self) -> Vector:
        """Of the user's variables. One without a value is zero, as is each of our own."""
        return np.array([0 if each is None else each.value or 0 for each in self.variables], float)

    def start(self, parameters: Vector) -> Vector:
        """A variable that stands for an expression starts at that expression's value."""
        x = self.values()
        defined = {index: node for index, (_, _, node) in self.reading.stand_ins.items()}
        for variable, expression in self.parts.helpers:
            if (node := self.translate.known(variable)) and node.op is Op.VARIABLE:
                defined[node.datum] = self.translate(expression)
        x[[*defined]] = Values(x, parameters).of([*defined.values()])
        return np.nan_to_num(x, posinf=0.0, neginf=0.0)

    def by_variable(self, values: Vector) -> Any:
        pairs = zip(self.variables, values.tolist(), strict=True)
        return ComponentMap((each, value) for each, value in pairs if each is not None)

    def by_row(self, values: Vector) -> Any:
        pairs = zip(self.row_keys, values.tolist(), strict=True)
        return ComponentMap((key, value) for keys, value in pairs for key in keys)

    def _stated_bounds(self) -> Iterator[tuple[Any, Any]]:
        for index, each in enumerate(self.variables):
            if each is None:
                side = self.reading.stand_ins[index][1]
                yield side.least, side.most
            else:
                yield each._lb, each._ub  # `lower` and `upper` are slow, and hide the parameters

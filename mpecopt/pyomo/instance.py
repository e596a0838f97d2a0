"""A model read once into the graph. Its parameters, bounds and start are read for each solve."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from mpecopt.casadi.functions import evaluator
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import SosSet, SosSets, Symbolic
from mpecopt.problem import EvaluationError, Pairs, Problem, Vector
from mpecopt.pyomo.bounds import Bounds
from mpecopt.pyomo.expressions import Translator
from mpecopt.pyomo.pairs import LOWER, UPPER, Pair, Side
from mpecopt.pyomo.survey import Parts


class Instance:
    """Raises `NotInGraph` for a model that needs the .nl file."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.translate = parts, Translator()
        self.row_keys: list[tuple[Any, ...]] = []  # the components that each row stands for
        self._rows: list[Node] = []
        self._row_names: list[str] = []
        self._row_ends: list[tuple[Any, Any]] = []
        self._stand_ins: dict[int, tuple[str, Side, Node]] = {}  # our own variables
        self._taken: dict[tuple[int, int], float] = {}  # a pair's bound, by side and variable
        self.pairs: dict[int, Pair] = {}  # by their rows
        self._paired: list[int] = []

        self.objective = _leaders_objective(parts)
        objective = self.translate(0.0 if self.objective is None else self.objective.expr)
        for row in parts.constraints:
            lower, body, upper = row.to_bounded_expression()
            self._add(row.name, self.translate(body), lower, upper, (row,))
        for pair in parts.pairs:
            self._add_pair(pair)
        sets = [self._ordered_set(each) for each in parts.ordered_sets if each.num_variables()]
        self._row_bounds = Bounds(self._row_ends, self.translate)
        if not self.translate.variables:  # with all variables fixed, the rows are still judged
            self._stand_in("idle", Side(0.0, 0.0, 0.0))

        self._with_parameters = [pair for pair in parts.pairs if not pair.side.has_constant_bounds]
        self.variables = self.translate.variables
        sizes = len(self.variables), len(self.translate.parameters)
        self._expressions = expressions = Expressions(objective, self._rows, *sizes)
        self._functions = evaluator(expressions)
        self._symbolic = Symbolic(
            expressions=lambda: expressions,
            evaluator=evaluator,
            sos=SosSets(sets),
            needs_reductions=bool(sets) or not all(root.smooth for root in expressions.roots),
        )
        self._names = [
            self._stand_ins[index][0] if each is None else each.name
            for index, each in enumerate(self.variables)
        ]

    def problems(self) -> Callable[[Vector], Problem] | None:
        """For any parameters, with today's bounds. None if those no longer suit the pairs."""
        if any(replace(pair.side).kind != pair.side.kind for pair in self._with_parameters):
            return None  # a pair's bound has become finite or infinite
        domains = _Domains(self.variables)
        bounds = Bounds(self._stated_bounds(), self.translate)
        for (side, index), taken in self._taken.items():
            if not _is_looser(
                side, bounds.constants[side, index], taken, domains.ends[side, index]
            ):
                return None
            bounds.constants[side, index] = taken
        kinds = np.array([pair.side.kind for pair in self.pairs.values()], int)
        data = Problem(
            start=np.zeros(len(self.variables)),
            objective=lambda _: 0.0,
            gradient=lambda _: (),
            maximise=self.objective is not None and not self.objective.is_minimizing(),
            pairs=Pairs([*self.pairs], self._paired, kinds & LOWER, kinds & UPPER),
            binaries=domains.binaries,
            integers=domains.integers,
            variable_names=self._names,
            row_names=self._row_names,
        )

        def problem_at(parameters: Vector) -> Problem:
            (lower, upper), rows = bounds.at(parameters), self._row_bounds.at(parameters)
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
        defined = {index: node for index, (_, _, node) in self._stand_ins.items()}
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
                side = self._stand_ins[index][1]
                yield side.least, side.most
            else:
                yield each._lb, each._ub  # `lower` and `upper` are slow, and hide the parameters

    def _add(self, name: str, body: Node, lower: Any, upper: Any, keys: Any = ()) -> None:
        self._rows.append(body)
        self._row_names.append(name)
        self._row_ends.append((lower, upper))
        self.row_keys.append(keys)

    def _add_pair(self, pair: Pair) -> None:
        side = pair.side
        if pair.is_equation and side.kind:
            self._add(f"{pair.name}.e", self.translate(side.body), side.least, side.most)
        if side.kind and not pair.is_equation:
            own = self._own_variable(side)
            self._paired.append(self._stand_in(f"{pair.name}.v", side) if own is None else own)
            self.pairs[len(self._rows)] = pair
        self._add(pair.name, self.translate(pair.row), 0.0, 0.0, pair.keys)

    def _own_variable(self, side: Side) -> int | None:
        """The user's variable, if it can be given the pair's bounds whatever the parameters are."""
        variable, owned = side.body, self.parts.owned
        if not side.is_variable or variable.fixed or not variable.is_continuous():
            return None
        if variable in owned.number or variable in owned.row_of_dual:
            return None
        index, domain = int(self.translate(variable).datum), _Domains([variable]).ends[:, 0]
        stated = (variable._lb, variable._ub), (side.least, side.most)
        own, wanted = Bounds(stated, self.translate).constants.T
        taken = {(end, index): wanted[end] for end in (0, 1) if not np.isinf(wanted[end])}
        for (end, _), bound in taken.items():
            is_free = self._taken.get((end, index), bound) == bound
            if not (is_free and _is_looser(end, own[end], bound, domain[end])):
                return None
        self._taken |= taken
        return index

    def _stand_in(self, name: str, side: Side) -> int:
        """A variable of our own, which has the side's bounds and equals its body."""
        body, variable = self.translate(side.body), self.translate.new_variable()
        self._stand_ins[variable.datum] = name, side, body
        self._add(f"{name.removesuffix('.v')}.e", variable - body, 0.0, 0.0)
        return int(variable.datum)

    def _column(self, variable: Any) -> int:
        if variable.fixed:
            return self._stand_in(variable.name, Side(variable, variable, variable))
        return int(self.translate(variable).datum)

    def _ordered_set(self, stated: Any) -> SosSet:
        members = sorted(stated.get_items(), key=lambda item: pyo.value(item[1]))
        return SosSet(stated.level, [self._column(variable) for variable, _ in members])


class _Domains:
    def __init__(self, variables: list[Any]) -> None:
        domains = [pyo.Reals if each is None else each.domain for each in variables]
        intervals = {id(each): each.get_interval() for each in {id(d): d for d in domains}.values()}
        table = np.array([intervals[id(each)] for each in domains], float)
        for index in np.flatnonzero(~np.isin(table[:, 2], (0, 1))):
            raise ValueError(f"the domain of {variables[index].name} is not an interval")
        self.ends = np.where(np.isnan(table[:, :2]), [-np.inf, np.inf], table[:, :2]).T
        is_binary = (table == (0, 1, 1)).all(axis=1)
        self.binaries = np.flatnonzero(is_binary)
        self.integers = np.flatnonzero((table[:, 2] == 1) & ~is_binary)


def _is_looser(side: int, own: float, bound: float, domain: float) -> bool:
    """False if either depends on parameters, and so is NaN."""
    return bool(own >= bound <= domain if side else own <= bound >= domain)


def _leaders_objective(parts: Parts) -> Any:
    objectives = [each for each in parts.objectives if each not in parts.owned.number]
    if len(objectives) > 1:
        names = " and ".join(each.name for each in objectives)
        raise ValueError(f"the model has several active objectives: {names}")
    return objectives[0] if objectives else None

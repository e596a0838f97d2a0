"""A model as lists of variables, rows and pairs, from which further models are derived."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Graph, Node
from mpecopt.expressions.intervals import Interval, Intervals
from mpecopt.expressions.operators import Op
from mpecopt.expressions.symbolic import SosSets, Symbolic
from mpecopt.expressions.walks import rewritten
from mpecopt.problem import Pairs, Problem, Vector
from mpecopt.reductions.extension import spread


class DraftVariable(NamedTuple):
    name: str
    lower: float = -math.inf
    upper: float = math.inf
    start: float = 0.0
    scaling: float = 0.0
    is_binary: bool = False
    is_integer: bool = False  # binaries are too

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper


class DraftRow(NamedTuple):
    name: str
    body: Node
    lower: float = -math.inf
    upper: float = math.inf
    dual: float = 0.0  # to start from
    scaling: float = 0.0


class DraftPair(NamedTuple):
    row: int
    variable: int
    lower: bool = True
    upper: bool = True
    branch: float = 0.0


@dataclass
class Draft:
    objective: Node
    variables: list[DraftVariable]
    rows: list[DraftRow]
    pairs: list[DraftPair] = field(default_factory=list)
    maximise: bool = False
    objective_scaling: float = 0.0
    parameters: Vector = field(default_factory=lambda: np.zeros(0))

    @property
    def graph(self) -> Graph:
        return self.objective.graph

    @property
    def expressions(self) -> Expressions:
        bodies = [row.body for row in self.rows]
        return Expressions(self.objective, bodies, len(self.variables), len(self.parameters))

    @property
    def start(self) -> Vector:
        return np.array([each.start for each in self.variables], float)

    def copy(self) -> "Draft":
        return replace(self, variables=[*self.variables], rows=[*self.rows], pairs=[*self.pairs])

    def starting_at(self, x: Iterable[float]) -> "Draft":
        """A copy whose first variables start there."""
        draft = self.copy()
        for index, value in enumerate(x):
            draft.variables[index] = draft.variables[index]._replace(start=float(value))
        return draft

    def values(self, x: Vector) -> Values:
        return Values(x, self.parameters)

    def intervals(self) -> Intervals:
        """From the bounds on the variables, and the parameters' values."""
        variables = self.variables
        intervals = Intervals([v.lower for v in variables], [v.upper for v in variables])
        for index, value in enumerate(self.parameters.tolist()):
            intervals[self.graph.parameter(index)] = Interval(value, value)
        return intervals

    def add_variable(self, variable: DraftVariable) -> Node:
        self.variables.append(variable)
        return self.graph.variable(len(self.variables) - 1)

    def add_row(self, row: DraftRow) -> int:
        self.rows.append(row)
        return len(self.rows) - 1

    def part(self, variables: Sequence[int], rows: Sequence[int], x: Vector) -> "Draft":
        """These variables and rows alone, in a new graph. The others keep their values at x."""
        graph, columns = Graph(), {index: place for place, index in enumerate(variables)}
        places = {index: place for place, index in enumerate(rows)}

        def rule(node: Node, operands: list[Node]) -> Node:
            if node.op is Op.VARIABLE and node.datum in columns:
                return graph.variable(columns[node.datum])
            if node.op in (Op.VARIABLE, Op.PARAMETER):
                return graph.number((x if node.op is Op.VARIABLE else self.parameters)[node.datum])
            return graph.like(node, operands)

        *bodies, objective = rewritten([*(self.rows[i].body for i in rows), self.objective], rule)
        return Draft(
            objective,
            [self.variables[index]._replace(start=float(x[index])) for index in variables],
            [self.rows[i]._replace(body=body) for i, body in zip(rows, bodies, strict=True)],
            [
                pair._replace(row=places[pair.row], variable=columns[pair.variable])
                for pair in self.pairs
                if pair.row in places and pair.variable in columns
            ],
            self.maximise,
        )

    def symbolic(self, stated: Symbolic, has_sets: bool = True) -> Symbolic:
        """With the client's evaluator. Its SOS sets need the variables in their stated places."""
        expressions, sos = self.expressions, stated.sos if has_sets else SosSets()
        return Symbolic(
            expressions=lambda: expressions,
            evaluator=stated.evaluator,
            parameters=self.parameters,
            sos=sos,
            needs_reductions=any(sos) or not all(root.smooth for root in expressions.roots),
        )

    def data(self) -> Problem:
        """The problem without its functions."""
        variables, rows = self.variables, self.rows
        paired, sides, at_lower, at_upper, branch = np.array(self.pairs, np.intp).reshape(-1, 5).T
        return Problem(
            objective=lambda _: 0.0,
            gradient=np.zeros_like,
            start=self.start,
            lower=np.array([each.lower for each in variables]),
            upper=np.array([each.upper for each in variables]),
            row_lower=np.array([row.lower for row in rows]),
            row_upper=np.array([row.upper for row in rows]),
            pairs=Pairs(paired, sides, at_lower != 0, at_upper != 0),
            binaries=np.flatnonzero([each.is_binary for each in variables]),
            integers=np.flatnonzero([each.is_integer and not each.is_binary for each in variables]),
            maximise=self.maximise,
            variable_scaling=np.array([each.scaling for each in variables]),
            row_scaling=np.array([row.scaling for row in rows]),
            objective_scaling=self.objective_scaling,
            start_duals=np.array([row.dual for row in rows]),
            start_branch=branch,
            variable_names=[each.name for each in variables],
            row_names=[row.name for row in rows],
        )


def draft_of(problem: Problem) -> Draft:
    assert problem.symbolic
    expressions, pairs = problem.symbolic.expressions(), problem.pairs
    n, m, count = expressions.variables, len(expressions.rows), np.size(pairs.rows)

    def names(given: Sequence[str], size: int, stem: str) -> list[str]:
        return [*given[:size], *(f"{stem}[{index}]" for index in range(len(given), size))]

    lower, upper = spread(problem.lower, n), spread(problem.upper, n)
    binary, integer = (np.isin(np.arange(n), each) for each in (problem.binaries, problem.integers))
    lower[binary], upper[binary] = np.maximum(lower[binary], 0.0), np.minimum(upper[binary], 1.0)
    columns = lower, upper, spread(problem.start, n), spread(problem.variable_scaling, n)
    variables = (each.tolist() for each in (*columns, binary, binary | integer))
    row_data = problem.row_lower, problem.row_upper, problem.start_duals, problem.row_scaling
    rows = (spread(each, m).tolist() for each in row_data)
    pair_data = pairs.rows, pairs.variables, pairs.lower, pairs.upper, problem.start_branch
    return Draft(
        expressions.objective,
        list(map(DraftVariable, names(problem.variable_names, n, "x"), *variables)),
        list(map(DraftRow, names(problem.row_names, m, "row"), expressions.rows, *rows)),
        list(map(DraftPair, *(spread(each, count).astype(int).tolist() for each in pair_data))),
        problem.maximise,
        problem.objective_scaling,
        problem.symbolic.parameters,
    )

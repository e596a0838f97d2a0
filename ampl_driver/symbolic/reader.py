"""From a stub to the graph."""

from collections.abc import Sequence

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import LinearTerms, Stub, reach
from ampl_driver.symbolic.packing import Caller, unpack
from mpecopt.expressions.graph import Expressions, Graph, Node


def read_expressions(stub: Stub, objective: int | None, caller: Caller | None) -> Expressions:
    return read_with_objectives(stub, objective, (), caller)[0]


def read_with_objectives(
    stub: Stub, objective: int | None, others: Sequence[int], caller: Caller | None
) -> tuple[Expressions, dict[int, Node]]:
    """Also gives these other objectives, in the same graph."""
    graph, defined = Graph(), dict[int, Node]()
    variables = max(stub.header.variables, 1)  # an unused one stands in where there is none
    leaves = [graph.variable(index) for index in range(variables)]

    def function(terms: LinearTerms, body: Expression) -> Node:
        linear = [(c, defined.get(index) or leaves[index]) for index, c in zip(*terms, strict=True)]
        if body is ZERO:
            return graph.sum(linear)
        return graph.sum([(1.0, unpack(body, graph, defined, caller)), *linear])

    stated = [
        (stub.jacobian.get(row, LinearTerms()), stub.rows[row]) for row in range(stub.header.rows)
    ]
    goals = [*others] if objective is None else [*others, objective]
    stated += [(stub.gradients.get(goal, LinearTerms()), stub.objectives[goal]) for goal in goals]
    used = reach(set().union(*(body.variables for _, body in stated)), stub.defined)
    for number in sorted(used & stub.defined.keys()):
        defined[number] = function(*stub.defined[number])
    rows = [function(*each) for each in stated]
    objectives = {goal: rows.pop() for goal in reversed(goals)}
    own = graph.number(0) if objective is None else objectives.pop(objective)
    return Expressions(own, rows, variables), objectives

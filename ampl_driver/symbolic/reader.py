"""From a stub to the graph."""

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import Stub, Terms, reach
from ampl_driver.symbolic.packing import Caller, unpack
from mpecopt.expressions.graph import Expressions, Graph, Node


def read_expressions(stub: Stub, objective: int | None, caller: Caller | None) -> Expressions:
    graph, defined = Graph(), dict[int, Node]()
    variables = max(stub.header.variables, 1)  # an unused one stands in where there is none
    leaves = [graph.variable(index) for index in range(variables)]

    def function(terms: Terms, body: Expression) -> Node:
        linear = [(c, defined.get(index) or leaves[index]) for index, c in zip(*terms, strict=True)]
        if body is ZERO:
            return graph.sum(linear)
        return graph.sum([(1.0, unpack(body, graph, defined, caller)), *linear])

    stated = [(stub.jacobian.get(row, Terms()), stub.rows[row]) for row in range(stub.header.rows)]
    if objective is not None:
        stated.append((stub.gradients.get(objective, Terms()), stub.objectives[objective]))
    used = reach(set().union(*(body.variables for _, body in stated)), stub.defined)
    for number in sorted(used & stub.defined.keys()):
        defined[number] = function(*stub.defined[number])
    rows = [function(*each) for each in stated]
    return Expressions(graph.number(0) if objective is None else rows.pop(), rows, variables)

"""From a CasADi function to the graph."""

from typing import Any

import casadi as ca

from mpecopt.casadi.expansion import scalar_function
from mpecopt.casadi.opcodes import READERS, OpaqueFunction
from mpecopt.expressions.graph import Graph, Node


def read_outputs(function: Any, graph: Graph) -> list[list[Node]]:
    """Of a function of the variables and the parameters, whose outputs are dense."""
    function = scalar_function(function)
    outputs = [[graph.number(0)] * function.nnz_out(at) for at in range(function.n_out())]
    work: dict[int, Node] = {}
    nodes, opaque = None, dict[Any, OpaqueFunction]()
    for at in range(function.n_instructions()):
        code = function.instruction_id(at)
        sources, targets = function.instruction_input(at), function.instruction_output(at)
        if code in READERS:
            work[targets[0]] = READERS[code](*[work[each] for each in sources])
        elif code == ca.OP_CONST:
            work[targets[0]] = graph.number(function.instruction_constant(at))
        elif code == ca.OP_INPUT:
            work[targets[0]] = (graph.parameter if sources[0] else graph.variable)(sources[1])
        elif code == ca.OP_OUTPUT:
            outputs[targets[0]][targets[1]] = work[sources[0]]
        else:
            nodes = function.instructions_sx() if nodes is None else nodes
            called = nodes[at].which_function() if code == ca.OP_CALL else None
            if (key := (code, hash(called))) not in opaque:
                opaque[key] = _operation(code) if called is None else OpaqueFunction(called)
            call = graph.call(opaque[key], [work[each] for each in sources])
            work |= {to: graph.output(call, k) for k, to in enumerate(targets) if to >= 0}
    return outputs


def _operation(code: int) -> OpaqueFunction:
    """A function of one argument that the graph's table lacks, such as `erfinv`."""
    argument = ca.SX.sym("argument")
    name = next(name for name in dir(ca) if name.startswith("OP_") and getattr(ca, name) == code)
    function = ca.Function("operation", [argument], [ca.SX.unary(code, argument)])
    return OpaqueFunction(function, f"the operator `{name[3:].lower()}`")

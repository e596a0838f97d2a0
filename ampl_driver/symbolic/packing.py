"""One expression, from its bytes in the binary format to a node, and back."""

import math
import struct
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

from ampl_driver.reading import nodes
from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.symbolic.opcodes import OPCODES, PIECEWISE, READERS, STRING_IF
from mpecopt.expressions import compounds
from mpecopt.expressions.affine import Affine, affine, is_scaling
from mpecopt.expressions.graph import Graph, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered

Caller = Callable[["ImportedCall", Sequence[float]], float]
_INT, _FLOAT = struct.Struct("=i"), struct.Struct("=d")


class ImportedCall(NamedTuple):
    function: int
    strings: tuple[bytes | None, ...]  # one entry for each argument; None stands for a number
    caller: Caller | None = None
    description: str = "an imported function"

    def __call__(self, arguments: Sequence[float]) -> Sequence[float]:
        return [self.caller(self, arguments) if self.caller else math.nan]


def unpack(
    expression: Expression,
    graph: Graph,
    defined: Mapping[int, Node],
    caller: Caller | None = None,
) -> Node:
    """The variables whose numbers are in `defined` are replaced by those nodes."""
    stack: list[Any] = []  # nodes, and for a call's argument a list of (condition, alternative)
    always = graph.number(1)

    def alternatives(argument: Any) -> list[tuple[Node, Node | bytes]]:
        return argument if isinstance(argument, list) else [(always, argument)]

    for key, datum, count in reversed(list(_heads(expression.packed))):
        operands = [stack.pop() for _ in range(count)]
        if key == b"v":
            stack.append(defined.get(datum) or graph.variable(datum))
        elif key == b"n":
            stack.append(graph.number(datum))
        elif key == b"h":
            stack.append(datum)
        elif key == b"f":
            stack.append(_call(graph, datum, caller, list(map(alternatives, operands))))
        elif datum == STRING_IF:  # the first alternative whose condition holds is the one taken
            first, second = map(alternatives, operands[1:])
            stack.append([(compounds.both(operands[0], c), each) for c, each in first] + second)
        else:
            stack.append(READERS[datum](*operands))
    root: Node = stack.pop()
    return root


def _heads(packed: bytes) -> Iterator[tuple[bytes, Any, int]]:
    """In prefix order: each node's key, its opcode, index or value, and its number of operands."""
    at = 0
    while at < len(packed):
        key, count = packed[at : at + 1], 0
        layout = _FLOAT if key == b"n" else _INT
        (datum,) = layout.unpack_from(packed, at + 1)
        at += 1 + layout.size
        if key == b"h":
            at, datum = at + datum, packed[at : at + datum]
        elif key == b"o":
            count = 3 if datum == STRING_IF else nodes.operator(datum)[0]
        if key == b"f" or count < 0:
            (count,) = _INT.unpack_from(packed, at)
            count, at = count * (2 if (key, datum) == (b"o", PIECEWISE) else 1), at + _INT.size
        yield key, datum, count


def _call(
    graph: Graph,
    function: int,
    caller: Caller | None,
    arguments: list[list[tuple[Node, Node | bytes]]],
) -> Node:
    """A choice between strings becomes a choice between calls."""
    result = graph.number(0)
    for chosen in reversed(list(product(*arguments))):
        strings = tuple(each if isinstance(each, bytes) else None for _, each in chosen)
        numbers = [each for _, each in chosen if isinstance(each, Node)]
        call = graph.call(ImportedCall(function, strings, caller), numbers)
        condition = reduce(compounds.both, [c for c, _ in chosen], graph.number(1))
        result = compounds.choice(condition, graph.output(call, 0), result)
    return result


def pack(form: Affine, numbers: Mapping[Node, int], first: Container[Node] = ()) -> Expression:
    """A smooth expression, in which the nodes of `numbers` are written as those variables.

    In each sum, the terms that are in `first` come before the others.
    """
    parts, variables = [], set()
    waiting: list[bytes | Node | Affine] = [form]
    while waiting:
        item = waiting.pop()
        if isinstance(item, bytes):
            parts.append(item)
        elif isinstance(item, Affine):
            waiting += reversed(_sum(item, first))
        elif item in numbers or item.op is Op.VARIABLE:
            variables.add(index := numbers.get(item, item.datum))
            parts.append(nodes.variable(index)[1])
        else:
            waiting += reversed(_opened(item, numbers))
    return ZERO._replace(packed=b"".join(parts), variables=frozenset(variables))


def folded(expression: Expression, constants: Mapping[int, float]) -> Expression:
    """With its constant parts worked out. `constants` has the values of some variables."""
    graph = Graph()
    known = {at: graph.number(constants[at]) for at in expression.variables if at in constants}
    return pack(affine(unpack(expression, graph, known)), {})


def with_defined_first(expression: Expression, variables: int) -> Expression:
    """In each sum, the terms with a defined variable come before those without."""
    root, using = unpack(expression, Graph(), {}), set[Node]()
    for node in ordered([root]):
        if using.intersection(node.operands) or (
            node.op is Op.VARIABLE and node.datum >= variables
        ):
            using.add(node)
    return pack(affine(root), {}, using)


def _opened(node: Node, numbers: Mapping[Node, int]) -> list[bytes | Node | Affine]:
    if node.op is Op.NUMBER:
        return [_constant(node.datum)]
    if node.op is Op.SUM or is_scaling(node):
        return [affine(node, numbers)]
    if node.op is not Op.OUTPUT:
        return [nodes.operator(OPCODES[node.op])[1], *node.operands]
    (function, strings, *_), operands = node.operands[0].datum, iter(node.operands[0].operands)
    arguments = [next(operands) if each is None else nodes.string(each)[1] for each in strings]
    return [nodes.call(function, len(strings))[1], *arguments]


def _sum(form: Affine, first: Container[Node]) -> list[bytes | Node]:
    has_constant = bool(form.constant) or not form.terms
    parts: list[bytes | Node] = [nodes.sum_of(len(form.terms) + has_constant)]
    for atom, factor in sorted(form.terms.items(), key=lambda term: term[0] not in first):
        parts += [atom] if factor == 1 else [nodes.TIMES + _constant(factor), atom]
    return parts + [_constant(form.constant)] * has_constant


def _constant(value: float) -> bytes:
    """The format has no NaN, but 0/0 is just as undefined."""
    return nodes.DIVIDE + 2 * ZERO.packed if math.isnan(value) else nodes.constant(value)[1]

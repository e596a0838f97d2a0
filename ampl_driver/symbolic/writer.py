"""From a smooth graph to a stub, whose further variables stand for what the parameters decide."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import LinearTerms, Stub, reach
from ampl_driver.symbolic.packing import pack
from mpecopt.expressions.affine import Affine, affine
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered

# A node becomes a defined variable if it is shared and has more nodes than this beneath it, or if
# it is nested so deeply that the ASL's stack is at risk.
LARGEST_COPY, DEEPEST = 30, 1000


def write_stub(expressions: Expressions, frame: Stub) -> tuple[Stub, list[Node]]:
    """`frame` has the header and the imported functions. Also gives the further variables."""
    roots, n = expressions.roots, expressions.variables
    order = ordered(roots, lambda node: node.operands if _is_written(node) else ())
    further = [node for node in order if not _is_written(node)]
    shared, width = _worth_defining(order, roots), n + len(further)
    of_parameters = set(further)
    numbers = {node: number for number, node in enumerate([*further, *shared], n)}
    defined = {numbers[node]: (LinearTerms(), _body(node, numbers)) for node in shared}

    def function(root: Node) -> tuple[LinearTerms, Expression]:
        """Its outer sums are written out, even shared ones, so that a linear row looks so."""
        constant, terms = affine(root, of_parameters)
        if root in of_parameters:
            constant, terms = 0.0, {root: 1.0}
        linear = {atom.datum: c for atom, c in terms.items() if atom.op is Op.VARIABLE}
        rest = {atom: c for atom, c in terms.items() if atom.op is not Op.VARIABLE}
        body = pack(Affine(constant, rest), numbers) if constant or rest else ZERO
        indices = sorted(i for i in reach(body.variables, defined).union(linear) if i < width)
        return LinearTerms(indices, [linear.get(index, 0.0) for index in indices]), body

    *rows, (gradient, objective) = map(function, roots)
    columns = Counter(chain.from_iterable(terms.indices for terms, _ in rows))
    header = replace(
        frame.header,
        variables=width,
        rows=len(rows),
        defined_variables=len(defined),
        jacobian_entries=columns.total(),
    )
    stub = Stub(frame.path, header, frame.functions, defined)
    stub.objectives, stub.gradients = {0: objective}, {0: gradient}
    for row, (terms, body) in enumerate(rows):
        stub.jacobian[row], stub.rows[row] = terms, body
    stub.column_ends = list(accumulate(columns[column] for column in range(width - 1)))
    return stub, further


def _is_written(node: Node) -> bool:
    """Only the ASL can call an imported function, even on constants."""
    return node.varies or node.op in (Op.NUMBER, Op.CALL, Op.OUTPUT)


def _worth_defining(order: Sequence[Node], roots: Sequence[Node]) -> list[Node]:
    uses = Counter(chain(roots, *(node.operands for node in order if _is_written(node))))
    sizes, depths, chosen = dict[Node, int](), dict[Node, int](), []
    for node in order:
        operands = node.operands if _is_written(node) else ()
        size = 1 + sum([sizes[each] for each in operands])
        depth = 1 + max([depths[each] for each in operands], default=0)
        if node.op is not Op.CALL and (depth > DEEPEST or (uses[node] > 1 and size > LARGEST_COPY)):
            chosen.append(node)
            size = depth = 1
        sizes[node], depths[node] = size, depth
    return chosen


def _body(node: Node, numbers: dict[Node, int]) -> Expression:
    number = numbers.pop(node)
    body = pack(affine(node, numbers), numbers)
    numbers[node] = number
    return body

"""Writing a defined variable out in the one row or objective that uses it.

The ASL evaluates every defined variable, gradient included, whenever x changes, and takes a wider
sparsity for its Hessian. AMPL makes one for the nonlinear part of many a row. Written out, it is
evaluated only with that row, and differentiated only on demand.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from itertools import chain

from ampl_driver import nodes
from ampl_driver.expressions import Expression
from ampl_driver.stub import Terms

_TIMES = nodes.operator(2)[1]
# Every variable's node, and also any bytes of a constant that look like one.
_LIKE_A_VARIABLE = re.compile(rb"v(?=....)", re.DOTALL)
_NODE_SIZE = nodes.TAGGED_INT.size

Definitions = Mapping[int, tuple[Terms, Expression]]


def inline_single_uses(functions: Sequence[Expression], defined: Definitions) -> list[Expression]:
    """The same functions. One level is written out, so their depth at most doubles."""
    users = Counter(chain.from_iterable(function.variables for function in functions))
    nested = {n for terms, body in defined.values() for n in (*terms.indices, *body.variables)}
    # The ASL folds linear definitions itself, and does it better.
    single = {n for n, (_, body) in defined.items() if users[n] == 1 and body.variables} - nested
    return [_inline(function, function.variables & single, defined) for function in functions]


def _inline(function: Expression, numbers: Set[int], defined: Definitions) -> Expression:
    if not numbers:
        return function
    packed = function.packed
    places = [match.start() for match in _LIKE_A_VARIABLE.finditer(packed)]
    found = [nodes.TAGGED_INT.unpack_from(packed, place)[1] for place in places]
    counts = Counter(found)
    parts, done = [], 0
    variables, nonsmooth = set(function.variables), set(function.nonsmooth)
    for place, number in zip(places, found, strict=True):
        # The function uses this variable, so a match that is the only one is the real node.
        if number in numbers and counts[number] == 1:
            terms, body = defined[number]
            parts += packed[done:place], _with_terms(body.packed, terms)
            done = place + _NODE_SIZE
            variables.remove(number)
            variables.update(terms.indices, body.variables)
            nonsmooth.update(body.nonsmooth)
    return Expression(b"".join(parts) + packed[done:], frozenset(variables), frozenset(nonsmooth))


def _with_terms(body: bytes, terms: Terms) -> bytes:
    products = [
        _TIMES + nodes.constant(factor)[1] + nodes.variable(index)[1]
        for index, factor in zip(*terms, strict=True)
    ]
    return nodes.sum_of(1 + len(products)) + body + b"".join(products)

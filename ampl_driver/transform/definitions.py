"""Defined variables, in the forms that the ASL differentiates rightly and quickly.

The ASL splits a definition that is a sum into its terms, and gets values and derivatives wrong
where it does so to one that has linear terms, is nested, or is used inside a product too. So a
definition is either written out in the function that uses it, or sealed against splitting by a
division by one.

Writing out is also faster: the ASL evaluates every definition, gradient included, whenever x
changes, and AMPL makes one for the nonlinear part of many a row.
"""

import re
from collections import Counter
from collections.abc import Sequence, Set
from itertools import chain

from ampl_driver.reading import nodes
from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import Definitions, LinearTerms

# Sealed, a sum of many variables would cost a dense Hessian. Written out in each of its users, it
# costs only in proportion to their gradients, provided that it is short for each variable.
WIDE_VARIABLES = 32
BYTES_PER_VARIABLE = 200

_ONE = nodes.constant(1.0)[1]
# Every variable's node, and also any bytes of a constant that look like one.
_LIKE_A_VARIABLE = re.compile(rb"v(?=....)", re.DOTALL)
_NODE_SIZE = nodes.TAGGED_INT.size


def written_out(functions: Sequence[Expression], defined: Definitions) -> list[Expression]:
    """The same functions. Only one level is written out, so their depth at most doubles."""
    if not defined:
        return list(functions)
    users = Counter(chain.from_iterable(function.variables for function in functions))
    nested = {n for terms, body in defined.values() for n in (*terms.indices, *body.variables)}
    chosen = {
        number
        for number, (_, body) in defined.items()
        if _is_wide(body) or (body.variables and users[number] == 1 and number not in nested)
    }
    return [_inline(function, function.variables & chosen, defined) for function in functions]


def sealed(defined: Definitions, needed: Set[int]) -> Definitions:
    """The ASL would evaluate the definitions that are not `needed` too, so those are emptied."""
    safe = dict.fromkeys(sorted(defined), (LinearTerms(), ZERO))
    for number in safe.keys() & needed:
        terms, body = safe[number] = defined[number]
        if body.variables or any(index in defined for index in terms.indices):
            packed = nodes.DIVIDE + with_terms(body.packed, terms) + _ONE
            used = body.variables.union(terms.indices)
            safe[number] = LinearTerms(), Expression(packed, used, body.nonsmooth)
    return safe


def _is_wide(body: Expression) -> bool:
    width = len(body.variables)
    return width >= WIDE_VARIABLES and len(body.packed) <= BYTES_PER_VARIABLE * width


def _inline(function: Expression, numbers: Set[int], defined: Definitions) -> Expression:
    if not numbers:
        return function
    packed = function.packed
    places = [match.start() for match in _LIKE_A_VARIABLE.finditer(packed)]
    found = [nodes.TAGGED_INT.unpack_from(packed, place)[1] for place in places]
    counts = Counter(found)
    parts: list[bytes] = []
    done = 0
    variables, nonsmooth = set(function.variables), set(function.nonsmooth)
    for place, number in zip(places, found, strict=True):
        # The function uses this variable, so a match that is the only one is the real node.
        if number in numbers and counts[number] == 1:
            terms, body = defined[number]
            parts += packed[done:place], with_terms(body.packed, terms)
            done = place + _NODE_SIZE
            variables.remove(number)
            variables.update(terms.indices, body.variables)
            nonsmooth.update(body.nonsmooth)
    return Expression(b"".join(parts) + packed[done:], frozenset(variables), frozenset(nonsmooth))


def with_terms(body: bytes, terms: LinearTerms) -> bytes:
    products = [
        nodes.TIMES + nodes.constant(factor)[1] + nodes.variable(index)[1]
        for index, factor in zip(*terms, strict=True)
    ]
    return nodes.sum_of(1 + len(products)) + body + b"".join(products)

"""Smooth expressions that the ASL gets wrong. Both kinds are rare, so they are found cheaply.

- Where it has to work out a constant, it can lose a gradient, or a defined variable's value. A
  defined variable that is a constant can double the gradient of a definition that uses it.
- It merges the terms of a sum that have the same variables. If only the later of two terms has a
  defined variable, that one's curvature is lost.
"""

import re
import struct
from collections.abc import Mapping, Sequence
from functools import cache

from ampl_driver.reading import nodes
from ampl_driver.reading.expressions import Expression
from ampl_driver.reading.stub import Definitions, LinearTerms, reach
from ampl_driver.transform.definitions import with_terms


def _any_of(*opcodes: int) -> bytes:
    return b"(?:%b)" % b"|".join(re.escape(nodes.operator(each)[1][1:]) for each in opcodes)


# An operator whose operands are constants. Bytes of a constant may look like one; that is harmless.
_CONSTANT = re.compile(
    b"o(?:%bn|(?:%b|%b....)n.{8}n)"
    % (_any_of(16, *range(37, 48), *range(49, 54)), _any_of(0, 1, 2, 3, 5, 48), _any_of(54)),
    re.DOTALL,
)


def constants_worked_out(
    functions: Sequence[Expression], defined: Definitions
) -> tuple[list[Expression], Definitions]:
    """No function or definition then uses a defined variable that is a constant."""
    constants: dict[int, float] = {}
    remaining = {}
    for number in sorted(defined):
        terms, body = defined[number]
        if not constants.keys().isdisjoint(terms.indices):
            packed, used = with_terms(body.packed, terms), body.variables.union(terms.indices)
            terms, body = LinearTerms(), Expression(packed, used, body.nonsmooth)
        remaining[number] = terms, (folded := _folded(body, constants))
        if not any(terms.values) and folded.packed.startswith(b"n"):
            (constants[number],) = struct.unpack("=xd", folded.packed)
    return [_folded(each, constants) for each in functions], remaining


def _folded(expression: Expression, constants: Mapping[int, float]) -> Expression:
    uses_one = constants and not constants.keys().isdisjoint(expression.variables)
    if not (uses_one or _CONSTANT.search(expression.packed)):
        return expression
    from ampl_driver.symbolic import packing

    return packing.folded(expression, constants)


def safely_ordered(
    functions: Sequence[Expression], defined: Definitions, variables: int
) -> list[Expression]:
    @cache
    def beneath(number: int) -> set[int]:
        return {each for each in reach([number], defined) if each < variables}

    def ordered(function: Expression) -> Expression:
        used = function.variables
        if not any(beneath(each) <= used for each in used if each >= variables):
            return function
        from ampl_driver.symbolic import packing

        return packing.with_defined_first(function, variables)

    return list(map(ordered, functions)) if defined else list(functions)

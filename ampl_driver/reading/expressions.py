"""Reading one expression, which the file holds in prefix order."""

import struct
from collections.abc import Container
from typing import NamedTuple

from ampl_driver.errors import Malformed
from ampl_driver.reading import nodes
from ampl_driver.reading.records import CUT_SHORT, Records

# The ASL recurses on the C stack, once for each level.
MAX_DEPTH = 10_000
# Calls recurse here too, on Python's far smaller stack, so each counts for many levels.
CALL_DEPTH = 50


class Expression(NamedTuple):
    packed: bytes  # in the binary format, in this machine's byte order
    variables: frozenset[int]  # defined variables included
    nonsmooth: frozenset[str]  # names of operators


ZERO = Expression(nodes.constant(0.0)[1], frozenset(), frozenset())
_JOINED_AT_ONCE = 2**14  # parts; joining takes 80 bytes for each


def read_expression(records: Records, functions: Container[int]) -> Expression:
    parts: list[bytes] = []
    _walk(records, functions, parts, MAX_DEPTH, may_be_text=False)
    if parts == [ZERO.packed]:  # as for most linear rows
        return ZERO
    distinct = set(parts)
    if len(parts) > _JOINED_AT_ONCE:
        cuts = range(0, len(parts), _JOINED_AT_ONCE)
        parts = [b"".join(parts[cut : cut + _JOINED_AT_ONCE]) for cut in cuts]
    # An operator's count of operands may begin like a variable, but it is shorter.
    unpack, size = nodes.TAGGED_INT.unpack, nodes.TAGGED_INT.size
    variables = {unpack(part)[1] for part in distinct if len(part) == size and part[:1] == b"v"}
    nonsmooth = [nodes.NONSMOOTH[part] for part in distinct if part in nodes.NONSMOOTH]
    # An empty set takes 216 bytes, so all expressions share one.
    return Expression(
        b"".join(parts),
        frozenset(variables) if variables else ZERO.variables,
        frozenset(nonsmooth) if nonsmooth else ZERO.nonsmooth,
    )


def _walk(
    records: Records, functions: Container[int], parts: list[bytes], room: int, may_be_text: bool
) -> None:
    """Append the nodes of one expression, at most `room` levels deep, to `parts`."""
    too_deep = f"an expression is nested deeper than the limit of {MAX_DEPTH} levels"
    if room < 0:
        raise Malformed(too_deep)
    missing = 1  # operands that the innermost operator still needs
    outer: list[int] = []  # the same for the operators around it
    divisions: dict[int, int] = {}  # by depth, where in `parts` its operator is; -1 for any other
    for operands, packed in records.nodes:
        parts.append(packed)
        if operands < 0:
            if operands == nodes.BLANK:
                continue
            if operands in (nodes.STRING, nodes.CHOICE) and (outer or not may_be_text):
                raise Malformed("a string stands where a number belongs")
            inner = room - len(outer) - CALL_DEPTH
            operands = _open(records, functions, parts, operands, inner)  # noqa: PLW2901
        if operands:
            outer.append(missing - 1)
            missing = operands
            divisions[len(outer)] = len(parts) - 1 if packed == nodes.DIVIDE else -1
            if len(outer) > room:
                raise Malformed(too_deep)
        else:
            missing -= 1
            if not missing and (division := divisions.get(len(outer), -1)) >= 0:
                _multiply_instead(parts, division, packed)
            while not missing:
                if not outer:
                    return
                missing = outer.pop()
    raise Malformed(CUT_SHORT)


def _multiply_instead(parts: list[bytes], division: int, divisor: bytes) -> None:
    """The ASL can lose the gradient of a linear term that is divided by a constant."""
    if factor := nodes.reciprocal(divisor):
        parts[division], parts[-1] = nodes.TIMES, factor


def _open(
    records: Records, functions: Container[int], parts: list[bytes], mark: int, room: int
) -> int:
    """Read what follows the unusual node at the end of `parts`. Returns the operands left."""
    if mark == nodes.STRING:
        return 0
    if mark == nodes.CHOICE:
        for may_be_text in (False, True, True):
            _walk(records, functions, parts, room, may_be_text)
        return 0
    if mark == nodes.CALL:
        _, function, arguments = nodes.TAGGED_PAIR.unpack(parts[-1])
        if function not in functions or arguments < 0:
            raise Malformed(f"function {function} is called, but not declared as such")
        for _ in range(arguments):
            _walk(records, functions, parts, room, may_be_text=True)
        return 0

    count: int = records.table(1, "i")[0]
    if not {nodes.LIST: 1, nodes.PIECEWISE: 2, nodes.SUM: 3}[mark] <= count < 2**30:
        raise Malformed(f"an operator cannot have {count} operands; the file is corrupt")
    parts.append(struct.pack("=i", count))
    if mark != nodes.PIECEWISE:
        return count
    for _ in range(2 * count - 1):  # slopes and breakpoints
        first = len(parts)
        _walk(records, functions, parts, room, may_be_text=False)
        if not b"".join(parts[first:]).startswith(b"n"):
            raise Malformed("a slope or breakpoint of a piecewise-linear term is not a constant")
    return 1

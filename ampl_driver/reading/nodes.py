"""The nodes of an expression: how many operands each takes, and its bytes in the binary format."""

from collections.abc import Callable
from math import isnan
from struct import Struct
from typing import TypeAlias

from ampl_driver.errors import Malformed

# A plain tuple, since a large model has millions. The count may be one of the marks below.
Node: TypeAlias = tuple[int, bytes]
LIST, SUM, PIECEWISE, CALL, CHOICE, STRING, BLANK = range(-7, 0)

TAGGED_INT = Struct("=ci")
TAGGED_PAIR = Struct("=cii")
_TAGGED_FLOAT = Struct("=cd")
TIMES, DIVIDE = TAGGED_INT.pack(b"o", 2), TAGGED_INT.pack(b"o", 3)

OPERANDS = {
    **dict.fromkeys((13, 14, 15, 16, 34, *range(37, 48), *range(49, 54)), 1),
    **dict.fromkeys((*range(7), *range(20, 25), 28, 29, 30, 48), 2),
    35: 3,
    11: LIST,
    12: LIST,
    54: SUM,
    70: SUM,
    71: SUM,
    64: PIECEWISE,
    65: CHOICE,  # an `if` between strings, in the arguments of an imported function
}
_UNSUPPORTED = {
    # The ASL crashes on these four when it is asked for Hessians.
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    **dict.fromkeys((62, 67), "atleast"),
    **dict.fromkeys((63, 68), "atmost"),
    **dict.fromkeys((66, 69), "exactly"),
    72: "==>",
    73: "<==>",
    **dict.fromkeys((74, 75), "alldiff"),
    79: "logistic",
    80: "signpow",
}
# Operators with kinks or jumps, by their packed node.
NONSMOOTH = {
    TAGGED_INT.pack(b"o", opcode): name
    for opcode, name in {
        4: "mod",
        6: "less",
        11: "min",
        12: "max",
        13: "floor",
        14: "ceil",
        15: "abs",
        **dict.fromkeys((20, 21, 34, 70, 71), "logic"),
        **dict.fromkeys((22, 23, 24, 28, 29, 30), "comparison"),
        35: "if",
        64: "piecewise-linear",
        65: "if",
    }.items()
}
_REMEMBERED = 2**17  # distinct nodes; beyond them are constants that never repeat


def operator(opcode: int) -> Node:
    if opcode in _UNSUPPORTED:
        raise Malformed(f"the operator `{_UNSUPPORTED[opcode]}` is not supported")
    if opcode not in OPERANDS:
        raise Malformed(f"there is no operator {opcode}; the file is corrupt")
    return OPERANDS[opcode], TAGGED_INT.pack(b"o", opcode)


def sum_of(count: int) -> bytes:
    """What stands before that many operands to add them. The ASL's list needs three."""
    return TAGGED_PAIR.pack(b"o", 54, count) if count > 2 else operator(0)[1] * (count - 1)


def constant(value: float) -> Node:
    if isnan(value):
        raise Malformed("a constant is NaN")
    return 0, _TAGGED_FLOAT.pack(b"n", value)


def reciprocal(packed: bytes) -> bytes | None:
    """One over a constant's node, if that is a finite number."""
    value = _TAGGED_FLOAT.unpack(packed)[1] if packed[:1] == b"n" else 0.0
    return constant(1 / value)[1] if 1e-300 < abs(value) < 1e300 else None


def variable(index: int) -> Node:
    return 0, TAGGED_INT.pack(b"v", index)


def call(function: int, arguments: int) -> Node:
    return CALL, TAGGED_PAIR.pack(b"f", function, arguments)


def string(text: bytes) -> Node:
    text = text or b"\0"  # the ASL cannot read a string of no bytes
    return STRING, TAGGED_INT.pack(b"h", len(text)) + text


class NodeCache(dict[bytes, Node]):
    """Nodes by their bytes in the file. Most repeat, and then cost one look-up."""

    def __init__(self, decode: Callable[[bytes], Node]) -> None:
        self._decode = decode

    def __missing__(self, raw: bytes) -> Node:
        node = self._decode(raw)
        # A string may go on past the line that stands for it here.
        if node[0] != STRING and len(self) < _REMEMBERED:
            self[raw] = node
        return node

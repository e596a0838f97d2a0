"""A stub's nonlinear functions in the few operations that the global search can bound."""

import math
import struct
from collections.abc import Callable, Iterator

from ampl_driver.reading.expressions import ZERO, Expression
from ampl_driver.reading.stub import Stub, Terms
from mpecopt.problem import Formulas, Operation

_INT, _FLOAT = struct.Struct("=i"), struct.Struct("=d")
_SUM = 54
_NAMES = {48: "atan2", 49: "atan", 51: "asin", 53: "acos"}


class _Unsupported(Exception):
    pass


def formulas(stub: Stub, objective: int | None) -> Formulas:
    tape = _Tape(stub)

    def place(expression: Expression, terms: Terms | None) -> int | None:
        return tape.function(expression, terms or Terms()) if expression.variables else None

    functions: list[tuple[Expression, Terms | None]] = [(ZERO, None)]
    if objective is not None:
        functions = [(stub.objectives[objective], stub.gradients.get(objective))]
    functions += [(stub.rows[row], stub.jacobian.get(row)) for row in range(stub.header.rows)]
    used = frozenset().union(*(expression.variables for expression, _ in functions))
    try:
        for number in sorted(stub.reach(ZERO._replace(variables=used)) & stub.defined.keys()):
            terms, body = stub.defined[number]
            tape.defined[number] = tape.function(body, terms)
        goal, *rows = [place(*function) for function in functions]
    except _Unsupported as cause:
        return Formulas(unsupported=str(cause))
    return Formulas(tape.operations, goal, rows)


class _Tape:
    """Each method adds operations, and returns the place of their result."""

    def __init__(self, stub: Stub) -> None:
        self._bounds = stub.bounds
        self.operations: list[Operation] = []
        self.defined: dict[int, int] = {}
        self._places: dict[Operation, int] = {}

    def function(self, expression: Expression, terms: Terms) -> int:
        if expression.nonsmooth:
            raise _Unsupported(f"the operator `{min(expression.nonsmooth)}`")
        stack: list[int] = []
        for tag, value, count in reversed(list(_nodes(expression.packed))):
            operands = [stack.pop() for _ in range(count)]
            if tag == b"o":
                stack.append(_OPERATORS[int(value)][1](self, *operands))
            else:
                stack.append(self.number(value) if tag == b"n" else self.variable(int(value)))
        linear = [self.times(c, self.variable(i)) for i, c in zip(*terms, strict=True) if c]
        return self.sum(*stack, *linear)

    def variable(self, index: int) -> int:
        if index in self.defined:
            return self.defined[index]
        return self._add(Operation("variable", number=index))

    def number(self, value: float) -> int:
        return self._add(Operation("number", number=value))

    def sum(self, *terms: int) -> int:
        return self._folded(Operation("sum", terms), lambda *values: math.fsum(values))

    def product(self, one: int, other: int) -> int:
        return self._folded(Operation("product", (one, other)), lambda a, b: a * b)

    def times(self, factor: float, operand: int) -> int:
        return self.product(self.number(factor), operand)

    def plus(self, constant: float, operand: int) -> int:
        return self.sum(self.number(constant), operand)

    def power(self, base: int, exponent: float) -> int:
        return self._folded(Operation("power", (base,), exponent), lambda a: math.pow(a, exponent))

    def call(self, name: str, operand: int) -> int:
        return self._folded(Operation(name, (operand,)), getattr(math, name))

    def quotient(self, above: int, below: int) -> int:
        return self.product(above, self.power(below, -1))

    def raised(self, base: int, exponent: int) -> int:
        if self.operations[exponent].name == "number":
            return self.power(base, self.operations[exponent].number)
        name, _, number = self.operations[base]
        if name == "number" or (name == "variable" and self._bounds[int(number)][0] > 0):
            return self.call("exp", self.product(exponent, self.call("log", base)))
        raise _Unsupported("a variable exponent on a base that need not be positive")

    def hyperbolic(self, sign: float, operand: int) -> int:
        falling = self.call("exp", self.times(-1, operand))
        return self.times(0.5, self.sum(self.call("exp", operand), self.times(sign, falling)))

    def inverse_hyperbolic(self, sign: float, operand: int) -> int:
        root = self.power(self.plus(sign, self.power(operand, 2)), 0.5)
        return self.call("log", self.sum(operand, root))

    def tanh(self, operand: int) -> int:
        below = self.plus(1, self.call("exp", self.times(2, operand)))
        return self.plus(1, self.times(-2, self.power(below, -1)))

    def atanh(self, operand: int) -> int:
        ratio = self.quotient(self.plus(1, operand), self.plus(1, self.times(-1, operand)))
        return self.times(0.5, self.call("log", ratio))

    def _folded(self, operation: Operation, value: Callable[..., float]) -> int:
        operands = [self.operations[place] for place in operation.operands]
        if any(operand.name != "number" for operand in operands):
            return self._add(operation)
        try:
            return self.number(value(*(operand.number for operand in operands)))
        except (ValueError, OverflowError):
            raise _Unsupported(f"`{operation.name}` outside its domain") from None

    def _add(self, operation: Operation) -> int:
        place = self._places.setdefault(operation, len(self.operations))
        if place == len(self.operations):
            self.operations.append(operation)
        return place


# By the opcodes of the .nl format: the number of operands, and what to make of them.
_OPERATORS: dict[int, tuple[int, Callable[..., int]]] = {
    0: (2, _Tape.sum),
    1: (2, lambda tape, a, b: tape.sum(a, tape.times(-1, b))),
    2: (2, _Tape.product),
    3: (2, _Tape.quotient),
    5: (2, _Tape.raised),
    16: (1, lambda tape, a: tape.times(-1, a)),
    37: (1, _Tape.tanh),
    38: (1, lambda tape, a: tape.quotient(tape.call("sin", a), tape.call("cos", a))),
    39: (1, lambda tape, a: tape.power(a, 0.5)),
    40: (1, lambda tape, a: tape.hyperbolic(-1, a)),
    41: (1, lambda tape, a: tape.call("sin", a)),
    42: (1, lambda tape, a: tape.times(1 / math.log(10), tape.call("log", a))),
    43: (1, lambda tape, a: tape.call("log", a)),
    44: (1, lambda tape, a: tape.call("exp", a)),
    45: (1, lambda tape, a: tape.hyperbolic(1, a)),
    46: (1, lambda tape, a: tape.call("cos", a)),
    47: (1, _Tape.atanh),
    50: (1, lambda tape, a: tape.inverse_hyperbolic(1, a)),
    52: (1, lambda tape, a: tape.inverse_hyperbolic(-1, a)),
    _SUM: (0, _Tape.sum),  # the file says how many
}


def _nodes(packed: bytes) -> Iterator[tuple[bytes, float, int]]:
    """In prefix order: each node's tag, its opcode, index or value, and its number of operands."""
    place = 0
    while place < len(packed):
        tag, count = packed[place : place + 1], 0
        layout = _FLOAT if tag == b"n" else _INT
        (value,) = layout.unpack_from(packed, place + 1)
        place += 1 + layout.size
        if tag not in b"nvo":
            raise _Unsupported("an imported function")
        if tag == b"o":
            if value not in _OPERATORS:
                name = _NAMES.get(value)
                raise _Unsupported(f"the operator `{name}`" if name else "a comparison")
            count = _OPERATORS[value][0]
            if value == _SUM:
                (count,) = _INT.unpack_from(packed, place)
                place += _INT.size
        yield tag, value, count

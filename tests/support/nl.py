"""A small writer of .nl files in every format, which shares no code with the driver."""

import struct
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf
from operator import attrgetter

_NAMES = {
    0: "+ - * / mod ^ less",
    11: "min max floor ceil abs neg",
    20: "or and < <= ==",
    28: ">= > !=",
    34: "not if",
    37: "tanh tan sqrt sinh sin log10 log exp cosh cos atanh atan2 atan asinh asin acosh acos sum",
    59: "count",
    64: "piecewise",
    70: "forall exists",
}
OPCODES = {
    name: code for at, names in _NAMES.items() for code, name in enumerate(names.split(), at)
}
_LISTS = {11, 12, 54, 59, 70, 71}


def _binary_operator(opcode):
    return (
        lambda self, other: Expression(opcode, (self, other)),
        lambda self, other: Expression(opcode, (other, self)),
    )


@dataclass(eq=False)
class Expression:
    opcode: int | None = None
    operands: tuple = ()

    __add__, __radd__ = _binary_operator(0)
    __sub__, __rsub__ = _binary_operator(1)
    __mul__, __rmul__ = _binary_operator(2)
    __truediv__, __rtruediv__ = _binary_operator(3)
    __pow__, __rpow__ = _binary_operator(5)

    def __neg__(self):
        return Expression(16, (self,))


def apply(name, *operands):
    return Expression(OPCODES[name], operands)


@dataclass(eq=False, kw_only=True)
class Variable(Expression):
    name: str
    index: int
    lower: float
    upper: float
    start: float | None


@dataclass(eq=False, kw_only=True)
class Defined(Expression):
    place: int
    body: object
    linear: dict


@dataclass(eq=False, kw_only=True)
class Call(Expression):
    function: int


@dataclass
class Function:
    """A row or an objective: `body` plus the terms of `linear`."""

    name: str
    body: object
    linear: dict
    line: tuple  # a row's record in the r segment, or an objective's sense


@dataclass
class Model:
    variables: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    objectives: list = field(default_factory=list)
    definitions: list = field(default_factory=list)
    imports: list = field(default_factory=list)
    suffixes: list = field(default_factory=list)  # of (kind, name, {index: value})
    duals: dict = field(default_factory=dict)
    integers: int = 0  # how many of the last variables are integer
    options: str = "3 1 1 0"

    def variable(self, name, lower=-inf, upper=inf, start=None):
        index = len(self.variables)
        self.variables.append(
            Variable(name=name, index=index, lower=lower, upper=upper, start=start)
        )
        return self.variables[-1]

    def define(self, body, linear=None):
        self.definitions.append(
            Defined(place=len(self.definitions), body=body, linear=linear or {})
        )
        return self.definitions[-1]

    def call(self, name, *arguments):
        if name not in self.imports:
            self.imports.append(name)
        return Call(function=self.imports.index(name), operands=arguments)

    def minimise(self, body, linear=None, sense=0):
        self.objectives.append(Function(f"goal{len(self.objectives)}", body, linear or {}, sense))

    def maximise(self, body, linear=None):
        self.minimise(body, linear, sense=1)

    def row(self, name, body, lower=-inf, upper=inf, linear=None):
        self.rows.append(Function(name, body, linear or {}, _bounds(lower, upper)))

    def pair(self, name, body, variable, sides=None, linear=None):
        sides = sides or (variable.lower > -inf) + 2 * (variable.upper < inf)
        self.rows.append(Function(name, body, linear or {}, ("5", sides, variable.index + 1)))

    def write(self, path, form="g", names=True):
        path.write_bytes(self.encode(form))
        if names:
            for suffix, owners in (".col", self.variables), (".row", self.rows + self.objectives):
                text = "".join(f"{owner.name}\n" for owner in owners)
                path.with_suffix(suffix).write_text(text, "utf-8")
        return path

    def encode(self, form="g"):
        """`form` is g for text, b for binary, B for big-endian binary, or z for short opcodes."""
        encode = _text if form == "g" else lambda record: _packed(record, form)
        return self._header(form).encode() + b"".join(map(encode, self._records()))

    def _header(self, form):
        n, m = len(self.variables), len(self.rows)
        pairs = sum(row.line[0] == "5" for row in self.rows)
        lines = [
            (n, m, len(self.objectives), 0, 0),
            (m, len(self.objectives), 0, pairs, 0, 0),
            (0, 0),
            (n, n, n),
            (0, len(self.imports), {"g": 0, "B": 2}.get(form, 1), 1),
            (0, 0, self.integers, 0, 0),
            [sum(len(_gradient(f)) for f in each) for each in (self.rows, self.objectives)],
            (0, 0),
            (len(self.definitions), 0, 0, 0, 0),
        ]
        counts = "".join(f" {' '.join(map(str, line))}\t# counts\n" for line in lines)
        return f"{form.lower()}{self.options}\t# problem\n{counts}"

    def _records(self):
        for number, name in enumerate(self.imports):
            yield "F", number, 1, -1, name
        for kind, name, values in self.suffixes:
            yield "S", kind, len(values), name
            yield from (("", *entry) for entry in values.items())
        for defined in self.definitions:
            yield "V", self._number(defined), len(defined.linear), 0
            yield from (("", self._number(v), float(c)) for v, c in defined.linear.items())
            yield from self._nodes(defined.body)
        for number, row in enumerate(self.rows):
            yield "C", number
            yield from self._nodes(row.body)
        for number, objective in enumerate(self.objectives):
            yield "O", number, objective.line
            yield from self._nodes(objective.body)
        starts = {v.index: v.start for v in self.variables if v.start is not None}
        for key, values in ("d", self.duals), ("x", starts):
            if values:
                yield key, len(values)
                yield from (("", index, float(value)) for index, value in values.items())
        if self.rows:
            yield from (("r",), *(row.line for row in self.rows))
        yield from (("b",), *(_bounds(v.lower, v.upper) for v in self.variables))
        if self.rows:
            columns = Counter(v for row in self.rows for v in _gradient(row))
            yield "k", len(self.variables) - 1
            yield from (("", end) for end in accumulate(columns[v] for v in self.variables[:-1]))
        for key, functions in ("J", self.rows), ("G", self.objectives):
            for number, function in enumerate(functions):
                if used := _gradient(function):
                    yield key, number, len(used)
                    yield from (("", v.index, float(function.linear.get(v, 0))) for v in used)

    def _number(self, variable):
        if isinstance(variable, Variable):
            return variable.index
        return len(self.variables) + variable.place

    def _nodes(self, expression):
        for node in _prefix_order(expression):
            if isinstance(node, Variable | Defined):
                yield "v", self._number(node)
            elif isinstance(node, Call):
                yield "f", node.function, len(node.operands)
            elif isinstance(node, Expression):
                yield "o", node.opcode
                if node.opcode in _LISTS:
                    yield "", len(node.operands)
                elif node.opcode == OPCODES["piecewise"]:  # slopes, breakpoints and the argument
                    yield "", len(node.operands) // 2
            else:
                yield ("h", node) if isinstance(node, str) else ("n", float(node))


def _prefix_order(expression):
    waiting = [expression]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(getattr(node, "operands", ()))


def _gradient(function):
    found, waiting = set(), [function.body, *function.linear]
    while waiting:
        for node in _prefix_order(waiting.pop()):
            if isinstance(node, Defined) and node not in found:
                waiting += node.body, *node.linear
            found.add(node)
    return sorted((v for v in found if isinstance(v, Variable)), key=attrgetter("index"))


def _bounds(lower, upper):
    if lower == upper:
        return "4", float(lower)
    finite = [float(bound) for bound in (lower, upper) if abs(bound) < inf]
    return str((lower == -inf) + 2 * (upper == inf)), *finite


def _text(record):
    key, *fields = record
    if key == "h":
        return f"h{len(fields[0].encode())}:{fields[0]}\n".encode()
    gap = " " if key.isdigit() and fields else ""
    return f"{key}{gap}{' '.join(map(str, fields))}\n".encode()


def _packed(record, form):
    key, *fields = record
    order, data = ">" if form == "B" else "<", key.encode()
    for value in fields:
        if isinstance(value, str):
            data += struct.pack(order + "i", len(value.encode())) + value.encode()
        else:
            whole = "h" if (key, form) == ("o", "z") else "i"
            data += struct.pack(order + ("d" if isinstance(value, float) else whole), value)
    return data

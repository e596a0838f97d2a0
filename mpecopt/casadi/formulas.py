"""The rows and the objective in the few operations that the global search knows."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import casadi as ca
import numpy as np

from mpecopt.casadi.buffered import Buffered
from mpecopt.problem import Formulas, Mask, Operation, Vector

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


class _Unsupported(Exception):
    pass


class Transcript:
    """Of a function (z, p) -> (rows, objective). It is read once, and a p gives its numbers.

    A value on the way is the place of an operation if it depends on z, and else an expression in p.
    """

    def __init__(self, function: Any, linear: Mask) -> None:
        self._operations: list[Operation] = []
        self._numbers: dict[int, Any] = {}  # the expression for the number of some operations
        self._unsupported = ""
        with suppress(RuntimeError):
            function = function if function.is_a("SXFunction") else function.expand()
        try:
            places = self._read(function)
        except _Unsupported as error:
            self._unsupported = str(error)
            return
        self._places = [None if flat else at for at, flat in zip(places, linear, strict=True)]
        numbers = ca.densify(ca.vertcat(ca.SX(0, 1), *self._numbers.values()))
        self._evaluate = Buffered("numbers", [function.sx_in(1)], numbers)

    def at(self, p: Vector) -> Formulas:
        if self._unsupported:
            return Formulas(unsupported=self._unsupported)
        if not np.isfinite(numbers := self._evaluate(p)).all():
            return Formulas(unsupported="a coefficient that is not finite")
        operations = list(self._operations)
        for place, number in zip(self._numbers, numbers.tolist(), strict=True):
            operations[place] = operations[place]._replace(number=number)
        return Formulas(operations, self._places[-1], self._places[:-1])

    def _read(self, function: Any) -> list[int | None]:
        if not function.is_a("SXFunction"):
            raise _Unsupported("a call that CasADi cannot expand")
        nodes, p, work = function.instructions_sx(), function.sx_in(1), dict[int, Any]()
        places: list[int | None] = [None] * function.nnz_out(0)
        for at in range(function.n_instructions()):
            name = _NAMES[function.instruction_id(at)]
            sources, targets = function.instruction_input(at), function.instruction_output(at)
            if name == "call":
                raise _Unsupported("a call that CasADi cannot expand")
            if name == "output":
                places[targets[1]] = value if isinstance(value := work[sources[0]], int) else None
            elif name == "input":
                which, index = sources
                work[targets[0]] = (
                    p[index] if which else self._add(Operation("variable", (), index))
                )
            elif not any(isinstance(work[each], int) for each in sources):
                work[targets[0]] = nodes[at]
            elif name in _RULES:
                work[targets[0]] = _RULES[name](self, *(work[each] for each in sources))
            else:
                raise _Unsupported(f"the operation {name}")
        return places

    def _add(self, operation: Operation, number: Any = None) -> int:
        if number is not None:
            self._numbers[len(self._operations)] = number
        self._operations.append(operation)
        return len(self._operations) - 1

    def apply(self, name: str, *operands: Any, number: Any = None) -> int:
        places = [v if isinstance(v, int) else self._add(Operation("number"), v) for v in operands]
        return self._add(Operation(name, tuple(places)), number)

    def negated(self, value: Any) -> Any:
        return self.apply("product", -1.0, value) if isinstance(value, int) else -value

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, int):
            varies = isinstance(base, int)
            return self.apply("power", base, number=exponent) if varies else base**exponent
        if isinstance(base, int):
            raise _Unsupported("a power whose base and exponent both vary")
        return self.apply("exp", self.apply("product", ca.log(base), exponent))

    def quotient(self, above: Any, below: Any) -> int:
        return self.apply("product", above, self.power(below, -1.0))

    def half_sum_of_exps(self, value: int, sign: float) -> int:
        falling = self.apply("product", sign, self.apply("exp", self.negated(value)))
        return self.apply("product", 0.5, self.apply("sum", self.apply("exp", value), falling))

    def tanh(self, value: int) -> int:
        below = self.apply("sum", 1.0, self.apply("exp", self.apply("product", 2.0, value)))
        return self.apply("sum", 1.0, self.quotient(-2.0, below))


_RULES: dict[str, Callable[..., Any]] = {
    "add": lambda t, a, b: t.apply("sum", a, b),
    "sub": lambda t, a, b: t.apply("sum", a, t.negated(b)),
    "mul": lambda t, a, b: t.apply("product", a, b),
    "div": Transcript.quotient,
    "neg": Transcript.negated,
    "twice": lambda t, a: t.apply("product", 2.0, a),
    "inv": lambda t, a: t.power(a, -1.0),
    "sq": lambda t, a: t.power(a, 2.0),
    "sqrt": lambda t, a: t.power(a, 0.5),
    "pow": Transcript.power,
    "constpow": Transcript.power,
    "hypot": lambda t, a, b: t.power(t.apply("sum", t.power(a, 2.0), t.power(b, 2.0)), 0.5),
    "exp": lambda t, a: t.apply("exp", a),
    "expm1": lambda t, a: t.apply("sum", -1.0, t.apply("exp", a)),
    "log": lambda t, a: t.apply("log", a),
    "log1p": lambda t, a: t.apply("log", t.apply("sum", 1.0, a)),
    "sin": lambda t, a: t.apply("sin", a),
    "cos": lambda t, a: t.apply("cos", a),
    "tan": lambda t, a: t.quotient(t.apply("sin", a), t.apply("cos", a)),
    "sinh": lambda t, a: t.half_sum_of_exps(a, -1.0),
    "cosh": lambda t, a: t.half_sum_of_exps(a, 1.0),
    "tanh": Transcript.tanh,
}

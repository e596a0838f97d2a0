"""Random expressions of every operator, and their values and derivatives in plain Python."""

import math
import operator
from itertools import pairwise

import numpy as np

from tests.support.nl import OPCODES, Defined, Expression, Model, Variable, apply

NAMES = {code: name for name, code in OPCODES.items()}
COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq}
COMPARISONS |= {">=": operator.ge, ">": operator.gt, "!=": operator.ne}
LN10 = math.log(10)
# The first and second derivative of each function of `math`, from the argument u and the value f.
SLOPES = {
    "tanh": lambda u, f: (1 - f * f, -2 * f * (1 - f * f)),
    "tan": lambda u, f: (1 + f * f, 2 * f * (1 + f * f)),
    "sqrt": lambda u, f: (0.5 / f, -0.25 / f**3),
    "sinh": lambda u, f: (math.cosh(u), f),
    "sin": lambda u, f: (math.cos(u), -f),
    "log10": lambda u, f: (1 / u / LN10, -1 / u**2 / LN10),
    "log": lambda u, f: (1 / u, -1 / u**2),
    "exp": lambda u, f: (f, f),
    "cosh": lambda u, f: (math.sinh(u), f),
    "cos": lambda u, f: (-math.sin(u), -f),
    "atanh": lambda u, f: (1 / (1 - u * u), 2 * u / (1 - u * u) ** 2),
    "atan": lambda u, f: (1 / (1 + u * u), -2 * u / (1 + u * u) ** 2),
    "asinh": lambda u, f: ((1 + u * u) ** -0.5, -u * (1 + u * u) ** -1.5),
    "asin": lambda u, f: ((1 - u * u) ** -0.5, u * (1 - u * u) ** -1.5),
    "acosh": lambda u, f: ((u * u - 1) ** -0.5, -u * (u * u - 1) ** -1.5),
    "acos": lambda u, f: (-((1 - u * u) ** -0.5), -u * (1 - u * u) ** -1.5),
}


class Jet:
    """A value with its gradient and Hessian."""

    def __init__(self, value, gradient, hessian):
        self.value, self.gradient, self.hessian = value, gradient, hessian

    def __add__(self, other):
        return Jet(*map(operator.add, vars(self).values(), vars(other).values()))

    def __mul__(self, other):
        cross = np.outer(self.gradient, other.gradient)
        return Jet(
            self.value * other.value,
            self.value * other.gradient + other.value * self.gradient,
            self.value * other.hessian + other.value * self.hessian + cross + cross.T,
        )

    def chain(self, value, first=0.0, second=0.0):
        curved = second * np.outer(self.gradient, self.gradient)
        return Jet(float(value), first * self.gradient, first * self.hessian + curved)

    def times(self, factor):
        return self.chain(factor * self.value, factor)

    def power(self, p):
        u = self.value
        return self.chain(u**p, p * u ** (p - 1), p * (p - 1) * u ** (p - 2))

    def through(self, name):
        value = getattr(math, name)(self.value)
        return self.chain(value, *SLOPES[name](self.value, value))


class Exact:
    """Evaluates at x. `closest` is the least distance from a kink or a switch that it met."""

    def __init__(self, x):
        self.x, self.closest, self._defined = x, math.inf, {}
        self._zero = Jet(0.0, np.zeros(len(x)), np.zeros((len(x), len(x))))

    def __call__(self, node):
        if isinstance(node, Variable):
            return Jet(self.x[node.index], np.eye(len(self.x))[node.index], self._zero.hessian)
        if isinstance(node, Expression) and not isinstance(node, Defined):
            return self._operation(NAMES[node.opcode], node.operands)
        if not hasattr(node, "linear"):
            return self._zero.chain(node)
        if id(node) not in self._defined:  # a defined variable, a row or an objective
            terms = (self(each).times(factor) for each, factor in node.linear.items())
            self._defined[id(node)] = sum(terms, self(node.body))
        return self._defined[id(node)]

    def _note(self, jet, *points):
        distances = [abs(jet.value - point) for point in points]
        if jet.gradient.any() or any(distances):
            self.closest = min(self.closest, *distances)

    def _operation(self, name, operands):
        truths = (bool(self(each).value) for each in operands)
        if name == "if":
            return self(operands[1 if next(truths) else 2])
        if name in ("and", "forall", "or", "exists", "not"):
            holds = all(truths) if name in ("and", "forall") else any(truths)
            return self._zero.chain(holds != (name == "not"))
        jets = [self(each) for each in operands]
        a, b = jets[0], jets[-1]
        if name in COMPARISONS:
            self._note(a + b.times(-1), 0)
            return a.chain(COMPARISONS[name](a.value, b.value))
        return a.through(name) if name in SLOPES else self._arithmetic(name, a, b, jets)

    def _arithmetic(self, name, a, b, jets):
        match name:
            case "+" | "sum":
                return sum(jets, self._zero)
            case "-":
                return a + b.times(-1)
            case "neg":
                return a.times(-1)
            case "*":
                return a * b
            case "/":
                quotient = a * b.power(-1)
                return quotient.chain(a.value / b.value, 1)
            case "^":
                return (b * a.through("log")).through("exp") if a.value > 0 else a.power(b.value)
            case "atan2":
                return (a * b.power(-1)).through("atan").chain(math.atan2(a.value, b.value), 1)
            case "abs":
                return self._arithmetic("max", a, b, [a, a.times(-1)])
            case "less":
                return self._arithmetic("max", a, b, [a + b.times(-1), self._zero])
            case "min" | "max":
                ranked = sorted(jets, key=lambda jet: jet.value, reverse=name == "max")
                for other in ranked[1:]:
                    self._note(ranked[0] + other.times(-1), 0)
                return ranked[0]
            case "floor" | "ceil":
                self._note(a, round(a.value))
                return a.chain(getattr(math, name)(a.value))
            case "mod":
                self._note(quotient := a * b.power(-1), round(quotient.value))
                return a + b.times(-math.trunc(quotient.value))
        slopes, points = ([jet.value for jet in jets[first:-1:2]] for first in (0, 1))
        self._note(b, *points)
        pieces = list(zip(slopes, pairwise([-math.inf, *points, math.inf]), strict=True))
        area = sum(s * (np.clip(b.value, *ends) - np.clip(0, *ends)) for s, ends in pieces)
        return b.chain(area, next(s for s, (_, end) in pieces if b.value <= end))


def _bounded(a):
    return 0.9 * apply("sin", a)


def _positive(a):
    return 1.5 + apply("cos", a)


SMOOTH = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b,
    lambda a, b, c: a * b,
    lambda a, b, c: a / (2 + b * b),
    lambda a, b, c: apply("sum", a, b, c),
    lambda a, b, c: (a + 1) ** 2,
    lambda a, b, c: -0.5 * a,
    lambda a, b, c: (a + a + b) / 2,
]
FUNCTIONS = [
    lambda a, b, c: -a,
    lambda a, b, c: _positive(a) ** _bounded(b),
    lambda a, b, c: _positive(a) ** 1.7,
    lambda a, b, c: 1.7 ** _bounded(b),
    lambda a, b, c: apply("atan2", _positive(a), _bounded(b) + 1),
    lambda a, b, c: apply("atan2", a, -_positive(b)),
    lambda a, b, c: apply("acosh", 1 + _positive(a)),
    *(lambda a, b, c, f=f: apply(f, a) for f in ("sin", "cos", "tanh", "atan", "asinh")),
    *(lambda a, b, c, f=f: apply(f, _positive(a)) for f in ("sqrt", "log", "log10")),
    *(
        lambda a, b, c, f=f: apply(f, _bounded(a))
        for f in ("tan", "sinh", "cosh", "exp", "atanh", "asin", "acos")
    ),
]
KINKS = [
    lambda a, b, c: apply("abs", a),
    lambda a, b, c: apply("min", a, b),
    lambda a, b, c: apply("min", a),
    lambda a, b, c: apply("max", a, b, c),
    lambda a, b, c: apply("less", a, b),
    lambda a, b, c: apply("piecewise", 2, -0.6, -1, -0.2, 0.5, 0.4, 3, a),
    lambda a, b, c: apply("piecewise", -1, 0, 2, a),
]
SWITCHES = [
    lambda a, b, c: apply("floor", 3 * a),
    lambda a, b, c: apply("ceil", a),
    lambda a, b, c: apply("mod", 4 * a, _positive(b)),
    lambda a, b, c: apply("if", apply(">", a, 0.01), apply("abs", apply("log", a)), b),
    lambda a, b, c: apply("if", apply("floor", a), b, c),
    lambda a, b, c: apply("if", apply(">=", a, b), a + c, b + c),
    lambda a, b, c: apply("if", apply(">", a, b), (a - b) ** 2 + c, c - 2 * (a - b)),
    lambda a, b, c: apply("if", apply("<=", 2 * a, 1), a * a - 0.25 + b, apply("log", 2 * a) + b),
    lambda a, b, c: apply("if", apply("not", apply("<", a, b)), b, c),
    lambda a, b, c: apply(
        "if",
        apply("and", apply(">", a, 0.01), apply("<", apply("max", apply("log", a), b), c)),
        b,
        c,
    ),
    lambda a, b, c: apply("or", apply("<", a, 0), apply("<", b, c)) * c,
    *(
        lambda a, b, c, f=f: apply("if", apply(f, *(apply("<", v, 0.1) for v in (a, b, c))), a, b)
        for f in ("forall", "exists")
    ),
    *(lambda a, b, c, f=f: apply("if", apply(f, a, b), b * c, c) for f in COMPARISONS),
    *(lambda a, b, c, f=f: apply(f, a, b) * c for f in COMPARISONS),
]


def _expression(dice, families, leaves, depth):
    if not depth or dice.random() < 0.15:
        return dice.choice(leaves) if dice.random() < 0.85 else apply("neg", dice.choice([-2, 0.7]))
    shape = dice.choice(dice.choice(families))
    return shape(*(_expression(dice, families, leaves, depth - 1) for _ in range(3)))


def random_model(dice, families):
    model = Model()
    leaves = [model.variable(f"x{index}") for index in range(dice.choice([2, 3, 8]))]
    for _ in range(dice.randrange(5)):
        linear = dict.fromkeys(dice.sample(leaves, dice.randrange(3)), 0.5)
        body = 0.3 if linear and dice.random() < 0.3 else _expression(dice, families, leaves, 2)
        leaves += [model.define(body, linear)] * 2
    model.minimise(_expression(dice, families, leaves, 3))
    for depth in (1, 2):
        model.row(f"row{depth}", _expression(dice, families, leaves, depth), upper=1)
    return model

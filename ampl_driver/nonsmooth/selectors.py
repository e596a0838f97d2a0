"""A nonsmooth model's own functions, through an ASL that sees only smooth operators.

Each choice that an operator makes becomes a *selector*, a further variable that is worked out here
before each evaluation: abs(u) is s * u, and an `if` is s * then + (1 - s) * otherwise.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ampl_driver.algebra import trees as t
from ampl_driver.algebra import values
from ampl_driver.algebra.piecewise import Hinge, hinges
from ampl_driver.algebra.trees import Tree
from ampl_driver.nonsmooth.extension import Extension
from ampl_driver.nonsmooth.source import Source
from mpecopt.problem import Vector

_DEFINED_EVERYWHERE = (t.PLUS, t.MINUS, t.TIMES, t.NEGATE, t.SUM)
_ACOSH = 52


class Selectors:
    def __init__(self, source: Source, call: values.Caller) -> None:
        self._extension, self._call = Extension(source), call
        self._own = source.stub.header.variables
        self._steps: list[tuple[Callable[..., Any], list[int]]] = []  # with the operands' places
        self._places: dict[Tree, int] = {}  # in x followed by the steps' values
        self._selectors: list[int] = []
        with t.room_to_recurse():
            for number, tree in source.definitions.items():
                self._extension.definitions[number] = smooth = self._smooth(tree, t.ONE)
                self._places[t.variable(number)] = self._place(smooth)
            for owner, tree in source.functions.items():
                self._extension.functions[owner] = self._smooth(tree, t.ONE)
        self.stub, self.objective = self._extension.stub(), source.objective

    def extend(self, x: Vector) -> Vector:
        """x and its selectors. One is NaN if what it depends on is undefined."""
        known = x.tolist()[: self._own]
        for function, places in self._steps:
            try:
                known.append(function(*[known[place] for place in places]))
            except (ArithmeticError, ValueError):
                known.append(math.nan)
        return np.array(known[: self._own] + [known[place] for place in self._selectors], float)

    def _smooth(self, tree: Tree, taken: Tree) -> Tree:
        """`taken` is 0 where the tree stands in a branch that is not taken, and else 1."""
        if not tree.operands or (tree.smooth and taken is t.ONE):
            return tree
        if tree.code == t.IF:
            condition = self._smooth(tree.operands[0], taken)
            ways = [self._select(choose, taken, condition) for choose in (float, lambda c: 1 - c)]
            branches = zip(ways, tree.operands[1:], strict=True)
            return t.total([_times(way, self._smooth(branch, way)) for way, branch in branches])

        operands = [self._smooth(each, taken) for each in tree.operands]
        first, last = operands[0], operands[-1]
        match tree.code:
            case t.ABS:
                return _times(self._select(lambda u: 1 if u >= 0 else -1, taken, first), first)
            case t.MIN | t.MAX:
                test = t.LE if tree.code == t.MIN else t.GE
                is_first = self._select(partial(t.holds, test), taken, first, last)
                return Tree(t.PLUS, _times(is_first, first), _times(_not(is_first), last))
            case t.PIECEWISE:
                line = partial(_line, *hinges(tree))
                slope = self._select(lambda u: line(u)[0], taken, last)
                offset = self._select(lambda u: line(u)[1], taken, last)
                return Tree(t.PLUS, _times(slope, last), offset)
            case t.FLOOR | t.CEIL:
                return self._select(math.floor if tree.code == t.FLOOR else math.ceil, taken, first)
            case t.MOD:
                times = self._select(
                    lambda a, b: round((a - math.fmod(a, b)) / b), taken, *operands
                )
                return Tree(t.MINUS, first, _times(times, last))
        if tree.code in t.TRUTHS:
            return self._select(partial(t.holds, tree.code), taken, first, last)
        return tree.with_operands(_harmless(tree.code, operands, taken))

    def _select(self, choose: Callable[..., float], taken: Tree, *operands: Tree) -> Tree:
        def step(is_taken: float, *numbers: float) -> float:
            if is_taken != 1:
                return is_taken
            return math.nan if any(map(math.isnan, numbers)) else float(choose(*numbers))

        selector = self._extension.variable()
        self._selectors.append(self._record(selector, step, (taken, *operands)))
        return selector

    def _place(self, tree: Tree) -> int:
        if tree in self._places:
            return self._places[tree]
        if tree.code == t.VARIABLE:
            return int(tree.datum)
        if tree.code == t.CALL:
            return self._record(tree, lambda *given: self._call(tree.datum, given), tree.operands)
        function = values.FUNCTIONS[tree.code] if tree.operands else lambda: tree.datum
        return self._record(tree, function, tree.operands)

    def _record(self, tree: Tree, function: Callable[..., Any], operands: Sequence[Tree]) -> int:
        self._steps.append((function, [self._place(each) for each in operands]))
        self._places[tree] = self._own + len(self._steps) - 1
        return self._places[tree]


def _times(first: Tree, second: Tree) -> Tree:
    return Tree(t.TIMES, first, second)


def _not(selector: Tree) -> Tree:
    return Tree(t.MINUS, t.ONE, selector)


def _line(slope: float, bends: Sequence[Hinge], u: float) -> tuple[float, float]:
    """The slope and the offset of the piece that holds u."""
    passed = [(point, facing * bend) for point, facing, bend in bends if facing * (u - point) > 0]
    return slope + sum(bend for _, bend in passed), -sum(point * bend for point, bend in passed)


def _harmless(code: int, operands: list[Tree], taken: Tree) -> list[Tree]:
    """The ASL evaluates a branch that is not taken too, so there it gets arguments that work."""
    if taken is t.ONE or code in _DEFINED_EVERYWHERE:
        return operands
    instead = t.scaled(2.0 if code == _ACOSH else 0.5, _not(taken))
    harmless = []
    for place, each in enumerate(operands):
        # A constant exponent allows a negative base, and a call's constant may be a setting.
        is_setting = each.code == t.NUMBER and (code == t.CALL or (code == t.POWER and place == 1))
        stays = is_setting or each.code == t.STRING
        harmless.append(each if stays else Tree(t.PLUS, _times(taken, each), instead))
    return harmless

"""What a `Complementarity` says, in AMPL's terms: a row against the bounds of one side."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo.core.base import Constraint
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr.numvalue import is_constant, is_fixed, is_potentially_variable, value
from pyomo.mpec.complementarity import ComplementarityData

LOWER, UPPER = 1, 2  # the bits of k in the .nl line "5 k i", and the values of the suffix branch


@dataclass(frozen=True)
class Side:
    """least <= body <= most, where each bound is a number or depends on parameters."""

    body: Any
    least: Any = -math.inf
    most: Any = math.inf

    @cached_property
    def lower(self) -> float:
        return -math.inf if self.least is None else float(value(self.least))

    @cached_property
    def upper(self) -> float:
        return math.inf if self.most is None else float(value(self.most))

    @property
    def kind(self) -> int:
        """Which bounds it has."""
        return LOWER * (self.lower > -math.inf) + UPPER * (self.upper < math.inf)

    @property
    def is_variable(self) -> bool:
        return is_variable(self.body)

    @property
    def has_constant_bounds(self) -> bool:
        return all(bound is None or is_constant(bound) for bound in (self.least, self.most))

    @property
    def is_fixed(self) -> bool:
        """Whether it is a variable that the user has fixed."""
        return self.is_variable and bool(self.body.fixed)

    @property
    def slack(self) -> Any:
        """The distance from its only bound."""
        return self.body - self.least if self.kind == LOWER else self.most - self.body


@dataclass(frozen=True)
class Pair:
    """`row` is >= 0 where `side` is at its lower bound, <= 0 at its upper bound, and 0 between.

    If `row` is zero anyway, as in a pair with an equation, `side` has only to keep its bounds.
    """

    name: str
    side: Side
    row: Any
    keys: tuple[Any, ...]  # the components under which its suffixes stand
    is_equation: bool = False


def is_variable(expression: Any) -> bool:
    return hasattr(expression, "is_variable_type") and bool(expression.is_variable_type())


def part(block: Any, name: str) -> Any:
    """What a transformation has put on a pair, under the name that core.scale_model gave it."""
    for key in block.component_map(Constraint) if block._decl else ():
        if key.replace("scaled_", "") == name:
            return block.component(key)
    return None


def is_pair(block: Any) -> bool:
    """mpec.nl and mpec.standard_form make a pair a Block, but its two sides stay as they were.

    mpec.simple_disjunction and mpec.simple_nonlinear put something else in its place.
    """
    stated = isinstance(block, ComplementarityData) and hasattr(block, "_args")
    return stated and not (
        block.component("complements") is not None
        or any(part(block, name) is not None for name in ("ccon", "ccon_l"))
    )


def read_pair(component: Any) -> Pair:
    """Raises ValueError for a pair that has no meaning."""
    name, arguments = component.name, component._args
    keys = tuple(key for key in (component, part(component, "c")) if key is not None)
    first, second = (_side(name, each) for each in arguments)
    for argument, equation, other in zip(arguments, (first, second), (second, first), strict=True):
        if isinstance(argument, EqualityExpression):
            return Pair(name, other, equation.body - equation.least, keys, is_equation=True)

    if first.kind.bit_count() + second.kind.bit_count() != 2:
        for bounded, free in (arguments, arguments[::-1]):
            if isinstance(bounded, RangedExpression) and not (row := _side(name, free)).kind:
                return Pair(name, _side(name, bounded), row.body, keys)  # an infinite bound
        raise ValueError(
            f"the pair {name} must have exactly two bounds: one on each side, as in "
            "complements(a >= 0, b >= 0), or both on one, as in complements(inequality(0, a, 1), b)"
        )
    if not (first.kind and second.kind):
        side, other = (first, second) if first.kind else (second, first)
        return Pair(name, side, other.body, keys)
    # The same choice as Pyomo's own, so that duals and `branch` mean the same with either.
    side, other = (first, second) if first.is_variable > second.is_variable else (second, first)
    return Pair(name, side, other.slack if side.kind == LOWER else -other.slack, keys)


def read_marked_row(row: Any, variable: Any) -> Pair:
    """A constraint with the marks by which Pyomo's .nl writer knows a pair."""
    lower = variable.lower if row._complementarity & LOWER else None
    upper = variable.upper if row._complementarity & UPPER else None
    block = row.parent_block()
    keys = (row, block) if row is part(block, "c") and block.parent_block() is not None else (row,)
    return Pair(row.name, Side(variable, lower, upper), row.body, keys)


def _side(name: str, expression: Any) -> Side:
    if isinstance(expression, bool):
        raise ValueError(
            f"a side of the pair {name} has no variable, and so became {expression}; "
            "skip the pair, or state it as a Constraint"
        )
    if isinstance(expression, RangedExpression):
        lower, body, upper = expression.args
        if not all(bound is None or is_fixed(bound) for bound in (lower, upper)):
            raise ValueError(
                f"the two-sided pair {name} has a bound that depends on a variable; "
                "state it as two pairs, with one multiplier for each bound"
            )
        return Side(body, lower, upper)
    if not isinstance(expression, EqualityExpression | InequalityExpression):
        return Side(expression)

    # A fixed variable is no bound, so that fixing one does not change what the pair's dual means.
    left, right = expression.args
    if not is_potentially_variable(right):
        side = Side(left, most=right)
    elif not is_potentially_variable(left):
        side = Side(right, least=left)
    elif isinstance(expression, EqualityExpression):
        side = Side(left - right, most=0.0)
    else:
        side = Side(right - left, least=0.0)
    if isinstance(expression, InequalityExpression):
        return side
    constant = side.least if side.kind == LOWER else side.most
    return Side(side.body, constant, constant)

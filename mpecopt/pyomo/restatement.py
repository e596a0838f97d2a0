"""The user's problem as a model of our own, in which each pair is one row against a variable.

That model refers to the user's components and changes none of them. What Pyomo's writer cannot be
told through it, such as another bound for a user's variable, is kept beside it for `nl_file`.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import RangedExpression, identify_variables, replace_expressions
from pyomo.core.expr.numvalue import as_numeric

from mpecopt.pyomo.pairs import LOWER, UPPER, Pair, Side
from mpecopt.pyomo.survey import Parts

# A variable that is kept this far from its pair's bound is off it. A nearer one may have been fixed
# at an earlier solution, and is left to the solver's own tolerance.
CLEARLY_OFF = 1e-4


@dataclass(frozen=True)
class RestatedRow:
    """The constraint that stands for a pair."""

    pair: Pair
    constraint: Any
    variable: Any = None  # None if the row is a plain equation
    kind: int = 0  # which of the variable's bounds take part


class Restatement:
    def __init__(self, name: str, parts: Parts) -> None:
        self.model = model = pyo.ConcreteModel(name=name)
        self.bounds = ComponentMap()  # in place of a variable's own
        self.start = ComponentMap()  # in place of its value
        self.names = ComponentMap()  # of what we add
        self._paired = ComponentMap()  # which of a variable's bounds take part in some pair
        self.owned = parts.owned
        self.duals = ComponentMap()  # the variable that is the dual of a follower's constraint

        if parts.objectives:
            model.objectives = pyo.Reference(parts.objectives)
        if parts.constraints:
            model.constraints = pyo.Reference(parts.constraints)
        for number, each in enumerate(parts.ordered_sets):
            members = tuple(map(list, zip(*each.get_items(), strict=True)))
            if members:
                copy = pyo.SOSConstraint(rule=lambda _, members=members: members, sos=each.level)
                model.add_component(f"ordered_set_{number}", copy)
        model.added_rows, model.added_variables = pyo.ConstraintList(), pyo.VarList()
        self.rows = [self._row(pair) for pair in parts.pairs]
        for variable, expression in parts.helpers:
            if not variable.fixed:
                self.start[variable] = _starting_value(expression)
        for dual, row in parts.owned.row_of_dual.items():
            if row is None:  # a constraint that is switched off costs nothing
                self._add(dual.name, 0.0, dual, 0.0)
            else:
                self.duals[row] = self.constant(dual.name, dual.value) if dual.fixed else dual

    def constant(self, name: str, value: float) -> Any:
        """Pyomo's writer would leave a fixed variable out, so this one has equal bounds."""
        variable = self.model.added_variables.add()
        self.names[variable], self.bounds[variable] = name, (value, value)
        self.start[variable] = value
        return variable

    def _row(self, pair: Pair) -> RestatedRow:
        side = pair.side
        if pair.is_equation or not side.kind or self._stays_off(side):
            if pair.is_equation and side.kind:
                self._add(f"{pair.name}.e", side.lower, side.body, side.upper)
            return RestatedRow(pair, self._add(pair.name, 0.0, pair.row, 0.0))
        variable, kind = self._variable(pair)
        return RestatedRow(pair, self._add(pair.name, 0.0, pair.row, math.inf), variable, kind)

    def _variable(self, pair: Pair) -> tuple[Any, int]:
        """The user's own where that states the same pair, and else a new one."""
        side = pair.side
        if self._can_take_bounds(side):
            lower, upper = self._range(side.body)
            self.bounds[side.body] = max(lower, side.lower), min(upper, side.upper)
            self._paired[side.body] = self._paired.get(side.body, 0) | side.kind
            return side.body, side.kind

        start = _starting_value(side.body)
        if side.is_fixed and start is not None and start in (side.lower, side.upper):
            kind = LOWER * (start == side.lower) + UPPER * (start == side.upper)
            return self.constant(side.body.name, start), kind
        variable = self.model.added_variables.add()
        self.names[variable], self.start[variable] = f"{pair.name}.v", start
        self.bounds[variable] = side.lower, side.upper
        self._add(f"{pair.name}.e", 0.0, variable - side.body, 0.0)
        return variable, side.kind

    def _range(self, variable: Any) -> tuple[float, float]:
        if variable.fixed:
            return pyo.value(variable), pyo.value(variable)
        lower, upper = self.bounds.get(variable) or variable.bounds
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    def _stays_off(self, side: Side) -> bool:
        if not side.is_variable:
            return False
        lower, upper = self._range(side.body)
        return (not side.kind & LOWER or lower > side.lower + CLEARLY_OFF) and (
            not side.kind & UPPER or upper < side.upper - CLEARLY_OFF
        )

    def _can_take_bounds(self, side: Side) -> bool:
        """It must have no tighter bound, and no other bound that an earlier pair refers to."""
        if not side.is_variable or side.body.fixed or not side.body.is_continuous():
            return False
        if side.body in self.owned.number or side.body in self.owned.row_of_dual:
            return False  # a pair is the leader's, and must not bound a follower
        (lower, upper), paired = self._range(side.body), self._paired.get(side.body, 0)
        return all(
            own == wanted or (looser and not paired & kind)
            for kind, own, wanted, looser in (
                (LOWER, lower, side.lower, lower < side.lower),
                (UPPER, upper, side.upper, upper > side.upper),
            )
            if side.kind & kind
        )

    def _add(self, name: str, lower: float, body: Any, upper: float) -> Any:
        relation = RangedExpression((lower, as_numeric(body), upper), strict=False)
        constraint = self.model.added_rows.add(relation)
        self.names[constraint] = name
        return constraint


def note_on_fixed_variables(pairs: Iterable[Pair]) -> str:
    """For a model without a solution. PATH drops such a pair, so its users need to be told."""
    for pair in pairs:
        if pair.side.is_fixed and not pair.is_equation:
            return (
                f"The pair {pair.name} holds although {pair.side.body.name} is fixed; "
                "to drop it as PATH does, deactivate it."
            )
    return ""


def _starting_value(expression: Any) -> float | None:
    """Its value at the start, where a variable without a value is zero, as for the solver."""
    with suppress(ArithmeticError, TypeError, ValueError, OSError):
        value = pyo.value(expression, exception=False)
        if value is None:
            unset = {id(each): 0.0 for each in identify_variables(expression) if each.value is None}
            value = pyo.value(replace_expressions(expression, unset), exception=False)
        if math.isfinite(value):
            return float(value)
    return None

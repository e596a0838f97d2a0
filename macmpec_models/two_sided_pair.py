"""The pair `lower <= x <= upper` complements `expression`, on which Pyomo's `mpec.nl` fails."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.constraint import ScalarConstraint

# The k of the .nl line "5 k i": 1 for the variable's lower bound, plus 2 for its upper bound.
_BOTH_BOUNDS = 3


class _PairRow(ScalarConstraint):  # type: ignore[misc]
    """A row with the two marks by which Pyomo's .nl writer knows a pair."""

    def __init__(self, body: Any, variable: Any) -> None:
        # The writer skips a row without bounds. It replaces this one by the pair's line.
        super().__init__(expr=body >= 0)
        self._complementarity = _BOTH_BOUNDS
        self._variable = variable

    @property
    def _vid(self) -> int:
        # Computed on demand, since a stored id would be stale in a clone of the model.
        return id(self._variable)


def two_sided(lower: float, x: Any, upper: float, expression: Any) -> pyo.Block:
    """Return a block that says `lower <= x <= upper` complements `expression`.

    That is: `expression >= 0` at the lower bound, `<= 0` at the upper, and `== 0` in between.
    The block's constraint `c` is the pair's row, and carries its dual and suffixes.

    A variable declared with exactly these bounds is paired as it is. Any other `x`, such as an
    expression, is paired through a new variable `v`.
    """
    if not -math.inf < lower < upper < math.inf:
        raise ValueError(
            f"a two-sided pair needs finite bounds with lower < upper, not {lower} and {upper}"
        )
    pair = pyo.Block(concrete=True)
    if not (_is_free_to_move(x) and x.bounds == (lower, upper)):
        pair.v = pyo.Var(bounds=(lower, upper))
        pair.v.set_value(_value_if_defined(x), skip_validation=True)
        pair.e = pyo.Constraint(expr=pair.v == x)
        x = pair.v
    # The writer drops the constant term of a pair's row, so the row is a variable of its own.
    pair.bv = pyo.Var(initialize=_value_if_defined(expression))
    pair.bc = pyo.Constraint(expr=pair.bv == expression)
    pair.c = _PairRow(pair.bv, x)
    return pair


def _is_free_to_move(x: Any) -> bool:
    return hasattr(x, "is_variable_type") and x.is_variable_type() and not x.fixed


def _value_if_defined(expression: Any) -> float | None:
    try:
        value = pyo.value(expression, exception=False)
    except ArithmeticError:
        return None
    return value if isinstance(value, int | float) else None

"""Short forms of the Pyomo components that every model here needs. Indices count from 1."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from macmpec_models.two_sided_pair import two_sided

Expression: TypeAlias = Any  # a number, a variable or a Pyomo expression: Pyomo has no such type
Bounds: TypeAlias = tuple[float | None, float | None]

FREE: Bounds = (None, None)
NONNEGATIVE: Bounds = (0, None)


def scalar(bounds: Bounds = FREE, start: float = 0) -> pyo.Var:
    """One variable."""
    return _starting_at(pyo.Var(bounds=bounds), [start])


def vector(
    size: int, bounds: Bounds | list[Bounds] = FREE, start: float | Sequence[float] = 0
) -> pyo.Var:
    """`size` variables. The bounds and the start are either common to all or listed for each."""
    x = pyo.Var(
        range(1, size + 1), bounds=_numbered(bounds) if isinstance(bounds, list) else bounds
    )
    return _starting_at(x, start if isinstance(start, Sequence) else [start] * size)


def _starting_at(x: pyo.Var, start: Sequence[float]) -> pyo.Var:
    x.construct()
    for variable, value in zip(x.values(), start, strict=True):
        # Some of MacMPEC's starting points lie outside the bounds, at which Pyomo would warn.
        variable.set_value(value, skip_validation=True)
    return x


def minimise(expression: Expression) -> pyo.Objective:
    return pyo.Objective(expr=expression)


def maximise(expression: Expression) -> pyo.Objective:
    return pyo.Objective(expr=expression, sense=pyo.maximize)


def constraints(relations: Iterable[Expression] | Mapping[Any, Expression]) -> pyo.Constraint:
    """One constraint for each equation or inequality."""
    indexed = _numbered(relations)
    return pyo.Constraint(list(indexed), rule=indexed)


def pairs(sides: Iterable[Expression] | Mapping[Any, Expression]) -> Complementarity:
    """The pair 0 <= variable ⊥ expression >= 0 for each (variable, expression).

    An expression that is a single variable is best left without a bound, which would repeat the
    pair's own.
    """
    indexed = _numbered(sides)

    def rule(_: pyo.Block, *index: int) -> Expression:
        variable, expression = indexed[index if len(index) > 1 else index[0]]
        return complements(expression >= 0, variable >= 0)

    return Complementarity(list(indexed), rule=rule)


def add_box_multipliers(
    m: pyo.ConcreteModel, y: pyo.Var, box: Sequence[tuple[float, float]], mixed: bool
) -> Mapping[int, Expression]:
    """Keep a follower's `y` in a box. Return, for each y, the net multiplier of its bounds.

    That is one free variable in a two-sided pair if `mixed`, and else the difference of two.
    """
    bounds = _numbered(box)
    if mixed:
        m.at_bound = vector(len(y))
        m.box_pair = pyo.Block(
            list(y), rule=lambda _, i: two_sided(bounds[i][0], y[i], bounds[i][1], m.at_bound[i])
        )
        return dict(m.at_bound.items())
    m.at_lower = vector(len(y), NONNEGATIVE)
    m.at_upper = vector(len(y), NONNEGATIVE)
    m.lower_pair = pairs((m.at_lower[i], y[i] - bounds[i][0]) for i in y)
    m.upper_pair = pairs((m.at_upper[i], bounds[i][1] - y[i]) for i in y)
    return {i: m.at_lower[i] - m.at_upper[i] for i in y}


def dot(coefficients: Iterable[Expression], terms: Iterable[Expression]) -> Expression:
    return pyo.quicksum(a * b for a, b in zip(coefficients, terms, strict=True))


def squared_distance(point: Iterable[Expression], target: Iterable[Expression]) -> Expression:
    return pyo.quicksum((a - b) ** 2 for a, b in zip(point, target, strict=True))


def _numbered(items: Iterable[Any] | Mapping[Any, Any]) -> dict[Any, Any]:
    return dict(items) if isinstance(items, Mapping) else dict(enumerate(items, start=1))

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
    return pyo.Var(bounds=bounds, initialize=start)


def vector(
    size: int, bounds: Bounds | list[Bounds] = FREE, start: float | Sequence[float] = 0
) -> pyo.Var:
    """`size` variables. The bounds and the start are either common to all or listed for each."""
    return pyo.Var(
        range(1, size + 1),
        bounds=_numbered(bounds) if isinstance(bounds, list) else bounds,
        initialize=_numbered(start) if isinstance(start, Sequence) else start,
    )


def minimise(expression: Expression) -> pyo.Objective:
    return pyo.Objective(expr=expression)


def maximise(expression: Expression) -> pyo.Objective:
    return pyo.Objective(expr=expression, sense=pyo.maximize)


def constraints(relations: Iterable[Expression] | Mapping[Any, Expression]) -> pyo.Constraint:
    """One constraint for each equation or inequality."""
    indexed = _numbered(relations)
    return pyo.Constraint(list(indexed), rule=indexed)


def pairs(sides: Iterable[Expression] | Mapping[Any, Expression]) -> Complementarity:
    """The pair 0 <= variable ⊥ expression >= 0 for each (variable, expression)."""
    indexed = _numbered(sides)

    def rule(_: pyo.Block, *index: int) -> Expression:
        variable, expression = indexed[index if len(index) > 1 else index[0]]
        return complements(expression >= 0, variable >= 0)

    return Complementarity(list(indexed), rule=rule)


def box_pairs(sides: Iterable[Expression]) -> pyo.Block:
    """For each (variable, expression), the two-sided pair on the variable's own bounds."""
    blocks = _numbered(two_sided(x.lb, x, x.ub, expression) for x, expression in sides)
    return pyo.Block(list(blocks), rule=lambda _, index: blocks[index])


def dot(coefficients: Iterable[Expression], terms: Iterable[Expression]) -> Expression:
    return pyo.quicksum(a * b for a, b in zip(coefficients, terms, strict=True))


def squared_distance(point: Iterable[Expression], target: Iterable[Expression]) -> Expression:
    return pyo.quicksum((a - b) ** 2 for a, b in zip(point, target, strict=True))


def _numbered(items: Iterable[Any] | Mapping[Any, Any]) -> dict[Any, Any]:
    return dict(items) if isinstance(items, Mapping) else dict(enumerate(items, start=1))

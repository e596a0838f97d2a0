"""Linear (9.1) and quadratic (9.2) bilevel programs from chapter 9 of C. A. Floudas et al.,
Handbook of Test Problems in Local and Global Optimization (1999).

The leader chooses x and the follower y. Each of the follower's inequalities has a slack and a
multiplier. Several stationarity conditions are not quite those of any follower, so each is written
out as MacMPEC has it.
"""

from collections.abc import Iterable

import pyomo.environ as pyo

from macmpec_models.components import (
    FREE,
    NONNEGATIVE,
    Bounds,
    Expression,
    constraints,
    dot,
    minimise,
    pairs,
    scalar,
    squared_distance,
    vector,
)


def _levels(
    leaders: int, followers: int, x_bounds: Bounds = NONNEGATIVE, y_bounds: Bounds = NONNEGATIVE
) -> tuple[pyo.ConcreteModel, Expression, Expression]:
    """A model with its x and y. A level with one variable has a scalar."""
    m = pyo.ConcreteModel()
    m.x = scalar(x_bounds) if leaders == 1 else vector(leaders, x_bounds)
    m.y = scalar(y_bounds) if followers == 1 else vector(followers, y_bounds)
    return m, m.x, m.y


def _follower(m: pyo.ConcreteModel, *nonnegative: Expression) -> pyo.Var:
    """Add the follower's constraints `expression >= 0`, and return their multipliers."""
    m.slack = vector(len(nonnegative))
    m.multiplier = vector(len(nonnegative), NONNEGATIVE)
    m.follower = constraints(m.slack[i] == value for i, value in enumerate(nonnegative, start=1))
    m.pair = pairs(zip(m.multiplier.values(), m.slack.values(), strict=True))
    return m.multiplier


def _stationary(m: pyo.ConcreteModel, gradient: Iterable[Expression]) -> pyo.ConcreteModel:
    m.stationarity = constraints(entry == 0 for entry in gradient)
    return m


def linear1() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 2, y_bounds=FREE)
    m.objective = minimise(-x - 3 * y[1] + 2 * y[2])
    lam = _follower(
        m,
        16 + 2 * x - y[1] - 4 * y[2],
        48 - 8 * x - 3 * y[1] + 2 * y[2],
        -12 + 2 * x - y[1] + 3 * y[2],
        y[1],
        4 - y[1],
    )
    return _stationary(m, [dot((1, 3, 1, -1, 1), lam.values()) - 1, 2 * lam[2] - 3 * lam[3]])


def linear2() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1)
    y.domain = pyo.Binary
    m.objective = minimise(-x - 3 * y)
    lam = _follower(m, 3 + x - y, 12 - x - 2 * y, 12 - 4 * x + y, y)
    return _stationary(m, [1 + dot((1, 2, -1, -1), lam.values())])


# The follower of 9.1.3 and 9.1.7 minimises cost · y subject to rows · y <= (1, 1 - 2x1, 1 - 2x2).
_COST = (1, 1, 2)
_ROWS = ((-1, 1, 1), (-1, 2, -0.5), (2, -1, -0.5))


def _three_rows(x: pyo.Var, y: pyo.Var) -> list[Expression]:
    limits = (1, 1 - 2 * x[1], 1 - 2 * x[2])
    return [limit - dot(row, (y[1], y[2], y[3])) for row, limit in zip(_ROWS, limits, strict=True)]


def _reduced_costs(price: pyo.Var) -> list[Expression]:
    return [
        cost + dot(column, (price[1], price[2], price[3]))
        for cost, *column in zip(_COST, *_ROWS, strict=True)
    ]


def linear3() -> pyo.ConcreteModel:
    """The follower's rows are equations, with the slacks y4 to y6."""
    m, x, y = _levels(2, 6)
    m.price = vector(3)
    m.objective = minimise(-8 * x[1] - 4 * x[2] + 4 * y[1] - 40 * y[2] - 4 * y[3])
    m.balance = constraints(y[i] == left for i, left in enumerate(_three_rows(x, y), start=4))
    lam = _follower(m, *y.values())
    costs = [*_reduced_costs(m.price), *m.price.values()]
    return _stationary(m, (cost - lam[i] for i, cost in enumerate(costs, start=1)))


def linear4() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1)
    m.objective = minimise(x - 4 * y)
    lam = _follower(m, 2 * x - y, 108 - 2 * x - 5 * y, -4 - 2 * x + 3 * y, y)
    return _stationary(m, [1 + dot((1, 5, -3, -1), lam.values())])


def linear5() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 2)
    m.objective = minimise(-x + 10 * y[1] - y[2])
    lam = _follower(m, 1 - x - y[1], 1 - x - y[2], 1 - y[1] - y[2], y[1], y[2])
    return _stationary(m, (lam[i] + lam[3] - lam[3 + i] - 1 for i in y))


def linear6() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1)
    m.objective = minimise(-x - 3 * y)
    lam = _follower(
        m, x + 2 * y - 10, 6 - x + 2 * y, 21 - 2 * x + y, 38 - x - 2 * y, 18 + x - 2 * y, y
    )
    return _stationary(m, [3 + dot((-2, -2, -1, 2, 2, -1), lam.values())])


def linear7() -> pyo.ConcreteModel:
    m, x, y = _levels(2, 3)
    m.objective = minimise(-8 * x[1] - 4 * x[2] + 4 * y[1] - 40 * y[2] + 4 * y[3])
    lam = _follower(m, *_three_rows(x, y), *y.values())
    return _stationary(m, (cost - lam[i] for i, cost in enumerate(_reduced_costs(lam), start=4)))


def linear8() -> pyo.ConcreteModel:
    """Also 9.1.10."""
    m, x, y = _levels(2, 2)
    m.objective = minimise(-2 * x[1] + x[2] + 0.5 * y[1])
    m.leader = pyo.Constraint(expr=x[1] + x[2] <= 2)
    lam = _follower(m, 2 * x[1] - y[1] + y[2] - 2.5, 2 - x[1] + 3 * x[2] - y[2], y[1], y[2])
    return _stationary(m, [lam[1] - lam[3] - 4, lam[1] + lam[2] - lam[4] + 1])


def linear9() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1)
    m.objective = minimise(x + y)
    lam = _follower(m, x + y / 2 - 2, 2 + x / 4 - y, 8 - x - y / 2, 2 - x + 2 * y, y)
    return _stationary(m, [dot((-0.5, 1, 0.5, -2, -1), lam.values()) - 1])


def quadratic1() -> pyo.ConcreteModel:
    """Also 9.2.7."""
    m, x, y = _levels(1, 1)
    m.objective = minimise((x - 5) ** 2 + (2 * y + 1) ** 2)
    lam = _follower(m, 3 * x - y - 3, 4 - x + y / 2, 7 - x - y, y)
    return _stationary(m, [2 * (y - 1) - 1.5 * x + dot((1, -0.5, 1, -1), lam.values())])


def quadratic2() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1, x_bounds=(0, 15))
    m.objective = minimise(x**2 + (y - 10) ** 2)
    m.leader = pyo.Constraint(expr=y <= x)
    lam = _follower(m, 20 - x - y, y, 20 - y)
    return _stationary(m, [2 * (x + 2 * y - 30) + lam[1] - lam[2] + lam[3]])


def quadratic3() -> pyo.ConcreteModel:
    m, x, y = _levels(2, 2, x_bounds=(1, 50), y_bounds=(-8, None))
    m.objective = minimise(2 * (x[1] + x[2]) - 3 * (y[1] + y[2]) - 60)
    m.leader = pyo.Constraint(expr=x[1] + x[2] + y[1] - 2 * y[2] <= 40)
    lam = _follower(
        m, x[1] - 2 * y[1] - 10, x[2] - 2 * y[2] - 10, y[1] + 10, y[2] + 10, 20 - y[1], 20 - y[2]
    )
    return _stationary(m, (2 * (y[i] - x[i] + 20 + lam[i]) - lam[2 + i] + lam[4 + i] for i in y))


def quadratic4() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 2)
    m.price = scalar()
    m.objective = minimise(squared_distance(y.values(), (2, 2)) / 2)
    m.balance = pyo.Constraint(expr=y[1] + y[2] == x)
    lam = _follower(m, y[1], y[2])
    return _stationary(m, [y[1] + m.price - lam[1], 1 + m.price - lam[2]])


def quadratic5() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1, x_bounds=(0, 8), y_bounds=FREE)
    m.objective = minimise((x - 3) ** 2 + (y - 2) ** 2)
    lam = _follower(m, 1 + 2 * x - y, 2 - x + 2 * y, 14 - x - 2 * y)
    return _stationary(m, [2 * (y - 5) + dot((1, -2, 2), lam.values())])


def quadratic6() -> pyo.ConcreteModel:
    m, x, y = _levels(2, 2)
    m.objective = minimise(sum(x[i] ** 2 - 2 * x[i] + y[i] ** 2 for i in x))
    lam = _follower(m, y[1] - 0.5, y[2] - 0.5, 1.5 - y[1], 1.5 - y[2])
    return _stationary(m, (2 * (y[i] - x[i]) - lam[i] + lam[2 + i] for i in y))


def quadratic8() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 1, x_bounds=(0, 1))
    m.objective = minimise(1 + 2 * x + 3 * y - 4 * x * y)
    lam = _follower(m, y, 1 - y)
    return _stationary(m, [4 * x - 1 - lam[1] + lam[2]])


def quadratic9() -> pyo.ConcreteModel:
    m, x, y = _levels(1, 2, x_bounds=(2, 4))
    m.objective = minimise(x + y[2])
    lam = _follower(m, y[1] + y[2] - x - 4, y[1], y[2])
    return _stationary(m, [2 - lam[1] - lam[2], x - lam[1] - lam[3]])

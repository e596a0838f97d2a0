"""Optimal taxes in a general equilibrium, after M. Light (1999). The wage is the unit of money."""

import pyomo.environ as pyo

from macmpec_models.components import NONNEGATIVE, constraints, dot, maximise, pairs, scalar, vector


def hakonsen() -> pyo.ConcreteModel:
    """A consumer with 100 hours, two goods made from labour, and a revenue of 25 to raise."""
    hours, revenue = 100, 25
    m = pyo.ConcreteModel()
    m.goods = x = vector(2, NONNEGATIVE, start=1)
    m.leisure = scalar(NONNEGATIVE, start=1)
    m.price = p = vector(2, NONNEGATIVE)
    m.tax = t = vector(2, NONNEGATIVE)

    m.objective = maximise((x[1] * x[2] * m.leisure) ** (1 / 3))
    m.labour = pyo.Constraint(expr=dot(x.values(), p.values()) + m.leisure + revenue == hours)
    m.revenue = pyo.Constraint(expr=sum(p[i] * t[i] * x[i] for i in x) >= revenue)
    m.profit = pairs((x[i], 1 - p[i]) for i in x)
    m.market = pairs((p[i], 3 * x[i] * p[i] * (1 + t[i]) - hours) for i in x)
    return m


def taxmcp() -> pyo.ConcreteModel:
    """Two goods made from labour and capital, and a consumer with CES preferences."""
    labour, capital, benchmark_income, revenue, sigma = 2, 1, 3, 0.5, 0.8
    m = pyo.ConcreteModel()
    m.output = y = vector(2, NONNEGATIVE, start=1)
    m.welfare = welfare = scalar(NONNEGATIVE, start=1)
    m.public_good = scalar(NONNEGATIVE)
    m.price = p = vector(2, NONNEGATIVE, start=1)
    m.price_index = index = scalar(NONNEGATIVE, start=1)
    m.rent = scalar(NONNEGATIVE, start=1)
    m.public_price = scalar(NONNEGATIVE, start=1)
    m.budget = scalar(NONNEGATIVE)
    m.tax = t = vector(2, NONNEGATIVE, start=0.4)
    m.tax_level = scalar(NONNEGATIVE)
    m.tax_weight = vector(2, (0.4, 0.6), start=0.5)

    paid = {i: p[i] * (1 + t[i]) for i in y}
    unit_expenditure = (1 + sum(paid[i] ** (1 - sigma) for i in y)) / benchmark_income
    factor_income = dot(y.values(), p.values()) / 2  # labour and capital each earn half

    m.objective = maximise(welfare)
    m.profit = pairs(
        [
            *((y[i], m.rent**0.5 - p[i]) for i in y),
            (welfare, unit_expenditure ** (1 / (1 - sigma)) - index),
            (m.public_good, m.public_price - 1),
        ]
    )
    m.market = pairs(
        [
            *((p[i], y[i] - (index / paid[i]) ** sigma * welfare) for i in y),
            (m.rent, m.rent * capital - factor_income),
            (index, index * welfare * benchmark_income - labour - m.rent * capital),
        ]
    )
    # The wage, the public good's price and the budget are positive, so their rows are equations.
    m.balance = constraints(
        [
            m.budget + factor_income + index**sigma * welfare == labour,
            m.public_good * m.public_price == m.budget,
            sum(y[i] * p[i] * t[i] for i in y) == m.budget,
        ]
    )
    m.policy = pairs(
        [
            (m.tax_level, m.budget - revenue),
            *((t[i], t[i] - m.tax_level * m.tax_weight[i]) for i in y),
        ]
    )
    return m

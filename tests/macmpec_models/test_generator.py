import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen

from macmpec_models import objectives
from macmpec_models.generator import OBJECTIVES, RandomInstance, suite
from macmpec_models.random_data import draw, product

# Each formula as its source indexes it, from 1, written apart from the one under test.
X = dict(enumerate([0.3, 1.7, 0.0, 0.9, 2.1, 0.4, 1.2, 0.6, 1.5], start=1))
N = len(X)
sin, cos, exp = math.sin, math.cos, math.exp


def total(first, last, term):
    """The sum over i of term(i, x[i], x[i + 1], x[i + 2], x[i + 3])."""
    return sum(term(i, *(X.get(i + k) for k in range(4))) for i in range(first, last + 1))


def chained(term):
    return sum(term(X[i], X[i + 1]) for i in range(1, N))


def paired(term):
    return sum(term(X[2 * i - 1], X[2 * i]) for i in range(1, N // 2 + 1))


def wood(_, a, b, c, d):
    coupling = 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2
    return rosen([a, b]) + 90 * (d - c * c) ** 2 + (1 - c) ** 2 + coupling


def powell(i, a, b, c, d):
    value = (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4
    return value * (i % 4 == 1)


def bdqrtic(_, *four):
    squares = np.dot([1, 2, 3, 4, 5], np.square([*four, X[N]]))
    return (-4 * four[0] + 3) ** 2 + squares**2


def ncvxqp6(i, a, *_):
    group = a + X[(2 * i - 1) % N + 1] + X[(3 * i - 1) % N + 1]
    return (1 if i <= 6 else -1) * i * group**2 / 2


H = 1 / (N + 1)
VALUES = {
    "Fletcher": 100 * chained(lambda a, b: (b - a + 1 - a * a) ** 2),
    "McCormick": chained(lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1),
    "Powell": total(1, N - 3, powell),
    "Rosenbrock": rosen([*X.values()]),
    "Raydan1": sum(i * (exp(a) - a) for i, a in X.items()) / 10,
    "Raydan2": sum(map(exp, X.values())) - sum(X.values()),
    "Diagonal4": paired(lambda a, b: 0.5 * a * a + 50 * b * b),
    "Diagonal5": sum(math.log(2 * math.cosh(a)) for a in X.values()),
    "Extended_Tridiagonal": paired(lambda a, b: (a + b - 3) ** 2 + (a - b + 1) ** 4),
    "Three_Exponential_Terms": exp(-0.1)
    * paired(lambda a, b: 2 * exp(a) * math.cosh(3 * b) + exp(-a)),
    "Generalized_PSC1": chained(lambda a, b: (a * a + b * b + a * b) ** 2 + 1),
    "Fletcvb3": 0.5e-8 * (X[1] ** 2 + X[N] ** 2 + chained(lambda a, b: (a - b) ** 2))
    - 1e-8 / H**2 * sum((H**2 + 2) * a + cos(a) for a in X.values()),
    "Bdqrtic": total(1, N - 4, bdqrtic),
    "Tridia": (X[1] - 1) ** 2 + sum(i * (2 * X[i] - X[i - 1]) ** 2 for i in range(2, N + 1)),
    "EG2": chained(lambda a, _: sin(X[1] + a * a - 1)) + 0.5 * sin(X[N] ** 2),
    "Edensch": 16 + chained(lambda a, b: (a - 2) ** 4 + (b * (a - 2)) ** 2 + (b + 1) ** 2),
    "Indef": sum(X.values()) + sum(0.5 * cos(2 * X[i] - X[N] - X[1]) for i in range(2, N)),
    "Cube": (X[1] - 1) ** 2 + 100 * chained(lambda a, b: (b - a**3) ** 2),
    "Bdexp": total(1, N - 2, lambda _, a, b, c, d: (a + b) / exp(c * (a + b))),
    "Genhumps": chained(lambda a, b: (sin(2 * a) * sin(2 * b)) ** 2 + (a * a + b * b) / 20),
    "Arwhead": chained(lambda a, _: -4 * a + 3 + (a * a + X[N] ** 2) ** 2),
    "Quartc": sum((a - 1) ** 4 for a in X.values()),
    "Cosine": chained(lambda a, b: cos(-0.5 * b + a * a)),
    "NCVXQP6": total(1, N, ncvxqp6),
    "DIXCHLNV": total(1, N - 3, wood),
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_each_objective_has_its_formula(name):
    assert sum(objectives.OBJECTIVES[name]([*X.values()])) == pytest.approx(VALUES[name], rel=1e-12)


def violation(row):
    return max(0, -min(row.lslack(), row.uslack()))


@settings(max_examples=12)
@given(st.integers(4, 120), st.integers(-5, 1000))
def test_a_random_problem_is_feasible_by_construction(pairs, seed):
    model, data = RandomInstance(pairs, "quartc", seed).build(), draw(pairs, seed)
    assert max(map(violation, model.inequality.values())) == 0  # at the start too
    for variable, value in zip(
        [*model.x0.values(), *model.x1.values()], data.feasible, strict=True
    ):
        assert variable.lb <= value <= variable.ub
        variable.value = value
    for x1, x2, row in zip(model.x1.values(), model.x2.values(), data.equations, strict=True):
        x2.value = max(0, product(row.row, data.feasible) + row.constant)
        assert min(x1.value, x2.value) < 1e-12
    rows = model.component_data_objects(pyo.Constraint)
    assert max(map(violation, rows)) < 1e-12


def test_the_shares_and_the_matrix_are_the_appendix_s():
    model, data = RandomInstance(200, "tridia").build(), draw(200, 1)
    assert (len(model.x0), len(model.x1), len(model.x2), len(model.pair)) == (100, 200, 200, 200)

    def nonlinear(rows):
        return sum(row.body.polynomial_degree() == 4 for row in rows.values())

    count = len(model.inequality)
    assert 50 <= count <= 200
    assert nonlinear(model.equation) == 2
    assert nonlinear(model.inequality) == len(model.duplicate) == round(count / 4)
    assert all(0.04 < len(each.row) / 300 < 0.11 for each in data.inequalities)
    m = np.array([[each.row.get(100 + j, 0) for j in range(200)] for each in data.equations])
    assert np.array_equal(m + m.T, 2 * np.diag(np.diag(m)))
    assert np.diag(m).min() > 0
    assert 2 <= np.triu(m, 1)[np.triu(m, 1) != 0].min() <= np.triu(m, 1).max() <= 3


def test_over_3000_variables_each_row_of_a_matrix_has_one_entry():
    data = draw(1202, 1)
    assert {len(each.row) for each in data.inequalities} == {2}
    assert sum(len(each.row) for each in data.equations) < 4 * 1202


def test_the_solution_violates_mpec_licq(certified):
    model = RandomInstance(60, "raydan2").build()
    certified(model)
    assert any(pyo.value(row.body) < 1e-6 for row in model.duplicate.values())


def test_the_seed_alone_picks_the_data():
    assert draw(30, 7) == draw(30, 7) != draw(30, 8)


def test_the_suite_has_each_objective_at_three_sizes():
    instances = suite()
    sizes = {each.pairs for each in instances}
    assert (len(sizes), min(sizes), max(sizes)) == (75, 200, 4000)
    assert sorted(each.objective for each in instances) == sorted(3 * [*VALUES])

"""What arrays evaluate, against plain Python and against the ASL on the intact functions."""

import math
import random

import numpy as np
import pytest

from ampl_driver import read_problem
from ampl_driver.evaluation import functions
from ampl_driver.evaluation.products import as_elements
from ampl_driver.transform import library
from mpecopt import EvaluationError
from tests.support.nl import Model, apply


@pytest.fixture
def loaded(monkeypatch):
    """The number of rows in each model that the ASL is given."""
    counts, load = [], library.load

    def counting(*arguments):
        counts.append((interface := load(*arguments)).get_n_constraints())
        return interface

    monkeypatch.setattr(library, "load", counting)
    return counts


def everything_at(problem, x, row_weights):
    jacobian, triangle = np.zeros((len(row_weights), len(x))), np.zeros((len(x), len(x)))
    jacobian[problem.jacobian_structure] = problem.jacobian(x)
    triangle[problem.hessian_structure] = problem.hessian(x, 0.7, row_weights)
    return problem.objective(x), problem.rows(x), problem.gradient(x), jacobian, triangle


def test_a_quadratic_model_needs_no_asl(tmp_path, loaded):
    model = Model()
    x, y = model.variable("x"), model.variable("y")
    gap = model.define(-1, {x: 1, y: -2})
    model.minimise(3 * gap**2 - (x + 1) * (y / 2))
    model.row("product", -(x * gap) + 4, upper=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    objective, *arrays = everything_at(problem, np.array([2.0, 3.0]), np.array([5.0]))
    expected = [14], [-31.5, 58.5], [[3, 4]], [[4.2 - 10, -8.75 + 10], [0, 16.8]]
    assert (objective, loaded) == (70.5, [])
    for found, right in zip(arrays, expected, strict=True):
        np.testing.assert_allclose(found, right)


def test_a_shifted_square_keeps_its_digits(tmp_path):
    model = Model()
    model.minimise((model.variable("x") - 1e9) ** 2)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    x = np.array([1e9 + 0.5])
    assert (problem.objective(x), *problem.gradient(x)) == (0.25, 1)


def test_an_element_that_recurs_is_evaluated_once(tmp_path, loaded):
    model = Model()
    angle = model.variable("angle")
    for number in range(20):
        size = model.variable(f"size{number}")
        model.row(f"row{number}", size * (number * apply("cos", angle) - apply("sin", angle)), 0)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    expected = 2 * (np.arange(20) * math.cos(2) - math.sin(2))
    assert problem.rows(np.full(21, 2.0)) == pytest.approx(expected)
    assert loaded == [2]


def test_the_rows_are_defined_where_the_objective_is_not(tmp_path):
    model = Model()
    x = model.variable("x")
    model.minimise(model.define(apply("log", x)) ** 3)
    model.row("limit", apply("exp", x), upper=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    with pytest.raises(EvaluationError, match="the objective"):
        problem.objective(-np.ones(1))
    assert problem.rows(-np.ones(1)) == pytest.approx([1 / math.e])


def test_definitions_that_double_are_not_written_out(tmp_path):
    model = Model()
    doubled = model.variable("x")
    for _ in range(40):
        doubled = model.define(doubled + doubled)
    model.minimise(doubled * doubled)
    assert read_problem(model.write(tmp_path / "model.nl")).objective(np.ones(1)) == 2**80


@pytest.mark.parametrize("seed", range(4))
def test_a_large_model_agrees_with_the_asl(tmp_path, monkeypatch, seed):
    dice, model = random.Random(seed), Model()
    variables = [model.variable(f"x{index}") for index in range(60)]
    leaves = variables + [model.define(2, {each: 0.3}) for each in variables[:20]]

    def line(length=2):
        return apply("sum", 3, 1, *(dice.random() * each for each in dice.sample(leaves, length)))

    def term():
        a, b, c = line(), line(1), dice.choice(leaves)
        wave = apply("sin", dice.choice(leaves[:4]))
        shapes = a * b, a**2, (a * b * c - wave * a + 1) / b, a * b * (wave - 2 * c * c), wave**2
        return dice.choice([*shapes, line(30) * line(30), line(30) * c, wave])

    shared = [model.define(term() - term()) for _ in range(40)]
    model.minimise(apply("sum", *(term() for _ in range(30))))
    for row in range(100):
        model.row(f"row{row}", term() - 2 * dice.choice(shared), upper=1)
    path = model.write(tmp_path / "model.nl", "gb"[seed % 2])
    split = read_problem(path)
    monkeypatch.setattr(functions, "as_products", lambda bodies, _: as_elements(bodies))
    intact, numbers = read_problem(path), np.random.default_rng(seed)
    for _ in range(2):
        point = numbers.random(60), numbers.normal(size=100)
        pairs = zip(everything_at(split, *point), everything_at(intact, *point), strict=True)
        for found, expected in pairs:
            np.testing.assert_allclose(found, expected, 1e-10, 1e-10)

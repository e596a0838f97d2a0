"""Where PyNumero's library is missing, CasADi evaluates .nl files, and gives the same numbers."""

import random

import numpy as np
import pytest

from ampl_driver import read_problem
from ampl_driver.transform import library
from mpecopt import EvaluationError, Status, solve
from tests.support.algebra import FUNCTIONS, KINKS, SMOOTH, SWITCHES, Exact, random_model
from tests.support.nl import Model, apply


@pytest.fixture
def read_without_library(monkeypatch):
    def missing():
        raise library.MissingLibrary

    def read(path):
        monkeypatch.setattr(library, "find_library", missing)
        return read_problem(path)

    return read


def numbers(problem, x):
    jacobian, triangle = np.zeros((2, len(x))), np.zeros((len(x), len(x)))
    jacobian[problem.jacobian_structure] = problem.jacobian(x)
    triangle[problem.hessian_structure] = problem.hessian(x, 2.0, np.array([-1.0, 3.0]))
    values = problem.objective(x), problem.gradient(x), problem.rows(x)
    return np.concatenate([np.ravel(each) for each in (*values, jacobian, triangle + triangle.T)])


@pytest.mark.parametrize("families", [[SMOOTH, FUNCTIONS], [SMOOTH, FUNCTIONS, KINKS, SWITCHES]])
def test_both_evaluators_agree_on_random_models(tmp_path, read_without_library, families):
    dice, cases = random.Random(0), []
    while len(cases) < 30:
        model = random_model(dice, families)
        exact = Exact(x := np.array([dice.uniform(-1, 1) for _ in model.variables]))
        for function in model.objectives + model.rows:
            exact(function)
        if exact.closest > 1e-9:
            path = model.write(tmp_path / f"model{len(cases)}.nl", names=False)
            cases.append((path, x, numbers(read_problem(path), x)))
    for path, x, expected in cases:
        np.testing.assert_allclose(numbers(read_without_library(path), x), expected, 1e-8, 1e-9)


def test_kinks_and_conditions_are_solved_and_an_undefined_point_is_told(
    tmp_path, read_without_library
):
    model = Model()
    x, y = model.variable("x", -5, 5, 2), model.variable("y", start=1)
    entropy = apply("if", apply(">", x, 0), x * apply("log", x), 1 - x)
    model.minimise(entropy + apply("abs", apply("log", y) - 1))
    problem = read_without_library(model.write(tmp_path / "model.nl"))
    result = solve(problem)
    assert (result.status, result.x) == (Status.CERTIFIED, pytest.approx([1 / np.e, np.e], 1e-5))
    with pytest.raises(EvaluationError):
        problem.objective(np.array([1.0, -1.0]))

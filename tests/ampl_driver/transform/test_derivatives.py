"""Values, gradients and Hessians of random models, against plain Python."""

import random

import numpy as np
import pytest

from ampl_driver import read_problem
from tests.support.algebra import FUNCTIONS, KINKS, SMOOTH, SWITCHES, Exact, random_model

FAMILIES = {
    "arithmetic": [SMOOTH],
    "functions": [SMOOTH, FUNCTIONS],
    "kinks": [SMOOTH, KINKS],
    "everything": [SMOOTH, FUNCTIONS, KINKS, SWITCHES, SWITCHES],
}


def compare(path, families, seed):
    """Returns how many points were far enough from every kink to be compared."""
    dice = random.Random(seed)
    model = random_model(dice, families)
    problem, size = (
        read_problem(model.write(path, "gb"[seed % 2], names=False)),
        len(model.variables),
    )
    compared = 0
    for _ in range(3):  # the ASL remembers the branches of the last point
        x = np.array([dice.uniform(-1, 1) for _ in range(size)])
        exact = Exact(x)
        jets = [exact(function) for function in model.objectives + model.rows]
        if exact.closest < 1e-9:
            continue
        jacobian, triangle = np.zeros((2, size)), np.zeros((size, size))
        values = [problem.objective(x), *problem.rows(x)]
        jacobian[problem.jacobian_structure] = problem.jacobian(x)
        triangle[problem.hessian_structure] = problem.hessian(x, 2.0, np.array([-1.0, 3.0]))
        for found, expected in (
            (values, [jet.value for jet in jets]),
            (np.vstack([problem.gradient(x), jacobian]), [jet.gradient for jet in jets]),
            (
                triangle + triangle.T - np.diag(triangle.diagonal()),
                2 * jets[0].hessian - jets[1].hessian + 3 * jets[2].hessian,
            ),
        ):
            np.testing.assert_allclose(found, expected, 1e-7, 1e-8, err_msg=f"seed {seed}")
        compared += 1
    return compared


@pytest.mark.parametrize("family", FAMILIES)
def test_values_and_derivatives_are_right(tmp_path, family):
    assert sum(compare(tmp_path / "model.nl", FAMILIES[family], seed) for seed in range(150)) > 300

import numpy as np
import pytest

from mpecopt.linear import qdldl
from mpecopt.linear.least_squares import LeastSquares
from mpecopt.linear.singular import Singular


def solver(matrix, delta=1e-7, factors=None):
    rows, columns = np.nonzero(matrix)
    factors = factors or LeastSquares()
    return factors.solver(rows, columns, matrix[rows, columns], matrix.shape, delta)


@pytest.mark.parametrize("shape", [(12, 12), (8, 20), (20, 8)])
@pytest.mark.parametrize("seed", range(5))
def test_repeated_rows_give_the_shortest_solution(seed, shape):
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, shape) * (random.random(shape) < 0.5) * 1.0
    matrix[1] = 2 * matrix[0]
    right = matrix @ random.normal(size=shape[1])
    assert solver(matrix)(right) == pytest.approx(np.linalg.pinv(matrix) @ right, abs=1e-6)


def test_the_damping_is_that_of_tikhonov():
    assert solver(np.array([[3.0]]), delta=4)(np.array([25.0])) == pytest.approx([3])


def test_the_ordering_is_kept_only_while_the_places_stay():
    factors, right = LeastSquares(), np.array([2.0, 4.0])
    for matrix in np.eye(2), 2 * np.eye(2), np.array([[0.0, 1.0], [2.0, 0.0]]):
        assert matrix @ solver(matrix, factors=factors)(right) == pytest.approx(right)


def test_pivots_take_over_from_inaccurate_factors(monkeypatch):
    monkeypatch.setattr(qdldl.StaticLdl, "solve", lambda _, right: np.ones(len(right)))
    assert solver(np.diag([2.0, 4.0]))(np.ones(2)) == pytest.approx([0.5, 0.25])


def test_a_value_that_is_not_finite_is_refused():
    with pytest.raises(Singular):
        solver(np.array([[np.inf]]))

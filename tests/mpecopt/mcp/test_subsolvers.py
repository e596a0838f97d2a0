"""The methods for an MCP, on problems that are built around a known solution."""

import numpy as np
import pytest
from scipy.sparse import block_diag, coo_array, diags_array
from scipy.sparse.csgraph import connected_components

from mpecopt.linear import qdldl
from mpecopt.linear.least_squares import LeastSquares
from mpecopt.linear.singular import Singular
from mpecopt.mcp.matching import augmented
from mpecopt.mcp.matrix import DENSE_SIZE, Matrix
from mpecopt.mcp.newton import PROXIMAL, newton
from mpecopt.mcp.path import CentralPath, follow_central_path
from mpecopt.mcp.pivoting import pivot
from mpecopt.mcp.system import Mcp


def triplets(matrix):
    entries = coo_array(matrix)
    return Matrix(
        entries.shape[0], *(each.astype(np.intp) for each in entries.coords), entries.data
    )


def planted(matrix, random):
    """An MCP with every kind of bound, and a solution of it at which some pairs are biactive."""
    n = matrix.shape[0]
    lower, upper = random.choice([-np.inf, -1.0], n), random.choice([np.inf, 2.0], n)
    side = random.choice([-1, 0, 1], n)
    side[np.isinf(np.where(side < 0, lower, upper))] = 0
    x = np.where(side < 0, lower, np.where(side > 0, upper, random.uniform(-1, 2, n)))
    q = -side * random.choice([0.0, 1.0, 3.0], n) - matrix @ x
    return Mcp(lower, upper, lower, upper, lambda z: matrix @ z + q, lambda _: triplets(matrix)), x


def by_newton(mcp, watch=lambda *_: None):
    return newton(mcp, np.zeros(mcp.size), 1e-10, 200, watch, PROXIMAL)


def by_pivoting(mcp, watch=lambda *_: None):
    return pivot(mcp, np.zeros(mcp.size), 1e8, 0, watch)


def by_path(mcp, watch=lambda *_: None):
    return follow_central_path(mcp, np.zeros(mcp.size), 1e-9, 100, watch)


METHODS = [by_newton, by_pivoting, by_path]


@pytest.mark.parametrize("method", METHODS)
def test_a_strongly_monotone_problem_gives_its_only_solution(method):
    for seed in range(40):
        random = np.random.default_rng(seed)
        root, skew = random.normal(size=(2, seed % 12 + 1, seed % 12 + 1))
        mcp, x = planted(root @ root.T + skew - skew.T + 0.1 * np.eye(len(root)), random)
        solution = method(mcp)
        assert solution.solved
        assert solution.x == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_problem_takes_the_sparse_factors(method):
    n = DENSE_SIZE + 50
    matrix = diags_array([-1.0, 2.5, -1.2], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    mcp, x = planted(matrix, np.random.default_rng(0))
    assert method(mcp).x == pytest.approx(x, abs=1e-7)


def test_a_block_without_a_solution_does_not_hold_up_the_path_of_another():
    matrix, q = np.array([[1.0, -1, 0], [-1, 1, 0], [0, 0, 2]]), np.array([-1, -1, -3])
    bounds = np.zeros(3), np.full(3, np.inf)
    path = CentralPath(
        Mcp(*bounds, *bounds, lambda z: matrix @ z + q, lambda _: triplets(matrix)), q
    )
    with np.errstate(all="ignore"):
        *_, last = path.iterates(1e-9)
    assert last.point.x[2] == pytest.approx(1.5, abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_a_matching_grows_to_the_rank_and_keeps_its_columns(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(12, 16)) * (random.random((12, 16)) < 0.15)
    first = augmented(np.full(12, -1), *np.nonzero(matrix), np.arange(8))
    second = augmented(first, *np.nonzero(matrix), np.arange(8, 16))
    assert set(first) - {-1} <= set(second)
    for partners, width in (first, 8), (second, 16):
        rows = np.flatnonzero(partners >= 0)
        assert matrix[rows, partners[rows]].all()
        assert len(set(partners[rows])) == len(rows) == np.linalg.matrix_rank(matrix[:, :width])


def test_pivoting_solves_many_blocks_none_of_which_is_monotone():
    random = np.random.default_rng(1)
    mcp, _ = planted(
        block_diag([coo_array(each) for each in random.normal(size=(60, 4, 4))]).tocsr(), random
    )
    solution = by_pivoting(mcp)
    assert solution.solved
    assert mcp.residual(solution.x, mcp.function(solution.x)) < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_without_a_solution_a_method_ends_and_says_so(method):
    matrix, bounds = np.array([[1.0, -1], [-1, 1]]), (np.zeros(2), np.full(2, np.inf))
    mcp = Mcp(*bounds, *bounds, lambda z: matrix @ z - 1, lambda _: triplets(matrix))
    assert not method(mcp).solved


@pytest.mark.parametrize("method", METHODS)
def test_the_caller_can_stop_a_method(method):
    def stop(*_):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        method(planted(np.eye(5) + 0.1, np.random.default_rng(0))[0], stop)


@pytest.mark.parametrize("seed", range(10))
def test_the_blocks_are_the_connected_components(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(40, 40)) * (random.random((40, 40)) < 0.003 * seed)
    blocks = list(triplets(matrix).blocks())
    assert len(blocks) == connected_components(matrix != 0, directed=False)[0]
    x, product = random.normal(size=40), np.full(40, np.nan)
    for members, block in blocks:
        product[members] = block @ x[members]
    assert product == pytest.approx(matrix @ x)


@pytest.mark.parametrize("size", [3, DENSE_SIZE + 1])
def test_a_singular_matrix_is_refused_without_a_word(size, capfd):
    matrix = triplets(diags_array(np.arange(size, dtype=float)))
    with pytest.raises(Singular):
        matrix.solver()
    assert matrix.least_squares(np.arange(size) * 2.0, 1e-12, LeastSquares())[1:] == pytest.approx(
        2
    )
    assert capfd.readouterr() == ("", "")


def test_a_singular_chain_of_stages_is_refused_at_once():
    """Each stage doubles the paths that a search for a matching could follow in vain."""
    stage, n = np.ones((2, 2)), 2 * DENSE_SIZE
    blocks = block_diag([coo_array(stage)] * (n // 2), format="csr")
    chain = (blocks + diags_array([1.0], offsets=[2], shape=(n, n)) @ blocks).tolil()
    chain[:, n - 1] = 0
    with pytest.raises(Singular):
        triplets(chain).solver()


@pytest.mark.parametrize("method", [by_newton, by_path])
def test_the_order_of_the_equations_does_not_fill_the_factors(method, monkeypatch):
    def counted(self, *given):
        original(self, *given)
        fills.append(self.fill)

    n, original, fills = 2000, qdldl.Ordering.__init__, []
    monkeypatch.setattr(qdldl.Ordering, "__init__", counted)
    chain = diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    matrix = chain[np.append(0, 1 + np.random.default_rng(0).permutation(n - 1))]
    lower, upper, x = np.append(0.0, np.full(n - 1, -np.inf)), np.full(n, np.inf), np.ones(n)
    mcp = Mcp(lower, upper, lower, upper, lambda z: matrix @ (z - x), lambda _: triplets(matrix))
    assert method(mcp).x == pytest.approx(x)
    assert max(fills) < 10 * n

"""Newton's method and pivoting, on problems that are built around a known solution."""

import numpy as np
import pytest
from scipy.sparse import block_diag, coo_array, diags_array
from scipy.sparse.csgraph import connected_components

from mpecopt.mcp.matrix import DENSE_SIZE, Matrix, Singular
from mpecopt.mcp.newton import newton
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


def by_newton(mcp, check=lambda: None):
    return newton(mcp, np.zeros(mcp.size), 1e-10, 200, check, proximal=True)


def by_pivoting(mcp, check=lambda: None):
    return pivot(mcp, np.zeros(mcp.size), 1e8, 0, check)


@pytest.mark.parametrize("method", [by_newton, by_pivoting])
def test_a_strongly_monotone_problem_gives_its_only_solution(method):
    for seed in range(40):
        random = np.random.default_rng(seed)
        root, skew = random.normal(size=(2, seed % 12 + 1, seed % 12 + 1))
        mcp, x = planted(root @ root.T + skew - skew.T + 0.1 * np.eye(len(root)), random)
        solution = method(mcp)
        assert solution.solved
        assert solution.x == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize("method", [by_newton, by_pivoting])
def test_a_large_problem_takes_the_sparse_factors(method):
    n = DENSE_SIZE + 50
    matrix = diags_array([-1.0, 2.5, -1.2], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    mcp, x = planted(matrix, np.random.default_rng(0))
    assert method(mcp).x == pytest.approx(x, abs=1e-7)


def test_pivoting_solves_many_blocks_none_of_which_is_monotone():
    random = np.random.default_rng(1)
    mcp, _ = planted(block_diag(random.normal(size=(60, 4, 4))).tocsr(), random)
    solution = by_pivoting(mcp)
    assert solution.solved
    assert mcp.residual(solution.x, mcp.function(solution.x)) < 1e-8


@pytest.mark.parametrize("method", [by_newton, by_pivoting])
def test_without_a_solution_a_method_ends_and_says_so(method):
    matrix, bounds = np.array([[1.0, -1], [-1, 1]]), (np.zeros(2), np.full(2, np.inf))
    mcp = Mcp(*bounds, *bounds, lambda z: matrix @ z - 1, lambda _: triplets(matrix))
    assert not method(mcp).solved


@pytest.mark.parametrize("method", [by_newton, by_pivoting])
def test_the_caller_can_stop_a_method(method):
    def stop():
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
        matrix.solve(np.ones(size))
    assert matrix.least_squares(np.arange(size) * 2.0, 1e-12)[1:] == pytest.approx(2)
    assert capfd.readouterr() == ("", "")


def test_a_singular_chain_of_stages_is_refused_at_once():
    """Each stage doubles the paths that a search for a matching could follow in vain."""
    stage, n = np.ones((2, 2)), 2 * DENSE_SIZE
    blocks = block_diag([stage] * (n // 2), format="csr")
    chain = (blocks + diags_array([1.0], offsets=[2], shape=(n, n)) @ blocks).tolil()
    chain[:, n - 1] = 0
    with pytest.raises(Singular):
        triplets(chain).solver()

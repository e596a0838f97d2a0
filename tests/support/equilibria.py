"""Square complementarity problems, given by dense arrays."""

import numpy as np

from mpecopt import Pairs, Problem

FORMULATIONS = ("values", "flipped", "boxed", "costs", "inequalities", "demands", "slacks")


def square(function, jacobian, start, lower=0.0, upper=np.inf, **more):
    """Entry i of the function complements variable i, or is an equation if that has no bounds."""
    n = len(start)
    lower, upper = (np.broadcast_to(np.array(each, float), n) for each in (lower, upper))
    paired = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    structure = np.nonzero(np.ones((n, n)))
    settings = {
        "start": np.array(start, float),
        "objective": lambda _: 0.0,
        "gradient": np.zeros_like,
        "lower": lower,
        "upper": upper,
        "rows": function,
        "jacobian": lambda x: np.array(jacobian(x), float)[structure],
        "jacobian_structure": structure,
        "row_lower": np.zeros(n),
        "row_upper": np.zeros(n),
        "pairs": Pairs(paired, paired),
    }
    return Problem(**settings | more)


def linear(matrix, q, lower=0.0, upper=np.inf, **more):
    matrix, structure = np.array(matrix, float), np.nonzero(matrix)
    settings = {
        "jacobian_structure": structure,
        "hessian": lambda *_: np.zeros(0),
        "hessian_structure": ((), ()),
        "linear_rows": np.arange(len(q)),
        "start": np.zeros(len(q)),
    } | more
    problem = square(lambda x: matrix @ x + q, None, lower=lower, upper=upper, **settings)
    return Problem(**vars(problem) | {"jacobian": lambda _: matrix[structure]})


def payoffs(seed, size, degenerate=False):
    random = np.random.default_rng(seed)
    shape = 2, size, random.choice([size, random.integers(2, size + 1)])
    return random.integers(0, 3, shape) * 1.0 if degenerate else random.uniform(-5, 10, shape)


def game(a, b, formulation):
    """The Nash conditions of a bimatrix game. The first variables are the two strategies."""
    m, n = a.shape
    if formulation in ("costs", "demands"):
        a, b = a - a.max() - 1, b - b.max() - 1
    if formulation == "inequalities":
        a, b = a - a.min() + 1, b - b.min() + 1
    gains = np.block([[np.zeros((m, m)), a], [b.T, np.zeros((n, n))]])
    if formulation == "costs":  # Lemke and Howson's form, whose strategies are not normalised
        return linear(-gains, -np.ones(m + n))
    sums = np.repeat(np.eye(2), [m, n], axis=1)
    value = -1 if formulation == "demands" else 1
    sign = 1 if formulation in ("flipped", "demands", "inequalities") else -1
    matrix = np.block([[-gains, value * sums.T], [sign * sums, np.zeros((2, 2))]])
    least = 0.0 if formulation in ("inequalities", "demands") else -np.inf
    most = 1.0 if formulation == "boxed" else np.inf
    lower, upper = np.repeat([[0, least], [most, np.inf]], [m + n, 2], axis=1)
    q = np.repeat([0.0, -sign], [m + n, 2])
    if formulation == "slacks":  # these are the pairs' variables, and the strategies their rows
        each = np.eye(m + n, m + n + 2)
        matrix = np.block([[matrix, -each.T], [each, np.zeros((m + n, m + n))]])
        return linear(matrix, np.r_[q, np.zeros(m + n)], np.repeat([-np.inf, 0], [len(q), m + n]))
    return linear(matrix, q, lower, upper)


def regret(a, b, solution):
    """What either player could gain by leaving the strategies of a solution."""
    x, y = np.split(solution[: sum(a.shape)], [len(a)])
    x, y = x / x.sum(), y / y.sum()
    return max((a @ y).max() - x @ a @ y, (x @ b).max() - x @ b @ y, -x.min(), -y.min())

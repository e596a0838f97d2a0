"""Rates against one-sided differences of exact re-solves, and against values by hand."""

from itertools import product

import casadi as ca
import numpy as np
import pytest

from mpecopt import Pairs, Problem, solve
from mpecopt.certification.sensitivity.point import Sensitivity
from mpecopt.certification.sensitivity.rates import SensitivityError
from mpecopt.problem import trusted

INF = np.inf


def family(n, objective, rows=lambda x, p: [], **data):
    """From a parameter vector to a problem. An entry of `data` may be a function of it."""
    x, p = ca.SX.sym("x", n), ca.SX.sym("p")
    f, g = ca.SX(objective(x, p)), ca.vertcat(ca.SX(0, 1), *rows(x, p))
    w, y = ca.SX.sym("w"), ca.SX.sym("y", g.numel())
    h = ca.tril(ca.hessian(w * f + ca.dot(y, g), x)[0])
    outputs = {"objective": f, "gradient": ca.gradient(f, x), "rows": g}
    outputs = {k: ca.densify(v) for k, v in outputs.items()} | {"jacobian": ca.jacobian(g, x)}
    functions = {k: ca.Function(f"f_{k}", [x, p], [v]) for k, v in outputs.items()}
    hessian = ca.Function("h", [x, p, w, y], [h])
    data = {"start": np.zeros(n), "row_lower": np.zeros(g.numel()), "row_upper": INF} | data
    data["row_upper"] = np.broadcast_to(data["row_upper"], g.numel())

    def at(p):
        problem = Problem(
            **{k: lambda x, f=f: f(x, p).nonzeros() for k, f in functions.items()},
            hessian=lambda x, w, y: hessian(x, p, w, y).nonzeros(),
            hessian_structure=h.sparsity().get_triplet(),
            jacobian_structure=outputs["jacobian"].sparsity().get_triplet(),
            **{k: v(p[0]) if callable(v) else v for k, v in data.items()},
        )
        return trusted(problem)

    return at


def sensitivity(at, p=0.0):
    return Sensitivity(at, np.array([p]), solve(at(np.array([p])), {"explore": False}))


def both_ways(at, p=0.0):
    point = sensitivity(at, p)
    return [point.along(np.array([sign])) for sign in (1.0, -1.0)]


def near(expected):
    return pytest.approx(np.array(expected, float), rel=1e-6, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 0), (1e5, 0), (1, 1e4)])
def test_a_weakly_active_bound_holds_one_way(unit, origin):
    at = family(1, lambda x, p: ((x[0] - origin) / unit - ca.sin(p)) ** 2, lower=origin)
    up, down = both_ways(at)
    assert [up.x[0] / unit, down.x[0] / unit] == near([1, 0])
    assert [up.bound_duals[0] * unit, down.bound_duals[0] * unit] == near([0, 2])


@pytest.mark.parametrize("radius", [2.0, 1e-3])
def test_a_curved_row_with_its_dual_when_maximising(radius):
    at = family(2, lambda x, p: 3 * x[0] + 4 * x[1], lambda x, p: [p**2 - ca.sumsqr(x)], maximise=1)
    up, _ = both_ways(at, radius)
    assert [*up.x, up.objective, up.duals[0]] == near([0.6, 0.8, 5, 2.5 / radius**2])


def test_a_degenerate_vertex_has_primal_rates_but_no_dual_ones():
    at = family(2, lambda x, p: -x[0] - 2 * x[1], lambda x, p: [p - x[0] - x[1]], upper=1)
    up, down = both_ways(at, 2.0)
    assert [*up.x, up.objective, *down.x, down.objective] == near([0, 0, 0, -1, 0, 1])
    assert np.isnan(down.duals).all()


def test_a_moving_bound_and_an_integer():
    objective = lambda x, p: (x[0] - 5) ** 2 + (x[1] - p) ** 2  # noqa: E731
    up, _ = both_ways(family(2, objective, upper=lambda p: [p, 9], integers=[1]), 1.2)
    assert [*up.x, up.objective] == near([1, 0, -7.6 + 0.4])


PAIR = {"lower": [0, -INF], "pairs": Pairs([0], [0])}


@pytest.mark.parametrize(
    ("at", "reason"),
    [
        (family(2, lambda x, p: (x[0] + x[1] - p) ** 2), r"not isolated.*x\[0\], x\[1\]"),
        (family(2, lambda x, p: (ca.sumsqr(x) - 1 - p) ** 2, start=[1, 2]), "not isolated"),
        (family(1, lambda x, p: p * x[0], lower=0, upper=1), "not isolated"),
        (family(1, lambda x, p: x[0] ** 4 - p * x[0], start=[1]), "singular|not isolated"),
        (family(2, lambda x, p: ca.sumsqr(x - p), lambda x, p: [x[1]], **PAIR), "splits"),
        (family(1, lambda x, p: x[0], lambda x, p: [x[0] - p], upper=0), "jumps"),
        (family(1, lambda x, p: (x[0] - ca.sqrt(p)) ** 2), "no finite derivative"),
        (family(1, lambda x, p: x[0], lambda x, p: [x[0] - 1], upper=0), "not certified"),
    ],
)
def test_it_says_why_there_are_no_rates(at, reason):
    with pytest.raises(SensitivityError, match=reason):
        both_ways(at)


def test_many_biactive_pairs_of_a_monotone_system():
    n, random = 40, np.random.default_rng(0)
    a, q = random.normal(size=(n, n)), random.normal(size=n)
    matrix, pairs = 3 * np.eye(n) + a - a.T, Pairs(range(n), range(n))
    rows = lambda x, p: ca.vertsplit(matrix @ x + p * q)  # noqa: E731
    x = both_ways(family(n, lambda x, p: 0, rows, lower=0, pairs=pairs))[0].x
    assert np.minimum(x, matrix @ x + q) == near(np.zeros(n))


def enumerated(hessian, linear, matrix, shift, pairs):
    """The minima of a QP with matrix @ x + shift >= 0 and these pairs of rows, best first."""
    found, n = [], len(linear)
    for held in map(np.array, product([False, True], repeat=len(shift))):
        if all(held[one] or held[other] for one, other in pairs):
            a = matrix[held]
            kkt = np.block([[hessian, a.T], [a, np.zeros((len(a), len(a)))]])
            x = np.linalg.lstsq(kkt, -np.r_[linear, shift[held]])[0][:n]
            slack = matrix @ x + shift
            if slack.min() > -1e-12 and np.abs(slack[held]).max() < 1e-12:
                found.append((x @ hessian @ x / 2 + linear @ x, x))
    return sorted(found, key=lambda each: each[0])


def check_degenerate_qpec(seed):
    """The origin is the only solution. Constraints are active, dependent or weak by chance."""
    random, n, m, step = np.random.default_rng(seed), 4, 4, 1e-4
    root, rows = random.normal(size=(n, n)), random.integers(-2, 3, (m, n)).astype(float)
    hessian, matrix = root @ root.T + np.eye(n), np.vstack([np.eye(n)[:2], rows])
    shift = np.r_[0, 0, random.choice([0, 0, 0, 1], m)]
    linear = matrix.T @ (random.choice([0, 0, 1], m + 2) * (shift == 0))
    of_linear, of_shift = random.normal(size=n), random.normal(size=m) * (random.random(m) < 0.6)
    at = family(
        n,
        lambda x, p: ca.bilin(hessian, x, x) / 2 + ca.dot(linear + p * of_linear, x),
        lambda x, p: ca.vertsplit(rows @ x + shift[2:] + p * of_shift),
        lower=[0, 0, -INF, -INF],
        pairs=Pairs([0, 1], [0, 1]),
        start=np.ones(n),
    )
    point = sensitivity(at)
    for sign in (1.0, -1.0):
        data = linear + sign * step * of_linear, matrix, shift + sign * step * np.r_[0, 0, of_shift]
        minima = enumerated(hessian, *data, [(0, 2), (1, 3)])
        if minima and np.abs(minima[0][1]).max() < 1e3 * step:
            rates = point.along(np.array([sign]))
            assert rates.x == pytest.approx(minima[0][1] / step, abs=1e-5)
            assert rates.objective == pytest.approx(minima[0][0] / step, abs=5e-2)
        else:
            with pytest.raises(SensitivityError, match="jumps"):
                point.along(np.array([sign]))


@pytest.mark.parametrize("seed", range(15))
def test_degenerate_programs_against_differences_of_exact_solutions(seed):
    check_degenerate_qpec(seed)


def test_many_pairs_whose_branches_coincide():
    """With 0 <= x ⊥ x >= 0, each entry is zero on both of its branches."""
    n = 14
    rows, pairs = lambda x, p: ca.vertsplit(x), Pairs(range(n), range(n))
    up, _ = both_ways(family(n, lambda x, p: ca.sumsqr(x - 2 - p), rows, lower=0, pairs=pairs))
    assert [*up.x, up.objective] == near([0] * n + [4 * n])


def test_touching_curves_have_rates_only_if_their_multipliers_do_not_matter():
    def at(bend):
        rows = lambda x, p: [x[1] - x[0] ** 2, 2 * x[1] - bend * x[0] ** 2]  # noqa: E731
        return family(2, lambda x, p: x[1] + (x[0] - p) ** 2, rows)

    assert both_ways(at(2))[0].x == near([0.5, 0])
    with pytest.raises(SensitivityError, match="rates depend on them"):
        both_ways(at(1))

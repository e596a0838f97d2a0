"""Sweeps, rates, nlpsol's options and Opti, on (x - a)^2 + (y - b)^2 with 0 <= x ⊥ y >= 0."""

import shutil

import casadi as ca
import numpy as np
import pytest

from mpecopt import Options, SensitivityError
from mpecopt.casadi import OptiSolver, mpccsol


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def flat(*values):
    return ca.vertcat(*values).full().ravel()


def mpcc(g=lambda x, p: []):
    x, p = ca.SX.sym("x", 2), ca.SX.sym("p", 2)
    return {"x": x, "p": p, "f": ca.sumsqr(x - p), "g": g(x, p), "G": x[0], "H": x[1]}


@pytest.mark.parametrize("options", [None, Options(explore=True), {"explore": True}])
def test_a_warm_solve_finds_the_minimum_that_has_become_lower(options):
    solver = mpccsol(mpcc(), options)
    found = solver(x0=solver(p=[1, 3])["x"], p=[3, 1])
    assert (solver.stats()["warm_start"], flat(found["x"])) == (True, near([3, 0]))


@pytest.mark.parametrize("detects", [False, True])
def test_every_rate_agrees_with_a_difference_of_solves(detects):
    x, p = ca.SX.sym("x", 4), ca.SX.sym("p", 2)
    f = ca.sumsqr(x - ca.vertcat(p[0], 1, 3, 4 * p[1])) + x[0] * x[2] / 2
    g = [x[2] ** 2 + p[1] * x[0], p[0] - 2 * x[3], ca.exp(x[0])]
    options = {"detect_simple_bounds": detects, "ipopt.tol": 1e-11}
    solver = mpccsol({"x": x, "p": p, "f": f, "g": g, "G": x[0], "H": x[1]}, options)
    at, dp, step = np.array([3.0, 1.0]), np.array([1.0, -2.0]), 1e-3
    limits = {"lbg": [-np.inf, 0, -np.inf], "ubg": [4, np.inf, np.inf]}
    before, after, here = (solver(p=at + t * step * dp, **limits) for t in (-1, 1, 0))
    assert (flat(here["lam_g"][1]), flat(here["lam_x"])) == (near(-2.5), near([0] * 4))
    for name, rate in solver.sensitivity(dp).items():
        difference = flat(after[name] - before[name]) / (2 * step)
        assert flat(rate) == pytest.approx(difference, rel=1e-3, abs=1e-3), name


def test_rates_need_a_solution_and_a_direction_that_fits():
    solver = mpccsol(mpcc())
    with pytest.raises(SensitivityError, match="first call"):
        solver.sensitivity([1, 1])
    solver(p=[0, 0])
    assert flat(solver.sensitivity([1, 2])["x"]) == near([0, 2])
    with pytest.raises(SensitivityError, match="splits"):
        solver.sensitivity([1, 1])
    with pytest.raises(ValueError, match="dp has 3 entries instead of 2"):
        solver.sensitivity([1, 2, 3])


def test_outlev_prints_the_log(capsys):
    mpccsol(mpcc(), {"equality": [], "bound_consistency": True})(p=[3, 1])
    assert not capsys.readouterr().out
    mpccsol(mpcc(), {"outlev": 1})(p=[3, 1])
    log = capsys.readouterr().out
    assert all(part in log for part in ("1 complementarity pair", "tau/radius", "Certificate"))


@pytest.mark.skipif(not shutil.which("gcc"), reason="jit needs a compiler")
def test_jit_compiles_the_functions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solver = mpccsol(mpcc(), {"jit": True, "compiler": "shell", "jit_cleanup": False})
    assert (flat(solver(p=[3, 1])["x"]), any(tmp_path.glob("*.c"))) == (near([3, 0]), True)


def test_an_opti_model_with_its_pairs():
    opti = ca.Opti()
    x, y, slack, count = (opti.variable() for _ in range(4))
    a, most = opti.parameter(), opti.parameter()
    opti.minimize((x - a) ** 2 + (y - 1) ** 2 + (count - 1.4) ** 2)
    opti.subject_to(cap := x <= most)
    opti.set_domain(count, "integer")
    opti.set_value(a, 3), opti.set_value(most, 2)
    solver = OptiSolver(opti, [x, slack - 1], [y, x])
    found = solver.solve()
    assert found.value(ca.vertcat(x, y, slack, count, opti.dual(cap))) == near([2, 0, 1, 1, 2])
    assert solver.sensitivity(x**2, most, -1) == near(-4)
    opti.set_value(a, 0.5)
    found = solver.solve()
    assert (found.value(opti.f), found.stats()["warm_start"]) == (near(0.41), True)

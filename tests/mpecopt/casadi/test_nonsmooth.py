"""Kinks and jumps in CasADi's expressions, against values worked out by hand."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import pytest

from mpecopt.casadi import mpccsol


def solved(solver, **arguments):
    found = solver(**arguments)
    assert solver.stats()["success"]
    return {name: pytest.approx(value.nonzeros(), abs=1e-5) for name, value in found.items()}


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
@pytest.mark.parametrize(
    ("function", "x", "objective"),
    [
        (lambda x: ca.fabs(x - 1) + x / 2, 1, 0.5),
        (lambda x: (x - 0.5) ** 2 - 4 * ca.fmin(ca.fmax(x, -1), 1), 1, -3.75),
        (lambda x: ca.norm_inf(ca.vertcat(x - 1, 2 * x)), 1 / 3, 2 / 3),
        (lambda x: ca.if_else(x >= 1, x * x - 1, 2 - 2 * x), 1, 0),
        (lambda x: ca.if_else(x > 0, x * ca.log(x), 1 - x), 0.367879, -0.367879),
        (lambda x: ca.sign(x) + (x + 1) ** 2, -1, -1),
        (lambda x: ca.copysign(3, x) + (x + 1) ** 2, -1, -3),
        (lambda x: 2 * ca.ceil(x) + (x - 3.3) ** 2, 2, 5.69),
        (lambda x: (ca.fmod(x, 8) - 1) ** 2 + (ca.remainder(x, 8) - 2) ** 2, 1.5, 0.5),
    ],
)
def test_a_minimum_is_certified(kind, function, x, objective):
    symbol = kind.sym("x")
    found = solved(mpccsol({"x": symbol, "f": function(symbol)}), x0=2, lbx=-3, ubx=3)
    assert (found["x"], found["f"]) == ([x], [objective])


def test_a_row_with_a_remainder_is_not_linear():
    x = ca.SX.sym("x", 2)
    mpcc = {"x": x, "f": (x[0] - 6.5) ** 2 + (x[1] - 0.5) ** 2, "g": ca.remainder(x[0], 2) - x[1]}
    assert solved(mpccsol(mpcc), lbg=0, ubg=0)["x"] == [6.5, 0.5]


def test_a_kink_is_seen_beside_a_linear_solve():
    x = ca.MX.sym("x", 2)
    inverse = ca.solve(ca.diag(ca.vertcat(x[1], 1)), ca.DM([4, 1]))[0]
    solver = mpccsol({"x": x, "f": x[1] + inverse - ca.fabs(x[0])})
    assert solved(solver, x0=[0, 1], lbx=[-1, 0.1], ubx=[1, 9])["f"] == [3]


def test_bounds_and_parameters_move_a_kink_and_the_multipliers_are_true_rates():
    x, p = ca.SX.sym("x"), ca.SX.sym("p")
    solver = mpccsol({"x": x, "p": p, "f": 3 * ca.fabs(x - p) + x})
    for arguments, point, lam_x, lam_p in (
        ({"p": 2, "lbx": 2}, 2, -4, 3),  # the bound decides the kink
        ({"p": 1}, 1, 0, -1),
        ({"p": 1, "ubx": 1}, 1, 2, -3),
        ({"p": -1, "ubx": 1}, -1, 0, -1),
    ):
        found = solved(solver, **arguments)
        assert [found[name] for name in ("x", "lam_x", "lam_p")] == [[point], [lam_x], [lam_p]]


def test_a_condition_on_parameters_alone_keeps_the_global_bound():
    x, p = ca.SX.sym("x"), ca.SX.sym("p")
    f = ca.if_else(p > 0, (x - ca.sqrt(p)) ** 2, ca.fabs(x + 1) + 2)
    solver = mpccsol({"x": x, "p": p, "f": f}, {"method": "global"})
    for value, point, objective in (4, 2, 0), (-4, -1, 2):
        assert solved(solver, p=value, lbx=-5, ubx=5)["x"] == [point]
        assert solver.stats()["lower_bound"] == pytest.approx(objective, abs=1e-4)


def test_solves_in_several_threads_leave_stderr_as_it_was():
    x, before, interval = ca.SX.sym("x", 2), os.fstat(2), sys.getswitchinterval()
    mpcc = {"x": x, "f": ca.sumsqr(x - [2, 1]), "G": x[0], "H": x[1]}
    solvers = [mpccsol(mpcc) for _ in range(12)]
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(lambda solver: float(solver()["f"]), solvers))
    finally:
        sys.setswitchinterval(interval)
    assert values == pytest.approx([1] * 12)
    assert os.path.samestat(os.fstat(2), before)

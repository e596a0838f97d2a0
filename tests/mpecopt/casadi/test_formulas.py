"""What the global search gets of a CasADi model."""

import casadi as ca
import numpy as np
import pytest

from mpecopt.casadi import mpccsol


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
@pytest.mark.parametrize("wave", [0, 1])
def test_the_global_minimum_is_proved_for_each_parameter(kind, wave):
    """The model is quadratic without the wave. Its minimum is the best of a grid on each axis."""
    x, p = kind.sym("x", 2), kind.sym("p", 2)
    f = ca.sumsqr(x - p) / 10 + wave * ca.sum1(ca.cos(3 * x))
    solver = mpccsol({"x": x, "p": p, "f": f, "G": x[0], "H": 2 * x[1]}, {"method": "global"})
    grid = np.linspace(0, 9, 90_001)
    axes = np.hstack([[grid, 0 * grid], [0 * grid, grid]])
    for target in ([7, 2], [3, 5]):
        least = (((axes.T - target) ** 2 / 10 + wave * np.cos(3 * axes.T)).sum(axis=1)).min()
        found, stats = solver(p=target, ubx=9), solver.stats()
        assert stats["success"]
        assert (float(found["f"]), stats["lower_bound"]) == pytest.approx((least, least), abs=1e-4)


def test_a_notch_that_no_probe_would_meet_is_found():
    x = ca.SX.sym("x")
    notch = ca.fmin(0, 1e6 * ca.fabs(x - 0.7312) - 100)
    solver = mpccsol({"x": x, "f": x**2 + notch}, {"method": "global"})
    found, stats = solver(x0=-1, lbx=-1, ubx=1), solver.stats()
    assert (float(found["f"]), stats["lower_bound"]) == pytest.approx(
        [0.7312**2 - 100] * 2, abs=1e-3
    )

"""What the global search gets of a CasADi model, against CasADi's own evaluation."""

import math

import casadi as ca
import numpy as np
import pytest

from mpecopt.casadi import mpccsol
from mpecopt.casadi.lifting import Lifting
from mpecopt.casadi.statement import statement


def values(formulas, z):
    found = []
    for name, operands, number in formulas.operations:
        own = [found[place] for place in operands]
        if name in ("variable", "number"):
            found.append(z[int(number)] if name == "variable" else number)
        elif name in ("sum", "product"):
            found.append(sum(own) if name == "sum" else math.prod(own))
        else:
            found.append(own[0] ** number if name == "power" else getattr(math, name)(*own))
    return [found[place] for place in (*formulas.rows, formulas.objective)]


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_every_operation_keeps_its_value_for_each_parameter(kind):
    x, p = kind.sym("x", 2), kind.sym("p", 2)
    a, b, c = x[0], x[1] * x[0], ca.fmax(p[0], ca.atan(p[1]))
    unary = "sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh"
    rows = [getattr(ca, name)(b + c) for name in unary]
    rows += [a - b, c - b, b - c, -b, 2 * b, 1 / a, a / b, b / c, c / a, a**2, a**2.5, a**c, c**a]
    rows += [ca.hypot(a, b), ca.hypot(a, c), ca.constpow(a, 3)]
    mpcc = {"x": x, "p": p, "f": b * p[1], "g": rows}
    lifting = Lifting(statement(mpcc, expand=False), with_hessian=False)
    for z, parameters in np.random.default_rng(0).uniform(0.2, 2, (3, 2, 2)):
        expected = [*lifting.rows(z, parameters), *lifting.objective(z, parameters)]
        assert values(lifting.transcript.at(parameters), z) == pytest.approx(expected, rel=1e-12)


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


def test_a_kink_that_no_probe_would_meet_gets_no_bound():
    x = ca.SX.sym("x")
    notch = ca.fmin(0, 1e6 * ca.fabs(x - 0.7312) - 100)
    solver = mpccsol({"x": x, "f": x**2 + notch}, {"method": "global"})
    solver(x0=-1, lbx=-1, ubx=1)
    assert solver.stats()["lower_bound"] == -math.inf
    assert "fabs" in solver.stats()["result"].detail

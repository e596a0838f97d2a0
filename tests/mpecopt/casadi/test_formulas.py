"""What the global search gets of a CasADi model, against CasADi's own evaluation."""

import math

import casadi as ca
import numpy as np
import pytest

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

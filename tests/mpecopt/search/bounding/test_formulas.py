import math

import numpy as np
import pytest

from ampl_driver import read_problem
from mpecopt import Status, solve
from mpecopt.expressions.evaluation import Values
from mpecopt.formulation.model import Model as Checked
from mpecopt.scip.formulas import nonlinear_functions
from tests.support.nl import Model, apply

GLOBAL = {"method": "global"}
UNARY = "tanh tan sqrt sinh sin log10 log exp cosh cos atanh asinh acosh".split()  # noqa: SIM905


def test_formulas_have_the_values_of_the_functions(tmp_path):
    model = Model()
    x, y = model.variable("x", 0.1, 1), model.variable("y")
    shared = model.define(x * y, {x: 2})
    for name in UNARY:
        model.row(name, apply(name, x + (1.0 if name == "acosh" else 0.0)), 0, linear={y: 3})
    model.row("mixed", apply("sum", shared / y, 2**y, x**y, -(x ** -apply("sqrt", 4.0))), 0)
    model.maximise(shared**2 - y)
    problem, at = read_problem(model.write(tmp_path / "model.nl")), np.array([0.3, -1.7])
    formulas = nonlinear_functions(problem.symbolic.expressions(), Checked(problem))
    expected = [*problem.rows(at), -problem.objective(at)]  # as one to minimise
    assert Values(at).of([*formulas.values()]) == pytest.approx(expected, rel=1e-13)


def test_a_narrow_well_that_no_probe_meets_is_found(tmp_path):
    model = Model()
    x = model.variable("x", -100, 100)
    model.minimise(1e-3 * x**2 - 50 * apply("exp", -1e4 * (x - 77.7) ** 2))
    result = solve(read_problem(model.write(tmp_path / "model.nl")), GLOBAL)
    assert result.objective == pytest.approx(1e-3 * 77.7**2 - 50)
    assert result.global_bound.closed


@pytest.mark.parametrize("options", [{}, GLOBAL])
def test_nonlinear_blocks_are_proved_apart(tmp_path, options):
    """Each block has the minima 5 - 4 log 4 at (log 4, 0), and 3 - 2 log 2 at (0, log 2)."""
    model, terms = Model(), []
    for k in range(20):
        x, y = model.variable(f"x{k}", 0, 5), model.variable(f"y{k}", 0, 5, start=0.7)
        model.pair(f"pair{k}", 0.0, x, sides=1, linear={y: 1})
        terms.append(apply("exp", x) - 4 * x + apply("exp", y) - 2 * y)
    model.maximise(-2 * apply("sum", *terms))
    problem = read_problem(model.write(tmp_path / "model.nl"))
    result = solve(problem, {"phase1": "start", **options})
    assert result.objective == pytest.approx(-40 * (5 - 4 * math.log(4)))
    assert result.global_bound.closed


def test_an_operator_that_scip_lacks_is_named(tmp_path):
    model = Model()
    x = model.variable("x", 0, 1)
    model.minimise(apply("atan", x))
    result = solve(read_problem(model.write(tmp_path / "model.nl")), GLOBAL)
    assert (result.status, result.global_bound) == (Status.CERTIFIED, None)
    assert "`atan`" in result.detail

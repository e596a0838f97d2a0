"""Pyomo's other components and suffixes beside a pair, through the plug-in."""

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401


def near(expected):
    return pytest.approx(expected, abs=1e-5)


@pytest.fixture
def m():
    """The minima are 1 at (3, 0) and 9 at (0, 1)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 1) ** 2)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    return m


def solved(m, **options):
    results = pyo.SolverFactory("mpecopt").solve(m, options=options)
    assert pyo.check_optimal_termination(results)
    return results


@pytest.mark.parametrize(("level", "point"), [(1, [0, 0, 3]), (2, [0, 1, 3])])
def test_an_ordered_set_holds(m, level, point):
    m.v = pyo.Var(range(3), bounds=(0, 5))
    m.neighbours = pyo.SOSConstraint(var=m.v, sos=level)
    m.cost.expr += sum((m.v[i] - target) ** 2 for i, target in enumerate((2, 1, 3)))
    solved(m)
    assert [each.value for each in m.v.values()] == near(point)


@pytest.mark.parametrize("form", ["SOS2", "INC"])
def test_a_piecewise_tariff_has_its_minimum_on_a_kink(m, form):
    m.tariff = pyo.Var()
    points = {"pw_pts": [0, 1, 2, 4, 10], "f_rule": [0, 3, 0, 8, 9]}
    m.curve = pyo.Piecewise(m.tariff, m.x, pw_constr_type="EQ", pw_repn=form, **points)
    m.cost.expr += m.tariff
    solved(m)
    assert (m.x.value, m.cost()) == near((2, 2))


def test_scaling_factors_change_neither_the_point_nor_its_multipliers(m):
    m.x.setub(2)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for component, factor in (m.x, 10), (m.cost, 0.1), (m.pair, 4):
        m.scaling_factor[component] = factor
    solved(m)
    assert (m.x.value, m.rc[m.x]) == near((2, -2))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_bounds_enclose_the_global_optimum(m, sense):
    m.cost.expr, m.cost.sense = sense * m.cost.expr, sense
    problem = solved(m, method="global").problem
    assert problem.lower_bound <= problem.upper_bound
    assert (problem.lower_bound, problem.upper_bound) == near((sense, sense))


def test_a_local_solve_claims_no_bound(m):
    assert solved(m, explore=0).problem.lower_bound == -float("inf")


def test_fixed_variables_that_break_a_pair_are_infeasible(m):
    m.x.fix(3), m.y.fix(1)
    told = pyo.SolverFactory("mpecopt").solve(m, load_solutions=False).solver
    assert (told.termination_condition, "pair by 3" in told.message) == ("infeasible", True)

"""The in-process solver of Pyomo's newer factory, against values by hand."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo.session
from macmpec_models import two_sided
from mpecopt import SensitivityError


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def model(pair=lambda m: (m.x >= 0, m.y >= 0)):
    """With the usual pair, the minima are b^2 at (a, 0) and a^2 at (0, b)."""
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Param(initialize=3, mutable=True), pyo.Var()
    m.b.fix(1)
    m.x, m.y = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(-10, 10))
    m.first = pyo.Expression(expr=(m.x - m.a) ** 2)
    m.cost = pyo.Objective(expr=m.first + (m.y - m.b) ** 2)
    if pair:
        m.pair = Complementarity(expr=complements(*pair(m)))
    return m


@pytest.fixture
def solver():
    return SolverFactory("mpecopt")


@pytest.fixture
def readings(monkeypatch):
    plain, models = mpecopt.pyomo.session.survey, []
    monkeypatch.setattr(mpecopt.pyomo.session, "survey", lambda m: models.append(m) or plain(m))
    return models


@pytest.mark.parametrize(
    ("change", "value", "rebuilds"),
    [
        (lambda m: m.a.set_value(0.5), 0.25, False),
        (lambda m: m.b.fix(5), 9, False),
        (lambda m: m.x.setub(2), 2, False),
        (lambda m: m.x.setub(m.a - 1), 2, False),
        (lambda m: m.y.setlb(2), 10, True),
        (lambda m: m.b.unfix(), 0, True),
        (lambda m: m.y.fix(2), 10, True),
        (lambda m: m.pair.deactivate(), 0, True),
        (lambda m: m.pair.set_value(complements(m.x >= 0, m.y >= -1)), 4, True),
        (lambda m: m.first.set_value((m.x + 2) ** 2), 4, True),
        (lambda m: m.cost.set_sense(pyo.maximize), 90, True),
        (lambda m: m.add_component("cap", pyo.Constraint(expr=m.x <= 1)), 5, True),
        (lambda m: [setattr(m.x, "domain", pyo.Binary)], 5, True),
    ],
)
def test_it_follows_a_change_and_reads_again_only_if_it_must(
    solver, readings, change, value, rebuilds
):
    solver.solve(m := model())
    change(m)
    assert (solver.solve(m).incumbent_objective, m.cost()) == near((value, value))
    assert len(readings) == 1 + rebuilds


def test_a_sweep_sticks_only_if_it_is_told_not_to_explore(solver):
    for explore, costs in (True, [1, 1, 0.25, 0.04]), (False, [1, 1, 1, 1]):
        m, solver.config.solver_options["explore"] = model(), explore
        m.x, found = 3, []
        for m.a.value in 3, 1.5, 0.5, 0.2:
            found.append(solver.solve(m).incumbent_objective)
        assert found == near(costs)


@pytest.mark.parametrize(
    "pair",
    [
        lambda m: (m.x**3 + m.x >= 10, pyo.exp(m.y) >= 1),
        lambda m: (m.x <= m.a - 1, m.y <= 5),
        lambda m: (pyo.inequality(-m.a, m.y, 0.5), m.y - m.x),
        lambda m: (m.x == m.y, m.y >= m.a),
        lambda m: (m.x - 2 * m.y >= 2, m.b >= 1),
        lambda m: (m.x - m.y >= 1, m.b >= 0),
        lambda m: (abs(m.x - 5) >= 3, pyo.Expr_if(m.b >= 1, m.y, -m.y) >= 0),
    ],
)
def test_it_agrees_with_the_executable(solver, pair):
    found = []
    for each in solver, pyo.SolverFactory("mpecopt"):
        m = model(pair)
        m.dual, m.branch = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        each.solve(m)
        found.append([m.x.value, m.y.value, m.dual[m.pair], m.branch[m.pair]])
    assert found[0] == pytest.approx(found[1], abs=1e-4)


def test_a_start_that_is_set_again_is_used_again(solver):
    m, options = model(), {"phase1": "start", "explore": False}
    for m.b.value, value in (-1, 1), (1, 9):
        m.x, m.y = 0, 1
        found = solver.solve(m, solver_options=options).incumbent_objective
        assert found == near(value)


def test_a_model_whose_variables_are_all_fixed(solver):
    m = model(None)
    m.x.fix(2), m.y.fix(0)
    assert solver.solve(m).incumbent_objective == near(2)
    assert solver.sensitivity(m.x)[m.cost] == near(-2)


def test_ordered_sets_and_two_sided_blocks(solver):
    m = model(None)
    m.v = pyo.Var(range(3), bounds=(0, 5))
    m.one = pyo.SOSConstraint(var=m.v, sos=1)
    m.clip = two_sided(-1, m.y, 0.5, m.y - m.x)
    m.cost.expr += sum((m.v[i] - target) ** 2 for i, target in enumerate((2, 1, 3)))
    assert solver.solve(m).incumbent_objective == near(5.25)
    m.v[1].fix(1)
    assert solver.solve(m).incumbent_objective == near(13.25)


def test_the_results_and_the_loader(solver):
    m, log = model(), io.StringIO()
    m.cap = pyo.Constraint(expr=m.x <= 2)
    results = solver.solve(m, load_solutions=False, tee=log, time_limit=60, rel_gap=1e-7)
    loader = results.solution_loader
    assert (results.solution_status, m.x.value) == (SolutionStatus.optimal, None)
    assert (results.objective_bound, loader.get_vars([m.x])[m.x]) == near((2, 2))
    assert (loader.get_duals()[m.cap], loader.get_reduced_costs()[m.y]) == near((-2, -2))
    assert "1 complementarity pair; minimise" in log.getvalue()
    assert "certified B-stationary point, globally optimal; objective 2" in results.solver_log
    loader.load_vars()
    assert m.cost() == near(2)


def test_a_failure_raises_with_its_reason(solver):
    m = model()
    m.x.setlb(1), m.y.fix(2)
    with pytest.raises(NoOptimalSolutionError, match="pair pair holds although y is fixed"):
        solver.solve(m)
    results = solver.solve(m, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition.name.endswith("Infeasible")
    with pytest.raises(SensitivityError, match="not certified"):
        solver.sensitivity(m.a)


def test_an_external_function_goes_through_the_executable(solver, amplfunc):
    m = model()
    m.distance = pyo.ExternalFunction(library=amplfunc["AMPLFUNC"], function="distance")
    m.cost = m.distance(m.x, "four") + (m.y - 1) ** 2
    results = solver.solve(m)
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    assert (results.incumbent_objective, m.x.value) == near((1, 4))
    with pytest.raises(SensitivityError, match="no rates for a model with distance"):
        solver.sensitivity(m.a)


def test_rates_for_parameters_in_bounds_and_for_fixed_variables(solver):
    m = model()
    m.most = pyo.Param([1, 2], initialize={1: 2, 2: 7}, mutable=True)
    m.cap = pyo.Constraint(expr=m.x <= m.most[1])
    solver.solve(m)
    m.a = 100  # the rates are those of the last solve
    rates = solver.sensitivity(m.most, {1: -2})
    assert isinstance(rates, ComponentMap)
    assert [rates[each] for each in (m.x, m.y, m.cost, m.cap)] == near([-2, 0, 4, -4])
    assert solver.sensitivity(m.b)[m.cost] == near(2)
    with pytest.raises(ValueError, match="x is not fixed"):
        solver.sensitivity(m.x)


@pytest.mark.parametrize("kink", [False, True])
def test_rates_differ_on_the_two_sides_of_a_switch(solver, kink):
    """q = max(0, (size - 1000) / 2), as a pair or as a kink."""
    m = pyo.ConcreteModel()
    m.size, m.q, m.p = pyo.Param(initialize=1000, mutable=True), pyo.Var(), pyo.Var()
    m.demand = pyo.Constraint(expr=m.q == m.size - 100 * m.p)
    if kink:
        m.supply = pyo.Constraint(expr=m.q == 50 * (abs(m.p - 10) + m.p - 10))
    else:
        m.supply = Complementarity(expr=complements(m.q >= 0, 10 + 0.01 * m.q >= m.p))
    solver.solve(m)
    up, down = solver.sensitivity(m.size), solver.sensitivity(m.size, direction=-1)
    assert [up[m.q], up[m.p], down[m.q], down[m.p]] == near([0.5, 0.005, 0, -0.01])

"""Pyomo as a real client of the installed executable, without our plug-in."""

import re

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

from macmpec_models import two_sided
from mpecopt import __version__


@pytest.fixture(autouse=True)
def without_the_plugin(monkeypatch):
    """Other tests import it, which registers it for the whole process."""
    monkeypatch.delitem(pyo.SolverFactory._cls, "mpecopt", raising=False)


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def one_pair(objective, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.goal = pyo.Objective(expr=objective(m.x, m.y), sense=sense)
    return m


def solve(model, **arguments):
    return pyo.SolverFactory("mpecopt").solve(model, **arguments)


def test_pyomo_finds_the_solver_and_its_version():
    solver = pyo.SolverFactory("mpecopt")
    assert solver.available()
    assert __version__.startswith(".".join(map(str, solver.version()[:3])))


def test_values_duals_and_suffixes_come_back_with_options_and_tee(capfd, tmp_path):
    m = one_pair(lambda x, y: 3 * x + y, pyo.maximize)
    m.capacity = pyo.Constraint(expr=m.x + m.y <= 2)
    for name in ("dual", "branch", "biactive"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    report = tmp_path / "my run.json"
    results = solve(m, tee=True, options={"timelim": 100, "explore": True, "report": str(report)})
    assert pyo.check_optimal_termination(results)
    assert (m.x.value, m.y.value, m.dual[m.capacity]) == near((2, 0, 3))
    assert (m.branch[m.pair.c], m.biactive[m.pair.c]) == (1, 0)
    assert re.search(r"(?s)timelim=100\n.*phase .*certified B-stationary", capfd.readouterr().out)
    assert report.exists()


@pytest.mark.parametrize(
    ("floor", "options", "code", "status", "condition"),
    [
        (0, {"method": "certify"}, 101, "warning", "optimal"),
        (1, {}, 201, "warning", "infeasible"),
        (0, {}, 300, "warning", "unbounded"),
        (1, {"timelim": 0}, 472, "warning", "maxIterations"),
        (1, {"method": "certify"}, 510, "error", "internalSolverError"),
    ],
)
def test_no_other_verdict_passes_for_optimal(floor, options, code, status, condition):
    m = one_pair(lambda x, y: y - x)
    m.x = m.y = 0
    m.floors = pyo.Constraint([0, 1], rule=lambda m, i: (m.x, m.y)[i] >= floor)
    results = solve(m, options=options, load_solutions=False)
    told = results.solver
    assert (told.id, told.status, told.termination_condition) == (code, status, condition)
    assert not pyo.check_optimal_termination(results)


@pytest.mark.parametrize(("target", "y", "branch"), [(-3, -1, 1), (5, 2, 2), (0.5, 0.5, 3)])
def test_a_two_sided_pair_is_solved(target, y, branch):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.clip = two_sided(-1, m.y, 2, m.y - m.x)
    m.goal = pyo.Objective(expr=(m.x - target) ** 2)
    m.branch = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solve(m))
    assert (m.y.value, m.branch[m.clip.c]) == (near(y), branch)


def test_an_external_function_is_evaluated(amplfunc):
    distance = pyo.ExternalFunction(library=amplfunc["AMPLFUNC"], function="distance")
    m = one_pair(lambda x, y: (y - 1) ** 2)
    m.distance = distance
    m.goal.expr += distance(m.x, "four")
    assert pyo.check_optimal_termination(solve(m))
    assert (m.x.value, m.y.value) == near((4, 0))

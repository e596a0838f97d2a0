"""Messages that find a modeller's slip, on a market of three units."""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401


def market(demand):
    m, units = pyo.ConcreteModel(), ["coal", "gas", "oil"]
    cost = dict(zip(units, (20, 45, 90), strict=True))
    m.power, m.scarcity, m.price = pyo.Var(units), pyo.Var(units), pyo.Var()
    m.clears = pyo.Constraint(expr=sum(m.power.values()) == demand)
    m.earns = Complementarity(
        units, rule=lambda m, u: complements(m.power[u] >= 0, cost[u] + m.scarcity[u] >= m.price)
    )
    m.limit = Complementarity(
        units, rule=lambda m, u: complements(m.scarcity[u] >= 0, m.power[u] <= 80)
    )
    return m


def message(m):
    said = pyo.SolverFactory("mpecopt").solve(m, load_solutions=False).solver.message
    return " ".join(str(said).replace(";", " ").split())


def test_a_system_that_is_not_square_names_what_is_left_over():
    m = market(120)
    assert "square" not in message(m)
    m.limit["coal"].deactivate()
    assert "1 more variable than" in (said := message(m))
    assert ("scarcity[coal]" in said, "scarcity[gas]" in said) == (True, False)
    m = market(120)
    m.regulated = pyo.Constraint(expr=m.price == 45)
    assert "1 fewer variable than" in (said := message(m))
    assert "regulated" in said


def test_unbounded_names_the_variables_that_run_away():
    m = market(240)
    m.revenue = pyo.Objective(expr=m.price, sense=pyo.maximize)
    assert "run away" in (said := message(m))
    assert ("price" in said, "power" in said) == (True, False)


def test_the_pair_of_a_fixed_variable_is_named():
    m = market(120)
    m.power["coal"].fix(0)
    m.scarcity["coal"].fix(0)
    assert "fixed, as for power[coal]" in message(m)

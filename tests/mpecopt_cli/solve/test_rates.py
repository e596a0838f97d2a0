"""The suffixes sens_change and sens_rate, through Pyomo's writer and its reader of .sol files."""

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401


def market(size):
    """Supply 10 + q / 100 meets the demand size - 100 p, so q = max(0, (size - 1000) / 2)."""
    m = pyo.ConcreteModel()
    m.q, m.p, m.size = pyo.Var(), pyo.Var(), pyo.Var(bounds=(size, size))
    m.supply = Complementarity(expr=complements(m.q >= 0, 10 + 0.01 * m.q - m.p >= 0))
    m.demand = pyo.Constraint(expr=m.q + 100 * m.p - m.size == 0)
    m.sens_change = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sens_rate = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize(
    ("name", "change", "rates"),
    [("size", 2, [1, 0.01]), ("demand", -1, [0, -0.01]), ("supply", 1, [50, -0.5])],
)
def test_a_bound_or_a_right_hand_side_moves(name, change, rates):
    m = market(1000)
    m.sens_change[m.component(name)] = change
    pyo.SolverFactory("mpecopt").solve(m)
    assert [m.sens_rate[m.q], m.sens_rate[m.p]] == pytest.approx(rates, abs=1e-7)


def test_the_objective_has_a_rate_and_a_jump_has_a_reason():
    m = market(3000)
    m.revenue = pyo.Objective(expr=m.p * m.q)
    m.sens_change[m.size] = 1
    pyo.SolverFactory("mpecopt").solve(m)
    assert m.sens_rate[m.revenue] == pytest.approx(0.005 * 1000 + 20 * 0.5)
    m.q.setub(1000)
    told = pyo.SolverFactory("mpecopt").solve(m).solver
    assert (told.id, len(m.sens_rate)) == (0, 0)
    assert "no sensitivities, since the solution jumps" in told.message

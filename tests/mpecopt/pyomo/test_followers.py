"""`Follower` through both solvers, against values by hand."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.mpec import Complementarity, complements

from mpecopt.pyomo import Follower

both_solvers = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])


def near(expected):
    return pytest.approx(expected, abs=1e-4)


def dispatch(demand):
    """Units of 50, 40 and 60 cost 10, 30 and 70. There is no leader."""
    m = pyo.ConcreteModel()
    m.demand, m.market = pyo.Param(initialize=demand, mutable=True), Follower()
    k = m.market
    k.output = pyo.Var(range(3), bounds=(0, None))
    k.limit = pyo.Constraint(range(3), rule=lambda k, g: k.output[g] <= (50, 40, 60)[g])
    k.balance = pyo.Constraint(expr=sum(k.output.values()) == m.demand)
    k.cost = pyo.Objective(expr=10 * k.output[0] + 30 * k.output[1] + 70 * k.output[2])
    return m


def stackelberg():
    """The leader sells (a - 10) / 2, and each of two followers a third of that."""
    m = pyo.ConcreteModel()
    m.a, m.own = pyo.Param(initialize=100, mutable=True), pyo.Var(bounds=(0, 100))
    m.firm = Follower([1, 2], rule=lambda firm, _: setattr(firm, "q", pyo.Var(bounds=(0, None))))
    margin = m.a - 10 - m.own - sum(m.firm[:].q)
    for firm in m.firm.values():
        firm.profit = pyo.Objective(expr=margin * firm.q, sense=pyo.maximize)
    m.profit = pyo.Objective(expr=margin * m.own, sense=pyo.maximize)
    return m


@both_solvers
def test_duals_are_prices_in_a_clone_too(factory):
    m = dispatch(60)
    m.market.dual(m.market.limit), m.market.dual(m.market.balance)
    k = m.clone().market
    k.limit[2].deactivate()
    factory("mpecopt").solve(k.model())
    prices = [each.value for each in (k.dual(k.balance), *k.dual(k.limit).values())]
    assert prices == near([30, -20, 0, 0])


@both_solvers
def test_a_fixed_dual_is_a_demand_of_the_leader(factory):
    m = dispatch(50)
    m.market.dual(m.market.balance).fix(25)
    rent = m.market.dual(m.market.limit[0])
    factory("mpecopt").solve(m)
    assert rent.value == near(-15)


@both_solvers
def test_the_leaders_pair_does_not_bound_a_follower(factory):
    """The follower takes y = x. Were y >= 0 its own bound, x = -1 would be feasible."""
    m = pyo.ConcreteModel()
    m.x, m.z, m.copy_of = pyo.Var(), pyo.Var(), Follower()
    y = m.copy_of.y = pyo.Var()
    m.copy_of.aim = pyo.Objective(expr=(y - m.x) ** 2)
    m.aim = pyo.Objective(expr=(m.x + 1) ** 2 + (m.z - 1) ** 2)
    m.pair = Complementarity(expr=complements(m.z >= 0, y >= 0))
    factory("mpecopt").solve(m)
    assert (m.x.value, m.aim()) == near((0, 1))


def test_a_game_is_swept_and_has_rates():
    m, solver = stackelberg(), SolverFactory("mpecopt")
    for m.a.value, own in (100, 45), (70, 30):
        solver.solve(m)
        assert (m.own.value, m.firm[2].q.value) == near((own, own / 3))
    rates = solver.sensitivity(m.a)
    assert [rates[m.own], rates[m.firm[1].q], rates[m.profit]] == near([1 / 2, 1 / 6, 10])


def test_a_price_that_is_not_unique_leaves_the_outputs_their_rates():
    m, solver = dispatch(50), SolverFactory("mpecopt")
    solver.solve(m)
    for direction, expected in (1, [0, 1, 0]), (-1, [-1, 0, 0]):
        rates = solver.sensitivity(m.demand, direction)
        assert [rates[each] for each in m.market.output.values()] == near(expected)


def test_the_executables_message_has_the_followers_name():
    m = dispatch(60)
    m.market.cost = sum(m.market.output.values())
    m.aim = pyo.Objective(expr=m.market.output[0])
    message = pyo.SolverFactory("mpecopt").solve(m).solver.message
    assert "not unique" in message
    assert "ollower market" in message


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda m, f: f.profit.deactivate(), r"firm\[1\] needs exactly one .* has none"),
        (lambda m, f: f.add_component("aim", pyo.Objective(expr=f.q)), r"profit and firm\[1\].aim"),
        (lambda m, f: f.q.fix(1), r"firm\[1\] has no free variable"),
        (lambda m, f: f.add_component("inner", Follower()), "only two levels"),
        (lambda m, f: f.add_component("r", pyo.Reference(m.firm[2].q)), "belongs to two followers"),
        (lambda m, f: f.add_component("c", Complementarity(expr=(f.q >= 0, m.own >= 0))), "pairs"),
        (lambda m, f: f.dual(f.q), r"takes a constraint, which firm\[1\].q is not"),
        (lambda m, f: f.dual(dispatch(1).market.balance), "not declared on the follower"),
    ],
)
def test_a_slip_is_named(slip, message):
    m = stackelberg()
    with pytest.raises(ValueError, match=message):
        slip(m, m.firm[1]), pyo.SolverFactory("mpecopt").solve(m)

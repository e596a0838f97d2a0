"""A bilevel market in Pyomo: what should a producer bid, knowing how the market will clear?

The operator buys the cheapest offers that meet the demand, and pays each the marginal price. The
pairs are the optimality conditions of that linear program, and need no big-M constant.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401

DEMAND = 100  # MW
OWN_COST = 10  # per MWh
CAPACITY = {"own": 80, "coal": 40, "gas": 25, "oil": 25, "import": 50}
RIVALS_BID = {"coal": 15, "gas": 25, "oil": 40, "import": 60}

m = pyo.ConcreteModel()
m.plants = pyo.Set(initialize=list(CAPACITY))
m.bid = pyo.Var(bounds=(0, 100), initialize=OWN_COST)
m.price = pyo.Var(bounds=(0, 100))
m.output = pyo.Var(m.plants)
m.rent = pyo.Var(m.plants)  # the multiplier of each capacity

m.balance = pyo.Constraint(expr=sum(m.output.values()) == DEMAND)
m.dispatch = Complementarity(
    m.plants,
    rule=lambda m, i: complements(
        RIVALS_BID.get(i, m.bid) + m.rent[i] >= m.price, m.output[i] >= 0
    ),
)
m.scarcity = Complementarity(
    m.plants, rule=lambda m, i: complements(m.output[i] <= CAPACITY[i], m.rent[i] >= 0)
)
m.profit = pyo.Objective(expr=(m.price - OWN_COST) * m.output["own"], sense=pyo.maximize)

results = pyo.SolverFactory("mpecopt").solve(m, options={"method": "global"})
pyo.assert_optimal_termination(results)
print(f"Bid {m.bid():.2f}, sell {m.output['own']():.1f} MW, and earn {m.profit():.0f} an hour.")
print(f"No bid earns more than {results.problem.upper_bound:.0f}.")

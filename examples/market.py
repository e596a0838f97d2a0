"""A bilevel market in Pyomo: what should a producer bid, knowing how the market will clear?

The operator buys the cheapest offers that meet the demand, and pays each the marginal price. That
linear program is stated as it is, and the solver derives its optimality conditions.
"""

import pyomo.environ as pyo

from mpecopt.pyomo import Follower

DEMAND = 100  # MW
OWN_COST = 10  # per MWh
CAPACITY = {"own": 80, "coal": 40, "gas": 25, "oil": 25, "import": 50}
RIVALS_BID = {"coal": 15, "gas": 25, "oil": 40, "import": 60}

m = pyo.ConcreteModel()
m.bid = pyo.Var(bounds=(0, 100), initialize=OWN_COST)

m.market = market = Follower()
market.output = pyo.Var(list(CAPACITY), bounds=lambda _, plant: (0, CAPACITY[plant]))
market.balance = pyo.Constraint(expr=sum(market.output.values()) == DEMAND)
market.cost = pyo.Objective(
    expr=sum(RIVALS_BID.get(plant, m.bid) * market.output[plant] for plant in CAPACITY)
)

price, sold = market.dual(market.balance), market.output["own"]
m.profit = pyo.Objective(expr=(price - OWN_COST) * sold, sense=pyo.maximize)

results = pyo.SolverFactory("mpecopt").solve(m, options={"method": "global"})
pyo.assert_optimal_termination(results)
print(f"Bid {m.bid():.2f}, sell {sold():.1f} MW, and earn {m.profit():.0f} an hour.")
print(f"No bid earns more than {results.problem.upper_bound:.0f}.")

"""A sweep in Pyomo, with tangents: how does a duopoly's price move as the demand grows?

The cheap firm starts to produce, then the dear one enters, and then the cheap one reaches its
capacity. At each of these kinks, the price has one slope to the left and another to the right.
"""

import matplotlib.pyplot as plt
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401

COST = {"cheap": 10, "dear": 40}
CAPACITY = {"cheap": 40, "dear": 100}
DEMANDS = range(0, 131, 10)  # the price at which nothing would be bought
REACH = 4  # of the tangents in the plot

m = pyo.ConcreteModel()
m.demand = pyo.Param(initialize=0, mutable=True)
m.output, m.price = pyo.Var(list(COST)), pyo.Var()
m.clearing = pyo.Constraint(expr=m.price == m.demand - sum(m.output.values()))
m.cournot = Complementarity(
    list(COST),
    rule=lambda m, i: complements(
        pyo.inequality(0, m.output[i], CAPACITY[i]), COST[i] + m.output[i] - m.price
    ),
)

solver, prices = SolverFactory("mpecopt"), []
figure, axes = plt.subplots()
for demand in DEMANDS:
    m.demand = demand
    solver.solve(m)
    prices.append(price := m.price.value)
    down, up = (solver.sensitivity(m.demand, direction)[m.price] for direction in (-1, 1))
    ends = [price + REACH * down, price, price + REACH * up]
    axes.plot([demand - REACH, demand, demand + REACH], ends, color="tab:orange")
    if abs(up + down) > 1e-6:
        print(f"At a demand of {demand}, the price's slope turns from {-down:.3f} to {up:.3f}.")

axes.plot(DEMANDS, prices, "o")
axes.set(xlabel="demand", ylabel="price", title="The equilibrium, with its one-sided tangents")
figure.savefig("sweep.png")
print("The plot is in sweep.png.")

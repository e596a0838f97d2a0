"""A flash drum in Pyomo, whose vapour or liquid may vanish.

Equilibrium, y = K x, holds only while both phases exist. Each phase's flow complements a slack that
relaxes it (after Gopal and Biegler), so one model covers liquid, two phases and vapour.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401

PRESSURE = 1.0  # bar
FEED = {"pentane": 0.3, "hexane": 0.3, "heptane": 0.4}  # mol/s
ANTOINE = {  # log10 of the vapour pressure in bar is A - B / (T + C)
    "pentane": (3.9892, 1070.6, -40.45),
    "hexane": (4.0027, 1171.5, -48.78),
    "heptane": (4.0283, 1268.6, -56.20),
}

m = pyo.ConcreteModel()
m.parts = pyo.Set(initialize=list(FEED))
m.temperature = pyo.Var(bounds=(300, 380), initialize=340)
m.liquid, m.vapour = pyo.Var(initialize=0.5), pyo.Var(initialize=0.5)
m.x = pyo.Var(m.parts, bounds=(0, 1), initialize=FEED)
m.y = pyo.Var(m.parts, bounds=(0, 1), initialize=FEED)
m.subcooled, m.superheated = pyo.Var(), pyo.Var()


@m.Constraint(m.parts)
def equilibrium(m, i):
    a, b, c = ANTOINE[i]
    ratio = 10 ** (a - b / (m.temperature + c)) / PRESSURE
    return m.y[i] == (1 + m.subcooled - m.superheated) * ratio * m.x[i]


m.balance = pyo.Constraint(
    m.parts, rule=lambda m, i: m.liquid * m.x[i] + m.vapour * m.y[i] == FEED[i]
)
m.total = pyo.Constraint(expr=m.liquid + m.vapour == sum(FEED.values()))
m.fractions = pyo.Constraint(expr=sum(m.x.values()) == sum(m.y.values()))
m.no_vapour = Complementarity(expr=complements(m.subcooled >= 0, m.vapour >= 0))
m.no_liquid = Complementarity(expr=complements(m.superheated >= 0, m.liquid >= 0))

# Pentane is worth something overhead, heptane is lost there, and each kelvin costs.
m.heat_price = pyo.Param(mutable=True, initialize=0)
m.heptane_loss = pyo.Param(mutable=True, initialize=0)
overhead = m.vapour * (100 * m.y["pentane"] - m.heptane_loss * m.y["heptane"])
m.profit = pyo.Objective(expr=overhead - m.heat_price * (m.temperature - 300), sense=pyo.maximize)

solver = pyo.SolverFactory("mpecopt")
for heat_price, heptane_loss in ((0.1, 0), (0.1, 80), (1.0, 80)):
    m.heat_price, m.heptane_loss = heat_price, heptane_loss
    pyo.assert_optimal_termination(solver.solve(m))
    print(f"{m.temperature():.2f} K, vapour {m.vapour():.3f} mol/s, profit {m.profit():.3f}")

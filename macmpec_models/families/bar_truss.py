"""The lightest elastoplastic three-bar truss, after M. C. Ferris and F. Tin-Loi."""

import pyomo.environ as pyo

from macmpec_models.components import (
    NONNEGATIVE,
    constraints,
    dot,
    minimise,
    pairs,
    vector,
)

YOUNGS_MODULUS = 20e3
YIELD_STRESS = 50
HARDENING_RATIO = 0.125
LOAD = (400, 600)
LENGTH = {1: 500, 2: 400, 3: 500}
DIRECTION = {1: (0.6, 0.8), 2: (0.0, 1.0), 3: (-0.6, 0.8)}
SIGN = {1: 1, 2: -1}  # a bar yields in tension or in compression


def bar_truss() -> pyo.ConcreteModel:
    """The bars have one cross-section, and the loaded joint may move by 4 in each direction."""
    bars = list(LENGTH)
    modes = [(bar, mode) for bar in bars for mode in SIGN]

    m = pyo.ConcreteModel()
    m.stiffness = vector(3, start=1)
    m.limit = pyo.Var(modes, initialize=1)
    m.hardening = pyo.Var(modes, initialize=1)
    m.force = vector(3)
    m.displacement = vector(2, (-4, 4))
    m.area = vector(3, NONNEGATIVE, start=1)
    m.flow = pyo.Var(modes, bounds=NONNEGATIVE, initialize=0)
    m.reserve = pyo.Var(modes, initialize=1)

    rigidity = {i: YOUNGS_MODULUS / LENGTH[i] * m.area[i] for i in bars}
    elastic_stretch = {
        i: dot(DIRECTION[i], m.displacement.values()) - (m.flow[i, 1] - m.flow[i, 2]) for i in bars
    }
    m.objective = minimise(dot(LENGTH.values(), m.area.values()))
    m.same_area = constraints({i: m.area[i] == m.area[1] for i in bars[1:]})
    m.stiffness_law = constraints(m.stiffness[i] == rigidity[i] for i in bars)
    m.limit_law = constraints({(i, j): m.limit[i, j] == YIELD_STRESS * m.area[i] for i, j in modes})
    m.hardening_law = constraints(
        {(i, j): m.hardening[i, j] == HARDENING_RATIO * rigidity[i] for i, j in modes}
    )
    m.hooke = constraints(m.stiffness[i] * elastic_stretch[i] == m.force[i] for i in bars)
    m.equilibrium = constraints(
        dot((DIRECTION[i][axis] for i in bars), m.force.values()) == load
        for axis, load in enumerate(LOAD)
    )
    capacity = {at: m.limit[at] + m.hardening[at] * m.flow[at] for at in modes}
    m.yielding = constraints(
        {(i, j): capacity[i, j] - SIGN[j] * m.force[i] == m.reserve[i, j] for i, j in modes}
    )
    m.pair = pairs({at: (m.flow[at], m.reserve[at]) for at in modes})
    return m

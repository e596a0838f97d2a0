"""The three examples of Nurkanović and Leyffer's paper, each with the pair 0 <= x1 ⊥ x2 >= 0."""

import pyomo.environ as pyo

from macmpec_models.components import FREE, NONNEGATIVE, minimise, pairs, vector

__all__ = ["failed_constraint_qualification", "one_feasible_branch", "two_minima"]


def failed_constraint_qualification(start: tuple[float, float] = (0, 0)) -> pyo.ConcreteModel:
    """The minimum is 0 at the origin, where MPEC-ACQ fails and every LPEC finds a descent step."""
    m = _one_pair("failed_constraint_qualification", start)
    m.objective = minimise(-2 * m.x[1] + m.x[2])
    m.parabola = pyo.Constraint(expr=m.x[2] - m.x[1] ** 2 >= 0)
    return m


def two_minima(start: tuple[float, float] = (0, 0)) -> pyo.ConcreteModel:
    """The value is 1 at (1, 0) and 4 at (0, 1). A wide LPEC leads from the second to the first."""
    m = _one_pair("two_minima", start)
    m.objective = minimise(4 * (m.x[1] - 1) ** 2 + (m.x[2] - 1) ** 2)
    return m


def one_feasible_branch(start: tuple[float, float] = (0, 0), a: float = 1.1) -> pyo.ConcreteModel:
    """For a > 1 only the branch x1 = 0 is feasible, and the minimum is a - 1 at (0, a - 1)."""
    m = _one_pair("one_feasible_branch", start)
    m.objective = minimise(-2 * m.x[1] + m.x[2])
    m.parabola = pyo.Constraint(expr=1 - m.x[1] - (m.x[2] - a) ** 2 >= 0)
    return m


def _one_pair(name: str, start: tuple[float, float]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel(name)
    m.x = vector(2, [NONNEGATIVE, FREE], start)
    m.pair = pairs([(m.x[1], m.x[2])])
    return m

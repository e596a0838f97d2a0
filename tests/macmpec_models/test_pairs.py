"""Pairs on their way from Pyomo to the solver, by `write_nl` and by Pyomo's own writer."""

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

from macmpec_models import two_sided, write_nl


def clamps():
    """Each x is the point of [1, 3] that is nearest to its target: 1, 2 and 3."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 2, 5], bounds=lambda _, target: (1, 3) if target else (None, None))
    m.pair = pyo.Block(m.x.index_set(), rule=lambda _, t: two_sided(1, m.x[t], 3, m.x[t] - t))
    m.objective = pyo.Objective(expr=sum(m.x.values()))
    return m


def test_two_sided_pairs_through_write_nl(certified):
    model = clamps()
    certified(model)
    assert [x.value for x in model.x.values()] == pytest.approx([1, 2, 3], abs=1e-5)


def test_two_sided_pairs_through_pyomo_s_solver_interface():
    model = clamps().clone()
    assert pyo.check_optimal_termination(pyo.SolverFactory("mpecopt").solve(model))
    assert [x.value for x in model.x.values()] == pytest.approx([1, 2, 3], abs=1e-5)


@pytest.mark.parametrize(("lower", "upper"), [(1, 1), (2, 1), (0, float("inf"))])
def test_a_two_sided_pair_needs_two_sides(lower, upper):
    with pytest.raises(ValueError, match="finite bounds with lower < upper"):
        two_sided(lower, clamps().x[0], upper, 0)


def test_a_pair_keeps_its_constants_and_its_direction(certified):
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), initialize=1)
    m.linear = Complementarity(expr=complements(x[0] - 2 >= 0, x[0] >= 0))
    m.cubic = Complementarity(expr=complements(x[1] ** 3 >= 27, x[1] >= 1))
    m.reverse = Complementarity(expr=complements(x[2] <= 4, x[2] <= 9))
    m.at_bound = Complementarity(expr=complements(2 * x[3] + 1 >= 0, x[3] >= 5))
    m.objective = pyo.Objective(expr=sum(x.values()))
    assert len(certified(m).branch) == 4
    assert [each.value for each in x.values()] == pytest.approx([2, 3, 4, 5], abs=1e-5)


def test_writing_leaves_the_model_as_it_was(tmp_path):
    model = clamps()
    for name in ("first.nl", "second.nl"):
        write_nl(model, tmp_path / name)
    assert (tmp_path / "first.nl").read_bytes() == (tmp_path / "second.nl").read_bytes()
    assert all(pair.bc.active for pair in model.pair.values())

"""A pair that a transformation would leave behind is solved rightly, or refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.preprocessing.plugins.var_aggregator import VariableAggregator
from pyomo.core.plugins.transform.scaling import ScaleModel
from pyomo.mpec import Complementarity, complements

from macmpec_models import two_sided
from mpecopt.pyomo import Follower


def market(factor=1e-3):
    """Supply 10 + q / 100, from q = 500 on, meets the demand 5000 - 100 p at q = 2000."""
    m = pyo.ConcreteModel()
    m.q, m.sold, m.p = pyo.Var(), pyo.Var(), pyo.Var()
    m.margin = pyo.Expression(expr=10 + 0.01 * m.q - m.p)
    m.supply = Complementarity(expr=complements(m.q >= 500, m.margin >= 0))
    m.same = pyo.Constraint(expr=m.sold == m.q)
    m.demand = pyo.Constraint(expr=m.sold == 5000 - 100 * m.p)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.q], m.scaling_factor[m.p] = factor, 0.5
    return m


def transformed(m, *names):
    for name in names:
        pyo.TransformationFactory(name).apply_to(m)
    return m


def solve(m):
    assert pyo.check_optimal_termination(pyo.SolverFactory("mpecopt").solve(m))


@pytest.mark.parametrize(
    ("first", "factor"),
    [((), 1e-3), ((), -2), (("mpec.nl",), 1e-3), (("mpec.simple_nonlinear",), 1e-3)],
)
def test_pairs_are_scaled_with_the_model(first, factor):
    m, scaling = transformed(market(factor), *first), pyo.TransformationFactory("core.scale_model")
    solve(scaled := scaling.create_using(m))
    scaling.propagate_solution(scaled, m)
    assert (m.q.value, m.p.value) == pytest.approx((2000, 30), rel=1e-5)


@pytest.mark.parametrize(
    "names",
    [
        ("contrib.aggregate_vars",),
        ("mpec.nl", "contrib.constraints_to_var_bounds"),
    ],
)
def test_presolving_transformations_keep_the_pair(names):
    solve(m := transformed(market(), *names))
    assert m.p.value == pytest.approx(30)


@pytest.mark.parametrize("plain", [ScaleModel, VariableAggregator])
def test_a_pair_that_was_left_behind_is_refused(plain):
    plain().apply_to(m := market())
    with pytest.raises(ValueError, match="has left the pair supply in the old variables"):
        solve(m)


def test_the_bounds_of_a_two_sided_block_are_not_moved():
    m = market()
    m.clip = two_sided(0, m.p, 40, m.q)
    with pytest.raises(ValueError, match=r"would change the pair clip\.c"):
        transformed(m, "contrib.strip_var_bounds")


def test_a_follower_is_not_given_another_meaning():
    m = market()
    m.buyer = buyer = Follower()
    buyer.y = pyo.Var()
    buyer.need, buyer.cost = pyo.Constraint(expr=buyer.y >= 1), pyo.Objective(expr=m.p * buyer.y)
    buyer.dual(buyer.need)
    with pytest.raises(ValueError, match="constraints of the follower buyer"):
        transformed(m, "contrib.constraints_to_var_bounds")
    m.scaling_factor[buyer.need] = 4
    with pytest.raises(ValueError, match=r"need_dual needs the scaling factor 0\.25"):
        transformed(m, "core.scale_model")

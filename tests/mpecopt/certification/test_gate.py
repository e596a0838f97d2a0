"""What may and may not be called solved."""

import numpy as np
import pytest

from mpecopt import Options, Status, solve
from tests.support.quadratic import b_but_not_s, quadratic, two_minima


def certify(problem, **options):
    return solve(problem, Options(method="certify", **options))


@pytest.mark.parametrize("scale", [1e-9, 1e-4, 1, 1e6])
def test_the_verdict_does_not_depend_on_the_scale_of_the_objective(scale):
    def scaled(start):
        return quadratic(scale * np.array([-8, -2]), scale * np.array([8, 2]), start=start)

    assert certify(scaled([0.9, 0])).status is Status.DESCENT
    assert certify(scaled([1 + 1e-9, 0])).status is Status.CERTIFIED
    assert solve(scaled([3, 3])).x == pytest.approx([1, 0], abs=1e-6)


def test_the_certificate_states_its_terms():
    certificate = certify(two_minima(start=[1, 0])).certificate
    assert certificate.radius >= 1e-5
    assert certificate.tolerance == pytest.approx(2e-5)  # the gradient is (0, -2)
    assert -certificate.tolerance <= certificate.bound <= 0
    assert certificate.biactive == 0


def test_a_descent_step_names_its_slope_and_the_pairs_that_switch():
    descent = certify(quadratic([1, 1, -3, -1], pairs=2)).descent
    assert descent.slope == pytest.approx(-3)
    assert descent.direction == pytest.approx([0, 0, 1, 0])
    assert list(descent.switches) == [1]


def test_residuals_under_feastol_count_as_zero():
    left_by_a_relaxation = b_but_not_s(start=[5e-7, 5e-7, 2e-6])
    assert certify(left_by_a_relaxation).status is Status.CERTIFIED
    assert certify(left_by_a_relaxation, feastol=1e-7).status is Status.POINT_INFEASIBLE


def test_a_nearly_biactive_pair_does_not_hide_a_descent():
    assert certify(quadratic([0, -1], start=[5e-7, 0])).status is Status.DESCENT


def test_an_infeasible_point_gets_its_worst_violations_first():
    result = certify(quadratic([1, 1], rows=[[1, 1]], limits=1, start=[2, 3]))
    assert result.status is Status.POINT_INFEASIBLE
    assert [(v.kind, v.index, v.amount) for v in result.violations] == [
        ("row", 1, 4),
        ("pair", 0, 2),
    ]


def test_a_milp_that_is_cut_short_proves_nothing():
    result = certify(b_but_not_s(), highs={"time_limit": 0.0})
    assert result.status is Status.UNCERTIFIED
    assert result.certificate is None


@pytest.mark.parametrize(
    "highs",
    [{"mip_abs_gap": 1e9, "mip_rel_gap": 1e9}, {"objective_bound": -10.0}, {"solve_relaxation": 1}],
)
def test_options_of_highs_do_not_weaken_it(highs):
    """Beside a pair that needs a MILP, another descends a little."""
    rows = [[-4, 0, 0, 0, 1], [0, -4, 0, 0, 1]]
    problem = quadratic([1, 1, -1e-3, 0, -1], pairs=2, rows=rows)
    assert certify(problem, highs=highs).status is Status.DESCENT


def test_options_of_ipopt_do_not_weaken_it():
    loose = {"tol": 1e3, "compl_inf_tol": 1e3, "dual_inf_tol": 1e3, "constr_viol_tol": 1e3}
    result = solve(two_minima(start=[3, 0]), Options(ipopt=loose))
    assert result.status is not Status.CERTIFIED

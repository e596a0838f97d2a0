"""The verdict belongs to the model and the point: neither the origin nor the start changes it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ampl_driver import read_problem
from macmpec_models import CATALOGUE, write_nl
from mpecopt import Options, Pairs, Problem, Status, solve
from tests.support.disguises import from_another_origin
from tests.support.quadratic import Linear, with_a_priced_row

MESHES = ("pack-", "incid-", "liswet1-")  # each takes seconds to build
SMALL = [name for name in CATALOGUE if not name.startswith(MESHES)]
SEEDS = st.integers(0, 10**6)
CERTIFY = Options(method="certify")


@settings(max_examples=40)
@given(SEEDS)
def test_a_point_gets_the_same_verdict_from_another_origin(seed):
    case = Linear.random(seed)
    truth = Status.CERTIFIED if case.steepest(1e-5) > -1e-9 else Status.DESCENT
    assert solve(from_another_origin(case.problem(), seed)[0], CERTIFY).status is truth


@settings(max_examples=12)
@given(SEEDS)
def test_the_same_minimum_is_found_from_another_origin(seed):
    problem, origin = from_another_origin(with_a_priced_row(), seed)
    result = solve(problem, Options(explore=False))
    assert result.status is Status.CERTIFIED
    assert result.x - origin == pytest.approx([2, 0, 3], abs=1e-6)
    assert result.duals[1] == pytest.approx(-2, rel=1e-5)


@pytest.mark.parametrize("lower", [-np.inf, 0])
@pytest.mark.parametrize("centre", [300, 1e6, 1e8])
def test_a_parabola_far_from_zero_is_judged_by_its_slope(centre, lower):
    def judged(x):
        problem = Problem(
            start=[x],
            lower=lower,
            objective=lambda v: (v[0] - centre) ** 2,
            gradient=lambda v: 2 * (v - centre),
            hessian=lambda _v, weight, _: [2 * weight],
            hessian_structure=([0], [0]),
        )
        return solve(problem, CERTIFY).status

    assert judged(centre + 5 * max(centre / 1e6, 1)) is Status.DESCENT
    assert judged(centre) is judged(np.nextafter(centre, 0)) is Status.CERTIFIED


@pytest.mark.parametrize("start", [1e3, 1e7])
def test_a_far_start_does_not_loosen_the_certificate(start):
    flat = Problem(
        start=[start],
        objective=lambda v: (v[0] - 1e-2) ** 4,
        gradient=lambda v: 4 * (v - 1e-2) ** 3,
        hessian=lambda v, weight, _: 12 * weight * (v - 1e-2) ** 2,
        hessian_structure=([0], [0]),
    )
    result = solve(flat, Options(explore=False))
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1e-2], abs=1e-3)
    assert solve(replace(flat, start=result.x), CERTIFY).status is Status.CERTIFIED


@pytest.mark.parametrize("name", SMALL)
def test_certify_accepts_our_own_answer(name, tmp_path):
    write_nl(CATALOGUE[name].build(), tmp_path / "model.nl")
    problem = read_problem(tmp_path / "model.nl")
    result = solve(problem, Options(explore=False))
    assert result.status is Status.CERTIFIED
    assert solve(replace(problem, start=result.x), CERTIFY).status is Status.CERTIFIED


@pytest.mark.parametrize("seed", range(12))
def test_a_minimum_at_which_every_term_vanishes_is_certified(seed):
    random = np.random.default_rng(seed)
    root, rows = random.normal(size=(4, 4)), random.integers(-2, 3, (4, 4)).astype(float)
    hessian, lower = root @ root.T + np.eye(4), np.tril_indices(4)
    problem = Problem(
        start=np.ones(4),
        lower=[0, 0, -np.inf, -np.inf],
        objective=lambda x: x @ hessian @ x / 2,
        gradient=lambda x: hessian @ x,
        rows=lambda x: rows @ x,
        row_lower=np.zeros(4),
        row_upper=np.full(4, np.inf),
        jacobian=lambda _: rows.ravel(),
        jacobian_structure=np.indices((4, 4)).reshape(2, -1),
        hessian=lambda _, weight, __: weight * hessian[lower],
        hessian_structure=lower,
        pairs=Pairs([0, 1], [0, 1]),
    )
    result = solve(problem, {"explore": False})
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx(np.zeros(4), abs=1e-5)


def test_a_slight_descent_across_a_biactive_pair_is_followed():
    """In x + y² - 4e-4 y + 100 (y - w) with w <= y, the last term's size hides the slope in y."""
    problem = Problem(
        start=np.zeros(3),
        lower=[0, -np.inf, -np.inf],
        objective=lambda v: v[0] + v[1] ** 2 - 4e-4 * v[1] + 100 * (v[1] - v[2]),
        gradient=lambda v: [1, 2 * v[1] - 4e-4 + 100, -100],
        rows=lambda v: [v[1], v[1] - v[2]],
        row_lower=[0, 0],
        row_upper=[np.inf, np.inf],
        jacobian=lambda _: [1, 1, -1],
        jacobian_structure=([0, 1, 1], [1, 1, 2]),
        hessian=lambda _, weight, __: [2 * weight],
        hessian_structure=([1], [1]),
        pairs=Pairs([0], [0]),
        start_branch=[3],
    )
    result = solve(problem, {"phase1": "start", "explore": False})
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([0, 2e-4, 2e-4], abs=1e-6)

"""Each method, and each part of the default one, on problems with known solutions."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from ampl_driver import read_problem
from macmpec_models import paper_examples, write_nl
from macmpec_models.banded import banded, banded_minimum
from mpecopt import Options, Status, solve
from tests.support.quadratic import b_but_not_s, quadratic, two_minima

PARTS = [
    {},
    *({"phase1": each} for each in ("l1", "linf", "start")),
    {"lpec": "reduced"},
    *({"lpec_solver": each} for each in ("gurobi", "scholtes", "linf")),
    {"partition": "gradient"},
    {"early_stop": False},
    {"preset": "paper"},
]
RIVALS = [{"method": each} for each in ("scholtes", "l1", "linf", "direct", "minlp")]


def read(model, folder):
    write_nl(model, folder / "model.nl")
    return read_problem(folder / "model.nl")


def kinds(result, phase):
    return [step.kind for step in result.history if step.phase == phase]


@pytest.mark.parametrize("options", PARTS + RIVALS, ids=str)
class TestEveryMethod:
    def test_a_problem_with_one_feasible_branch(self, options, tmp_path):
        result = solve(read(paper_examples.one_feasible_branch(), tmp_path), Options(**options))
        assert result.status is Status.CERTIFIED
        assert result.objective == pytest.approx(0.1, abs=1e-5)

    def test_an_infeasible_problem_is_not_solved(self, options):
        both_positive = quadratic([1, 1], rows=-np.eye(2), limits=-1)
        result = solve(both_positive, Options(**options))
        assert result.status is Status.INFEASIBLE
        assert result.violations
        assert not result.feasible

    def test_an_unbounded_branch(self, options):
        result = solve(quadratic([-1, 1], [0, 2], start=[1, 0]), Options(**options))
        assert result.status is Status.UNBOUNDED


@pytest.mark.parametrize("options", PARTS, ids=str)
def test_phase_two_leaves_each_wrong_branch(options):
    """The start's branch holds x at zero. Its solution is the origin, from which x descends."""
    problem = quadratic([-2, 1, -4, 1], 2, pairs=2, start=[0, 1, 0, 1])
    result = solve(problem, Options(**options | {"phase1": "start", "explore": False}))
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1, 0, 2, 0], abs=1e-6)
    assert "branch" in kinds(result, "II")


def test_maxit_stops_phase_two_at_a_feasible_point():
    result = solve(quadratic([-2, 1], 2, start=[0, 1]), Options(phase1="start", maxit=0))
    assert result.status is Status.ITERATION_LIMIT
    assert result.feasible
    assert result.descent.slope == pytest.approx(-2)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_minimum_without_a_constraint_qualification(preset, tmp_path):
    problem = read(paper_examples.failed_constraint_qualification(), tmp_path)
    result = solve(problem, Options(preset=preset))
    assert result.feasible
    assert result.objective == pytest.approx(0, abs=2e-3)  # x^2 <= feastol
    assert solve(problem, Options(method="certify")).status is Status.DESCENT


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"explore": False}, 4),
        ({"preset": "paper"}, 4),
        ({"preset": "paper", "radius": 1.2}, 1),
        ({}, 1),
    ],
)
def test_what_leaves_the_worse_minimum(options, value, tmp_path):
    problem = read(paper_examples.two_minima(start=(0, 1)), tmp_path)
    result = solve(problem, Options(phase1="start", **options))
    assert result.status is Status.CERTIFIED
    assert result.objective == pytest.approx(value)


def test_exploring_keeps_the_certified_point_if_the_other_branch_is_higher():
    result = solve(two_minima(start=[1, 0]), Options(phase1="start"))
    assert kinds(result, "explore")
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "taus"),
    [
        ({"preset": "paper", "phase1_radius": 1e-9}, [1, 0.1, 0.01]),
        ({"tau": 0.5, "tau_factor": 0.2}, [0.5, 0.1, 0.02]),
    ],
)
def test_the_values_of_tau(options, taus):
    history = solve(b_but_not_s(), Options(**options)).history
    assert [s.parameter for s in history if s.kind == "scholtes"][:3] == pytest.approx(taus)


@pytest.mark.parametrize("options", RIVALS, ids=str)
def test_a_rival_is_checked_apart(options):
    result = solve(two_minima(), Options(**options))
    assert result.status is Status.CERTIFIED
    assert kinds(result, "check")
    assert result.effort.lpecs == 0 < result.effort.check_seconds


@pytest.mark.parametrize("options", RIVALS[:4], ids=str)
def test_a_rival_that_stops_early_is_not_certified(options):
    problem = quadratic([0, 0, -200], [0, 0, 2], start=[1, 0, 0])
    result = solve(problem, Options(**options, ipopt={"max_iter": 0}))
    assert result.status is Status.DESCENT


def test_minlp_finds_the_global_minimum_and_obeys_its_node_limit():
    problem = quadratic([-2, -4, -6, -2, -2, -3], 2, pairs=3, start=[1, 0, 0, 1, 1, 0])
    assert solve(problem, Options(method="minlp")).objective == pytest.approx(-4 - 9 - 2.25)
    assert solve(problem, Options(method="minlp", nodelim=2)).status is Status.ITERATION_LIMIT


def test_pyomos_defining_rows_need_no_milp(tmp_path):
    model = paper_examples.two_minima()
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.objective.set_value((model.x[1] + 1) ** 2 + (model.x[2] + 1) ** 2)
    model.write(str(tmp_path / "model.nl"), format="nl_v1")
    problem = read_problem(tmp_path / "model.nl")
    assert len(problem.start) == 3
    assert solve(problem, Options(method="certify")).certificate.proof == "bounds"


def test_a_model_with_many_biactive_pairs(tmp_path):
    result = solve(read(banded(300), tmp_path))
    assert result.status is Status.CERTIFIED
    assert result.objective == pytest.approx(banded_minimum(300), rel=1e-6)
    assert result.biactive.sum() == 60


def test_an_infimum_at_infinity_is_not_unbounded(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, math.inf), initialize=1)
    model.objective = pyo.Objective(expr=1 / model.x)
    result = solve(read(model, tmp_path))
    assert result.status is not Status.UNBOUNDED
    assert 0 <= result.objective < 1e-3


def test_wide_lpecs_leave_the_worse_minimum_of_many_pairs(without_scip):
    problem = quadratic([-8, -2] * 5, [8, 2] * 5, pairs=5, start=[0, 1] * 5)
    result = solve(problem, Options(phase1="start"))
    assert "lpec" in kinds(result, "explore")
    assert result.objective == pytest.approx(-20)


def test_conflicting_linear_rows_need_no_further_starts():
    result = solve(quadratic([1, 1], rows=[[1, 1]], limits=-1), Options(scale=True))
    assert result.status is Status.INFEASIBLE
    assert kinds(result, "I").count("l1") == 1
    assert "node" not in kinds(result, "I")

"""`mpccsol` through the real CasADi, against its `nlpsol` and values worked out by hand."""

import itertools

import casadi as ca
import numpy as np
import pytest

from mpecopt import OptionError, Options
from mpecopt.casadi import mpccsol

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11}}
both_kinds = pytest.mark.parametrize("kind", [ca.SX, ca.MX])


def near(expected):
    return pytest.approx(flat(expected), abs=1e-5)


def flat(value):
    return ca.DM(value).full().ravel()


def two_minima(kind=ca.SX, **more):
    """With p = (3, 1), the value is 1 at (3, 0) and 9 at (0, 1)."""
    x, p = kind.sym("x", 2), kind.sym("p", 2)
    mpcc = {"x": x, "p": p, "f": ca.sumsqr(x - p), "G": x[0], "H": x[1]}
    return mpcc | {name: expression(x, p) for name, expression in more.items()}


@pytest.mark.parametrize(("kind", "expand"), [(ca.SX, True), (ca.MX, True), (ca.MX, False)])
def test_without_pairs_every_result_is_that_of_nlpsol(kind, expand):
    x, p = kind.sym("x", 4), kind.sym("p", 2)
    rows = ca.vertcat(x[0] ** 2 + x[1] ** 2 - p[1], x[1] + x[2], x[0] - x[3])
    nlp = {"x": x, "p": p, "f": ca.sumsqr(x - p[0] * ca.DM([1, 2, -3, 4])), "g": rows}
    arguments = {"x0": 0.5, "p": [1, 2], "lbx": -9, "ubx": [9, 9, 9, 2]}
    arguments |= {"lbg": [-np.inf, 0.5, -9], "ubg": [0, 0.5, 9]}
    theirs = ca.nlpsol("reference", "ipopt", nlp, QUIET)(**arguments)
    ours = mpccsol(nlp, {"expand": expand})(**arguments)
    assert ours.keys() == theirs.keys()
    for name, value in theirs.items():
        assert isinstance(ours[name], ca.DM)
        assert (ours[name].shape, flat(ours[name])) == (value.shape, near(value))


@pytest.mark.parametrize("seed", range(8))
def test_the_point_is_the_best_branchs_and_its_multipliers_balance_the_gradient(seed):
    random, kind = np.random.default_rng(seed), (ca.SX, ca.MX)[seed % 2]
    x, p = kind.sym("x", 5), kind.sym("p")
    mixed = ca.DM(random.normal(size=(3, 5))) @ x + p
    first, second = ca.vertcat(x[0], mixed[0], mixed[1]), ca.vertcat(mixed[2], x[1], 2 * x[2])
    f, g = ca.sumsqr(x - ca.DM(random.normal(0, 2, 5))) + p * x[3], ca.sum1(x)
    bounds = {"p": 0.5, "lbx": -1, "ubx": 1.5}
    solver = mpccsol({"x": x, "p": p, "f": f, "g": g, "G": first, "H": second})
    found, stats = solver(ubg=1, **bounds), solver.stats()
    assert stats["success"]

    rows = ca.vertcat(g, first, second)
    branch_solver = ca.nlpsol("branch", "ipopt", {"x": x, "p": p, "f": f, "g": rows}, QUIET)
    values = []
    for zero in map(np.array, itertools.product((False, True), repeat=3)):
        upper = [1, *np.where(np.append(zero, ~zero), 0, np.inf)]
        value = float(branch_solver(lbg=[-np.inf, *[0] * 6], ubg=upper, **bounds)["f"])
        values += [value] * branch_solver.stats()["success"]
    assert flat(found["f"]) == near(min(values))

    weights = ca.vertcat(found["lam_g"], stats["lam_G"], stats["lam_H"])
    lagrangian = f + ca.dot(weights, rows) + ca.dot(found["lam_x"], x)
    slopes = ca.Function("slopes", [x, p], [ca.gradient(lagrangian, ca.vertcat(x, p)), rows])
    gradient, sides = slopes(found["x"], 0.5)
    assert flat(gradient) == near([*[0] * 5, -float(found["lam_p"])])
    assert np.concatenate([flat(found["g"]), stats["G"], stats["H"]]) == near(sides)
    assert flat(weights[1:] * sides[1:]) == near([0] * 6)


@pytest.mark.parametrize(
    ("bounds", "point", "lam_x"),
    [
        ({"lbx": [-5, 2]}, [0, 2], [0, -2]),  # a bound keeps H off zero
        ({"lbx": [1, -5], "ubx": [2, 9]}, [2, 0], [2, 0]),
        ({"ubx": [0, 9]}, [0, 1], None),
        ({"lbx": [4, 0], "ubx": [4, 0]}, [4, 0], None),
    ],
)
def test_bounds_on_a_pairs_variable_do_not_move_the_pair(bounds, point, lam_x):
    found = (solver := mpccsol(two_minima()))(p=[3, 1], **bounds)
    assert (solver.stats()["success"], flat(found["x"])) == (True, near(point))
    assert lam_x is None or flat(found["lam_x"]) == near(lam_x)


def test_a_variable_may_stand_in_several_pairs():
    x = ca.SX.sym("x", 3)
    mpcc = {"x": x, "f": ca.sumsqr(x - ca.DM([2.5, 2, 2])), "G": x[1:], "H": [x[0], x[0]]}
    assert flat(mpccsol(mpcc)()["x"]) == near([0, 2, 2])


@both_kinds
def test_a_controller_stays_on_the_branch_of_the_last_solution(kind):
    solver = mpccsol(two_minima(kind), {"explore": False})
    first = solver(p=[1, 3])
    assert (solver.stats()["warm_start"], list(solver.stats()["branch"])) == (False, [3])
    assert flat(solver(x0=first["x"], p=[3, 1])["x"]) == near([0, 1])
    assert [step.kind for step in solver.stats()["result"].history if step.iterations] == ["branch"]
    assert flat(solver(p=[3, 1])["x"]) == near([3, 0])


@pytest.mark.parametrize("sides", [{}, {"H": lambda x, _: 2 * x[1]}])
def test_a_branch_can_be_given(sides):
    solver = mpccsol(two_minima(**sides))
    for branch, point in ((3, [0, 1]), (1, [3, 0])):
        assert flat(solver(p=[3, 1], branch0=branch)["x"]) == near(point)
        assert list(solver.stats()["branch"]) == [branch]


def test_a_warm_start_leaves_a_branch_that_has_become_infeasible():
    solver = mpccsol(two_minima(g=lambda x, _: x[1]))
    found = solver(x0=solver(p=[3, 1])["x"], p=[3, 1], lbg=2)
    assert (solver.stats()["success"], flat(found["x"])) == (True, near([0, 2]))


def test_later_calls_build_no_function(monkeypatch):
    solver = mpccsol(two_minima(ca.MX))
    solver(p=[1, 3])
    for name in ("Function", "jacobian", "hessian", "gradient"):
        monkeypatch.delattr(ca, name)
    assert flat(solver(p=[3, 1])["f"]) == near(1)


def test_arguments_go_by_position_or_in_a_dictionary():
    solver = mpccsol(two_minima(), Options(timelim=60))
    x, f, *others = solver(0, ca.DM([3, 1]), -np.inf, np.inf, [], [], 0, [])
    assert (flat(x), flat(f), len(others)) == (near([3, 0]), near(1), 4)
    assert flat(solver.call({"p": np.array([[1.0], [2.0]])})["x"]) == near([0, 2])
    assert flat(solver(p=[ca.DM(4), 2])["x"]) == near([4, 0])


@both_kinds
def test_discrete_variables_are_integers(kind):
    solver = mpccsol(two_minima(kind), {"discrete": [True, False]})
    found = solver(p=[2.8, 0.3])
    assert (solver.stats()["success"], flat(found["x"])) == (True, near([3, 0]))


def test_nlpsols_options_are_taken():
    options = {"print_time": False, "ipopt.hessian_approximation": "limited-memory"}
    assert flat(mpccsol(two_minima(), options)(p=[3, 1])["x"]) == near([3, 0])
    with pytest.raises(OptionError, match="did you mean timelim"):
        mpccsol(two_minima(), {"timlim": 1})


def test_an_integrator_may_be_called():
    z, x = ca.SX.sym("z"), ca.MX.sym("x", 2)
    decay = ca.integrator("decay", "rk", {"x": z, "ode": -z}, 0, 1)
    f = (decay(x0=x[0])["xf"] - 2) ** 2 + (x[1] - 1) ** 2
    assert flat(mpccsol({"x": x, "f": f, "G": x[0], "H": x[1]})()["x"]) == near([2 * np.e, 0])


def test_a_failure_is_in_the_stats_or_raised():
    solver = mpccsol(two_minima(g=lambda x, _: x))
    solver(p=[3, 1], lbg=1)
    told = [solver.stats()[key] for key in ("success", "return_status", "unified_return_status")]
    assert told == [False, "infeasible", "SOLVER_RET_INFEASIBLE"]
    with pytest.raises(RuntimeError, match="infeasible"):
        mpccsol(two_minima(g=lambda x, _: x), {"error_on_fail": True})(p=[3, 1], lbg=1)


@both_kinds
def test_a_maximum_on_a_kink_is_not_certified(kind):
    """CasADi gives -|x| the slope zero at its maximum."""
    x = kind.sym("x")
    solver = mpccsol({"x": x, "f": -ca.fabs(x)}, {"method": "certify"})
    solver(x0=0, lbx=-1, ubx=1)
    assert not solver.stats()["success"]
    assert solver.stats()["return_status"] == "descent"
    solver(x0=1, lbx=-1, ubx=1)
    assert solver.stats()["success"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"h": lambda x, _: x}, "the key 'h'"),
        ({"G": lambda x, _: x}, "G has 2 entries, but H has 1"),
        ({"f": lambda x, _: x}, "f must be a scalar"),
        ({"g": lambda *_: ca.SX.sym("stray")}, "depends on stray"),
        ({"g": lambda *_: ca.MX.sym("other")}, "g is MX, but x is SX"),
        ({"x": lambda x, _: 2 * x}, "x must consist of symbols"),
        ({"p": lambda x, p: ca.vertcat(p, x[0])}, "a symbol stands twice in x and p"),
    ],
)
def test_a_faulty_problem_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        mpccsol(two_minima(**change))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x0": [1, 2, 3]}, "x0 has 3 entries instead of 2"),
        ({"p": [1, np.nan]}, "p has an entry that is NaN"),
        ({"branch0": 2}, "branch0 must be"),
        ({"x0": "cold"}, "x0 must consist of numbers"),
        ({"lbw": 0}, "no argument lbw"),
        ({"p": ca.SX.sym("q", 2)}, "numbers only"),
    ],
)
def test_a_faulty_argument_is_refused(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        mpccsol(two_minima())(**arguments)

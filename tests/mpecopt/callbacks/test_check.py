import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from ampl_driver import read_problem
from macmpec_models import CATALOGUE, write_nl
from mpecopt import Pairs, Problem, Result, Status, solve
from mpecopt.problem import is_trusted
from tests.support.quadratic import quadratic, two_minima

pytestmark = pytest.mark.filterwarnings("error")

CERTIFY = {"method": "certify"}


def on_circle(**more):
    """min -x - y + z with x^2 + y^2 <= 2 and 0 <= z ⊥ x >= 0, which is -2 at (1, 1, 0)."""
    settings = {
        "start": [0.5, 0.5, 0.0],
        "lower": [-np.inf, -np.inf, 0.0],
        "objective": lambda x: x[2] - x[0] - x[1],
        "gradient": lambda x: [-1, -1, 1],
        "rows": lambda x: [x[0] ** 2 + x[1] ** 2, x[0]],
        "row_lower": -np.inf,
        "row_upper": [2, np.inf],
        "jacobian": lambda x: [2 * x[0], 2 * x[1], 1],
        "jacobian_structure": ([0, 0, 1], [0, 1, 0]),
        "hessian": lambda x, _, weights: [2 * weights[0]] * 2,
        "hessian_structure": ([0, 1], [0, 1]),
        "pairs": Pairs([1], [2]),
        "variable_names": "xyz",
        "row_names": ["circle", "side"],
    }
    return Problem(**settings | more)


def scalar(function, slope, start, **more):
    return Problem(
        start=[start], objective=lambda x: function(x[0]), gradient=lambda x: [slope(x[0])], **more
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"gradient": lambda x: [-1, 1, 1]},
            "gradient's entry for y is 1, but differences of the objective give -1,",
        ),
        (
            {"gradient": lambda x: [-1, -1, 3], "maximise": True},
            "gradient's entry for z is 3, but differences of the objective give 1,",
        ),
        ({"gradient": lambda x: [-1, -1.001, 1]}, "gradient's entry for y is -1.001"),
        ({"jacobian": lambda x: [2 * x[0], x[1], 1]}, "jacobian's entry (circle, y)"),
        (
            {"jacobian": lambda x: [2 * x[0], 1], "jacobian_structure": ([0, 1], [0, 0])},
            "jacobian_structure lacks the entry (circle, y)",
        ),
        (
            {
                "jacobian": lambda x: [2 * x[0], 2 * x[1], 1, 4],
                "jacobian_structure": ([0, 0, 1, 1], [0, 1, 0, 1]),
            },
            "jacobian's entry (side, y) is 4, but differences of the row give 0,",
        ),
        ({"linear_rows": [0, 1]}, "linear_rows has circle"),
    ],
)
def test_the_entry_that_disagrees_is_named(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        solve(on_circle(**change))


@pytest.mark.parametrize("options", [{}, {"multistart": 1, "threads": 1}])
def test_a_gradient_that_is_wrong_only_near_the_answer_gives_no_certificate(options):
    problem = scalar(lambda x: (x - 5) ** 2, lambda x: 2 * (x - 5) * (abs(x - 5.1) > 0.6), 0.0)
    events = []
    with pytest.raises(ValueError, match="gradient"):
        solve(replace(problem, upper=4.8), options, events.append)
    assert events
    assert not any(each.certificate for each in events if isinstance(each, Result))


def test_a_gradient_that_is_wrong_in_a_tiny_region():
    problem = scalar(lambda x: x, lambda x: float(abs(x - 2) > 1e-6), 2.0)
    with pytest.raises(ValueError, match="gradient"):
        solve(problem, CERTIFY)


def test_a_guarded_gradient_that_hides_a_descent():
    problem = scalar(
        lambda x: x * math.log(x) if x else 0.0,
        lambda x: math.log(x) + 1 if x else 0.0,
        0.0,
        lower=0,
    )
    with pytest.raises(ValueError, match="gradient's entry for x\\[0\\] is 0"):
        solve(problem, CERTIFY)


@pytest.mark.parametrize("seed", range(8))
def test_one_wrong_entry_among_many_of_any_scale(seed):
    random = np.random.default_rng(seed)
    size, wrong = 3000, random.integers(3000)
    unit, error = 10.0 ** random.uniform(-5, 5, size), np.ones(size)
    error[wrong] = 1.1
    problem = Problem(
        start=unit,
        objective=lambda x: np.cosh(x / unit).sum(),
        gradient=lambda x: error * np.sinh(x / unit) / unit,
    )
    with pytest.raises(ValueError, match=rf"gradient's entry for x\[{wrong}\]"):
        solve(problem, CERTIFY)


def noisy(x):
    return (x - 1) ** 2 + 1e-7 * (hash(x) % 1009) / 1009


RIGHT = {
    "a large constant": (lambda x: 1e13 + (x - 1) ** 2, lambda x: 2 * (x - 1)),
    "cancellation": (lambda x: (1e9 + (x - 1) ** 2) - 1e9, lambda x: 2 * (x - 1)),
    "single precision": (lambda x: np.float32(100 + (x - 1) ** 2), lambda x: 2 * (x - 1)),
    "noise": (noisy, lambda x: 2 * (x - 1)),
    "a forward difference": (
        lambda x: 30 + 50 * (x - 1) ** 2,
        lambda x: approx_fprime([x], lambda at: 30 + 50 * (at[0] - 1) ** 2)[0],
    ),
    "infinite curvature": (lambda x: -(x**1.01), lambda x: -1.01 * x**0.01),
    "an infinite slope": (np.sqrt, lambda x: 0.5 / math.sqrt(x) if x else math.inf),
    "a tiny scale": (lambda x: math.tanh(1e9 * x), lambda x: 1e9 * (1 - math.tanh(1e9 * x) ** 2)),
    "a smoothed kink": (lambda x: -math.hypot(x, 1e-9), lambda x: -x / math.hypot(x, 1e-9)),
    "a convex kink": (lambda x: abs(x - 1), lambda x: np.sign(x - 1)),
    "a ripple": (lambda x: x + math.sin(1e6 * x) / 1e6, lambda x: 1 + math.cos(1e6 * x)),
    "underflow": (lambda x: math.log(1 + math.exp(-x)), lambda x: -1 / (1 + math.exp(x))),
    "a domain": (lambda x: math.sqrt(31.00001 - x), lambda x: -0.5 / math.sqrt(31.00001 - x)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_derivatives_raise_no_alarm(name):
    function, slope = RIGHT[name]
    for start in (0.0, 1e-12, 1e-6, 1.0, 1 + 1e-7, 1.001, 7.3, 31.0):
        result = solve(scalar(function, slope, start, lower=0), CERTIFY)
        assert (result.feasible, result.x[0]) == (True, start)


def test_nothing_is_evaluated_outside_the_bounds():
    lower, upper, seen = np.array([0, 1, -1e-9, 3]), np.array([1e-7, 1, 0, np.inf]), []
    problem = quadratic([1, 1, -1, 1], 1, 0, lower=lower, upper=upper, start=[0, 1, 0, 3])
    watched = replace(problem, objective=lambda x: seen.append(x.copy()) or problem.objective(x))
    assert solve(watched, CERTIFY).status is Status.CERTIFIED
    assert len({x.tobytes() for x in seen}) > 6
    assert ((lower <= seen) & (seen <= upper)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hessian": lambda *_: [2, 2]}, "hessian's entry (x, x)"),
        (
            {"hessian": lambda x, _, weights: [2 * weights[0]], "hessian_structure": ([0], [0])},
            "hessian_structure lacks the entry (y, y)",
        ),
    ],
)
def test_an_inexact_hessian_is_named_and_the_problem_is_solved(change, message):
    with pytest.warns(UserWarning, match=re.escape(message)):
        result = solve(on_circle(**change), {"ipopt_max_iter": 50})
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([1, 1, 0], abs=1e-5)
    assert message in result.detail


@pytest.mark.parametrize("curvature", [1e12, -1e3])
def test_a_wrong_hessian_decides_no_verdict(curvature):
    problem = two_minima(start=[0.9, 0], hessian=lambda x, weight, _: [curvature * weight] * 2)
    with pytest.warns(UserWarning, match="hessian"):
        assert solve(problem, CERTIFY).status is Status.DESCENT
    events = []
    with pytest.warns(UserWarning, match="hessian"):
        result = solve(problem, {"ipopt_max_iter": 30, "maxit": 2}, events.append)
    assert result.status is Status.CERTIFIED
    for each in (result, *events):
        if isinstance(each, Result) and each.certificate:
            assert each.x == pytest.approx([1, 0], abs=1e-4)


def test_a_model_file_is_trusted_until_a_callback_is_replaced(tmp_path):
    write_nl(CATALOGUE["bard1"].build(), tmp_path / "bard1.nl")
    problem = read_problem(tmp_path / "bard1.nl")
    assert is_trusted(replace(problem, start=np.ones_like(problem.start)))
    with pytest.raises(ValueError, match="gradient"):
        solve(replace(problem, gradient=lambda x: 2 * problem.gradient(x)))

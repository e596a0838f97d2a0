"""`CompiledProblem`, on (x - a)^2 + (y - b)^2 with 0 <= x ⊥ y >= 0."""

from dataclasses import replace

import numpy as np
import pytest

from mpecopt import CompiledProblem, Pairs, Problem, SensitivityError


def problem_at(target):
    return Problem(
        start=[1.0, 0.0],
        lower=[0.0, -np.inf],
        objective=lambda x: ((x - target) ** 2).sum(),
        gradient=lambda x: 2 * (x - target),
        rows=lambda x: [x[1]],
        row_lower=[-np.inf],
        row_upper=[np.inf],
        jacobian=lambda x: [1.0],
        jacobian_structure=([0], [1]),
        pairs=Pairs(rows=[0], variables=[0]),
    )


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def test_changes_stay_and_a_sweep_finds_the_other_minimum():
    compiled = CompiledProblem(problem_at, parameters=[3, 1])
    assert compiled.solve(upper=[2, 9]).x == near([2, 0])
    assert compiled.solve(parameters=[4, 1]).x == near([2, 0])
    assert compiled.solve(parameters=[1, 4]).x == near([0, 4])


def test_rates_for_parameters_and_bounds_without_a_hessian():
    compiled = CompiledProblem(problem_at, parameters=[3, 1])
    with pytest.raises(SensitivityError, match="before a solve"):
        compiled.sensitivity([1, 0])
    compiled.solve()
    rates = compiled.sensitivity([1, 1])
    assert [*rates.x, rates.objective, *rates.duals] == near([1, 0, 2, -2])
    compiled.solve(upper=[2, 9])
    rates = compiled.sensitivity(upper=[-1, 0])
    assert [*rates.x, rates.objective, rates.bound_duals[0]] == near([-1, 0, 2, -2])


def test_what_does_not_fit_is_refused():
    compiled = CompiledProblem(problem_at(np.ones(2)))
    with pytest.raises(TypeError, match="no argument uper"):
        compiled.solve(uper=1)
    with pytest.raises(ValueError, match="lower must be one number or 2 numbers"):
        compiled.solve(lower=[1, 2, 3])
    growing = CompiledProblem(
        lambda p: replace(problem_at(np.ones(2)), start=np.zeros(int(p[0]))), parameters=2
    )
    with pytest.raises(ValueError, match="other variables"):
        growing.solve(parameters=3)


def test_a_sweep_that_leaves_its_first_scale_stays_accurate():
    compiled = CompiledProblem(problem_at, {"explore": False}, parameters=[3e4, -1])
    for size in 3 * 10.0 ** np.arange(4, -5, -0.5):
        result = compiled.solve(parameters=[size, -size])
        assert result.certificate
        assert result.x == pytest.approx([size, 0], abs=1e-4 * size)

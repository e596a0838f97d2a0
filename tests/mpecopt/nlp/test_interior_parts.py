"""The parts of the interior-point method, each against dense linear algebra or its definition."""

from dataclasses import replace

import numpy as np
import pytest

from mpecopt.linear import qdldl, symmetric
from mpecopt.nlp.interior.inertia import InertiaCorrection
from mpecopt.nlp.interior.kkt import Kkt, KktPattern
from mpecopt.nlp.interior.line_search import Filter, LineSearch, Trial, longest
from mpecopt.nlp.interior.starts import ColdStart, cold
from mpecopt.nlp.interior.termination import PATIENCE, Termination
from mpecopt.nlp.interior.updates import Updates
from tests.support.programs import dense_program, random_program


def system_of(matrix):
    rows, columns = np.nonzero(np.tril(matrix))
    pattern = symmetric.Pattern(rows, columns, len(matrix))
    values = np.bincount(pattern.place, matrix[rows, columns], len(pattern.rows))
    return symmetric.SymmetricSystem(pattern), values


def loaded(nlp, z):
    problem, state = cold(nlp, z, ColdStart())
    derivatives = problem.program.derivatives(state.v[: len(z)], state.y)
    kkt = Kkt(problem.program)
    kkt.load(problem, state, derivatives)
    return problem, state, derivatives, kkt


@pytest.mark.parametrize("pivoting", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_inertia_and_solution_agree_with_lapack(seed, pivoting):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(30, 30)) * (random.random((30, 30)) < 0.1)
    matrix += matrix.T + np.diag(random.choice([-3.0, 3.0], 30))
    (system, values), right = system_of(matrix), random.normal(size=30)
    assert system.factorise(values, pivoting) == (np.linalg.eigvalsh(matrix) < 0).sum()
    assert system.solve(right)[0] == pytest.approx(np.linalg.solve(matrix, right), abs=1e-7)


def test_a_zero_pivot_needs_pivoting():
    system, values = system_of(np.array([[0.0, 1], [1, 0]]))
    assert system.factorise(values) is None or system.pivoted
    assert system.factorise(values, pivoting=True) == 1
    assert system.solve(np.array([2.0, 3]))[0] == pytest.approx([3, 2])


def test_a_dense_factor_goes_to_the_supernodal_solver():
    size = 2 * symmetric.SUPERNODAL
    banded = 4 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)
    for matrix, pivoted in ((banded, qdldl.library() is None), (banded + 0.1, True)):
        system, values = system_of(matrix)
        assert (system.factorise(values), system.pivoted) == (0, pivoted)
        assert matrix @ system.solve(np.ones(size))[0] == pytest.approx(1)


def test_other_bounds_share_the_ordering_and_another_sparsity_does_not():
    nlp = random_program(0)
    assert KktPattern.of(replace(nlp, upper=nlp.lower)) is (first := KktPattern.of(nlp))
    reordered = tuple(each[::-1] for each in nlp.jacobian_structure)
    assert KktPattern.of(replace(nlp, jacobian_structure=reordered)) is not first


@pytest.mark.parametrize("seed", range(5))
def test_a_full_step_solves_the_linear_equations_of_a_quadratic_program(seed):
    nlp = random_program(seed)
    problem, state, _, kkt = loaded(nlp, np.zeros(len(nlp.lower)))
    assert kkt.factorise(0.0)
    step, program = kkt.step(problem.violation(state))[0], problem.program
    after = program.state(state.v + step.v, state.y + step.y, state.duals + step.duals)
    gradient = program.derivatives(after.v[: program.n], after.y).lagrangian
    gradient += problem.mu * program.damping - program.gathered(program.sign * after.duals)
    assert gradient == pytest.approx(0, abs=1e-6)
    assert problem.violation(after) == pytest.approx(0, abs=1e-8)
    assert state.gaps * after.duals + state.duals * step.gaps == pytest.approx(problem.mu)


@pytest.mark.parametrize("seed", range(5))
def test_the_nonconvexity_is_a_shift_that_suffices(seed):
    hessian = np.random.default_rng(seed).normal(size=(6, 6))
    hessian[0] = hessian[:, 0] = 0
    problem, state, derivatives, kkt = loaded(dense_program(hessian + hessian.T, 1), np.zeros(6))
    shift, weighted = kkt.nonconvexity(), problem.program.weight * (hessian + hessian.T)
    assert shift[0] == 0
    assert np.linalg.eigvalsh(weighted + np.diag(shift))[0] > -1e-9
    step = (correction := InertiaCorrection()).step(kkt, problem.violation(state))
    assert correction.share > 0
    assert problem.slope(state, derivatives, step) < 0


def test_the_filter_refuses_what_an_earlier_point_dominates():
    judge, now = Filter(1.0, mu=1.0, rows=1), Trial(None, 1.0, 5.0)
    assert judge.accepts(now, nearer := Trial(None, 0.5, 9.0), 1.0, 1.0)
    assert not judge.accepts(nearer, Trial(None, 1.0, 6.0), 1.0, 1.0)
    assert not judge.accepts(nearer, Trial(None, 1e9, -1e9), 1.0, 1.0)
    assert judge.accepts(nearer, Trial(None, 1.0, 4.0), 1.0, 1.0)


def test_one_bound_does_not_cut_the_step_of_the_other_variables():
    nlp = dense_program(np.eye(2), [2, -5], lower=[0, -np.inf])
    problem, state, derivatives, kkt = loaded(nlp, np.array([1.0, 0]))
    step = InertiaCorrection().step(kkt, problem.violation(state))
    assert longest(state.gaps, step.gaps, 0.99) < 0.5
    moved = LineSearch(problem, state).next_state(
        problem, state, step, problem.slope(state, derivatives, step)
    )
    assert 0 < moved.v[0] < 1
    assert moved.v[1] == pytest.approx(5)


def test_the_limit_of_a_product_falls_with_mu():
    nlp = dense_program(np.eye(1), 0, rows=[[1]], row_upper=0)
    problem, state = cold(nlp, np.zeros(1), ColdStart(mu=1, tau=4), products=1)
    lower = Updates(0.1).with_lower_mu(problem, state, target=0.1)
    limits = [state.residuals - each.infeasibility(state) for each in (problem, lower)]
    assert np.ravel(limits) == pytest.approx([4, 0.4])
    assert lower.delta == pytest.approx(problem.delta / 10)


def test_the_penalty_rises_until_that_is_in_vain():
    problem, state = cold(dense_program(np.eye(1), 0, [[1]], 1, 1), np.zeros(1), ColdStart())
    rules, deltas = Updates(0.1), []
    while problem := rules.with_higher_penalty(problem, state, solved=True):
        deltas.append(problem.delta)
    assert deltas[:3] == pytest.approx([1e-6, 1e-7, 1e-8])
    assert len(deltas) <= 4


def test_a_solve_that_gains_nothing_more_ends_at_its_most_accurate_state():
    first = cold(random_program(0), np.zeros(8), ColdStart())[1]
    test, best = Termination(1e-9), first._replace()
    assert test.answer(first, 1e-3) is test.answer(best, 1e-6) is None
    answers = [test.answer(first, 1e-4) for _ in range(PATIENCE)]
    assert [each is best for each in answers] == [False] * (PATIENCE - 1) + [True]

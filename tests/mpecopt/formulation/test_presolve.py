"""Copies, fixings and repeated pairs go, and the duals of the whole model come back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt import Options, Pairs, Status, solve
from mpecopt.formulation.model import Model
from mpecopt.formulation.normal_form import NormalForm
from tests.support.quadratic import quadratic


def chained(seed):
    """A convex QP in which most variables are an earlier one's copy, or fixed by an equation."""
    random, n = np.random.default_rng(seed), 8
    point, rows = random.uniform(1, 2, n), []
    for j in range(2, n):
        rows.append(row := np.zeros(n))
        row[j] = random.choice([-2, 0.5, 1])
        row[random.integers(0, j)] = random.choice([0, -1, -1, 3])
    limits, room = np.array(rows) @ point, random.choice([0.1, np.inf], (2, n))
    bounds = {"lower": point - room[0], "upper": point + room[1], "row_lower": limits}
    return quadratic(random.normal(0, 5, n), 1, 0, rows, limits, **bounds), np.array(rows)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_the_answer_meets_the_kkt_conditions_of_the_whole_model(seed):
    problem, rows = chained(seed)
    result = solve(problem, Options(explore=False))
    x, at_bounds = result.x, result.bound_duals
    assert result.status is Status.CERTIFIED
    assert rows @ x == pytest.approx(problem.row_upper)
    assert result.duals @ rows + at_bounds == pytest.approx(problem.gradient(x), abs=1e-5)
    assert (x - problem.lower)[at_bounds > 1e-5] == pytest.approx(0, abs=1e-6)
    assert (problem.upper - x)[at_bounds < -1e-5] == pytest.approx(0, abs=1e-6)


def sizes(problem):
    model = Model(problem, 1e-6)
    form = NormalForm(model, model.start)
    return int((form.nlp.lower < form.nlp.upper).sum()), len(form.kept_rows), len(form.pairs)


def test_chains_of_copies_leave_their_sources():
    free, rows, _ = sizes(chained(1)[0])
    assert (free <= 2, rows) == (True, 0)


def test_a_repeated_pair_and_a_decided_one_go():
    twice = quadratic([1, 1], rows=[[0, 2]], pairs=1)
    twice = type(twice)(**vars(twice) | {"pairs": Pairs([0, 1], [0, 0], upper=False)})
    assert sizes(twice) == (2, 0, 1)
    assert sizes(quadratic([1, 1], lower=[0, 1])) == (1, 0, 0)

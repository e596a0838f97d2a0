import pytest

import mpecopt
from macmpec_models import paper_examples
from macmpec_models.banded import banded, banded_minimum


@pytest.mark.parametrize("pairs", [1, 7, 100])
def test_a_fifth_of_the_banded_model_s_pairs_end_biactive(pairs, certified):
    result = certified(banded(pairs))
    assert result.biactive.sum() >= pairs / 5
    assert result.objective >= banded_minimum(pairs) - 1e-5


def test_the_banded_model_attains_its_stated_minimum(certified):
    """Its first three pairs have one local minimum each."""
    assert certified(banded(3)).objective == pytest.approx(banded_minimum(3), abs=1e-6)


@pytest.mark.parametrize(("start", "value"), [((1, 0), 1), ((0, 1), 4)])
def test_two_minima(start, value, certified):
    result = certified(paper_examples.two_minima(start), method="certify")
    assert result.objective == value


def test_one_feasible_branch(certified):
    model = paper_examples.one_feasible_branch()
    certified(model)
    assert [x.value for x in model.x.values()] == pytest.approx([0, 0.1], abs=1e-5)


def test_the_minimiser_without_a_constraint_qualification_has_a_descent_step(as_problem):
    problem = as_problem(paper_examples.failed_constraint_qualification())
    result = mpecopt.solve(problem, mpecopt.Options(method="certify"))
    assert result.status is mpecopt.Status.DESCENT

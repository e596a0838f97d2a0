import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from macmpec_models import CATALOGUE, write_nl
from mpecopt import EvaluationError, OptionError, Options, Pairs, Result, Status, Step, solve
from tests.support.quadratic import quadratic, two_minima

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    write_nl(CATALOGUE["bard1"].build(), "models/bard1.nl")
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    assert len(examples) >= 3
    names = {}
    for example in examples:
        exec(example, names)
        assert capsys.readouterr().out.splitlines() == re.findall(r"# prints: (.*)", example)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feastol": 0}, "feastol must be a number, above 0"),
        ({"opttol": float("nan")}, "opttol must be"),
        ({"maxit": 1.5}, "maxit must be an integer"),
        ({"method": "newton"}, "one of mpecopt, scholtes"),
        ({"ipopt": {"max_itr": 3}}, "did you mean ipopt_max_iter"),
        ({"ipopt": {"tol": -1}}, "Ipopt does not accept -1 for ipopt_tol"),
        ({"ipopt": {"linear_solver": "ma57", "hsllib": "absent.so"}}, "ipopt_linear_solver"),
        ({"ipopt": {"option_file_name": "absent.opt"}}, "there is no file absent.opt"),
        ({"highs": {"presolv": "on"}}, "did you mean highs_presolve"),
        ({"highs": {"time_limit": "soon"}}, "HiGHS does not accept 'soon'"),
    ],
)
def test_a_bad_option_is_named(options, message, capfd):
    with pytest.raises(OptionError, match=message):
        solve(two_minima(), Options(**options))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": [0, 0, 0]}, "lower must be one number or 2 numbers"),
        ({"pairs": Pairs([0], [2])}, "pairs.variables has an index outside 0..1"),
        ({"pairs": Pairs([0, 0], [0, 1])}, "uses a row more than once"),
        ({"pairs": Pairs([0], [0.7])}, "pairs.variables must hold integers"),
        ({"pairs": Pairs([True], [0])}, "pairs.rows must hold indices"),
        ({"binaries": [False, True]}, "binaries must hold indices"),
        ({"binaries": [1, 1]}, "binaries must hold indices, not a mask"),
        ({"integers": [-1]}, "integers has an index outside"),
        ({"integers": ["x"]}, "integers must be a list or an array of indices"),
        ({"linear_rows": [0.5]}, "linear_rows must hold integers"),
        ({"jacobian_structure": [(0, 1)]}, "jacobian_structure must be two lists"),
        ({"hessian_structure": ([0, 1], [0, np.nan])}, "hessian_structure must hold integers"),
        ({"start_branch": [4]}, "start_branch must hold 1, 2 or 3"),
        ({"objective": lambda x: None}, "objective returned None"),
        ({"jacobian": lambda x: csr_array([[0, 1]])}, "jacobian returned a sparse matrix"),
        ({"gradient": lambda x: [1.0]}, "gradient returned 1 values instead of 2"),
        ({"hessian": lambda *_: [1.0]}, "hessian returned 1 values instead of 2"),
    ],
)
def test_arrays_that_do_not_fit_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        solve(replace(two_minima(), **change))


@pytest.mark.parametrize("callback", ["objective", "hessian"])
def test_an_error_in_a_callback_reaches_the_caller(callback):
    with pytest.raises(KeyError):
        solve(two_minima(**{callback: lambda *_: {}["missing"]}))


def test_a_function_that_is_undefined_at_the_start():
    """min x - log(x - 2) + y has its minimum at (3, 0)."""

    def objective(x):
        if x[0] <= 2:
            raise EvaluationError("log")
        return x[0] - np.log(x[0] - 2) + x[1]

    problem = replace(
        quadratic([0, 0]),
        objective=objective,
        gradient=lambda x: [1 - 1 / (x[0] - 2), 1],
        hessian=lambda x, weight, _: [weight / (x[0] - 2) ** 2, 0],
    )
    result = solve(problem)
    assert result.status is Status.CERTIFIED
    assert result.x == pytest.approx([3, 0], abs=1e-6)


def test_a_function_that_is_undefined_everywhere():
    assert solve(two_minima(objective=lambda x: np.nan)).status is Status.UNDEFINED


def test_crossed_bounds_are_infeasible():
    result = solve(two_minima(upper=[-1, 1], variable_names=["x", "y"]))
    assert result.status is Status.INFEASIBLE
    assert "x cross" in result.detail


@pytest.mark.parametrize("method", ["mpecopt", "scholtes", "l1", "linf", "direct", "minlp"])
def test_the_hessian_is_optional(method):
    result = solve(two_minima(hessian=None, hessian_structure=((), ())), {"method": method})
    assert result.status is Status.CERTIFIED
    assert result.objective == pytest.approx(-4, abs=1e-6)


def test_options_may_be_a_dictionary_of_keywords():
    assert solve(two_minima(), {"timelimit": 0}).status is Status.TIME_LIMIT
    for limit in ({"ipopt_max_iter": 1}, {"ipopt": {"max_iter": 1}}):
        history = solve(two_minima(), {"method": "direct"} | limit).history
        assert history[0].iterations == 1
    with pytest.raises(OptionError, match="did you mean timelim"):
        solve(two_minima(), {"timlim": 1})


def test_binaries():
    problem = quadratic([-0.4, -1.6], 2, pairs=0, binaries=[0, 1])
    assert solve(problem).x == pytest.approx([0, 1], abs=1e-6)


def test_no_time_leaves_the_start():
    result = solve(two_minima(start=[2, 0]), Options(timelim=0))
    assert (result.status, result.feasible, list(result.x)) == (Status.TIME_LIMIT, True, [2, 0])


def test_events_give_each_step_and_the_best_point_so_far():
    events = []
    result = solve(two_minima(start=[3, 3]), on_event=events.append)
    assert tuple(each for each in events if isinstance(each, Step)) == result.history
    points = [each for each in events if isinstance(each, Result)]
    assert list(points[0].x) == [3, 3]
    assert (points[-1].x == result.x).all()


def test_a_solve_repeats_exactly():
    problem = quadratic(-2 - np.arange(12) / 100, 2, pairs=6, rows=np.ones(12), limits=4)
    first, second = solve(problem), solve(problem)
    assert (first.x == second.x).all()
    assert first.effort.nlp_iterations == second.effort.nlp_iterations

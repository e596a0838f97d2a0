"""What `read_problem` makes of good files, against values and derivatives worked out by hand."""

import codecs
import math
import re

import numpy as np
import pytest

from ampl_driver import read_problem
from ampl_driver.reading import segments
from ampl_driver.reading.expressions import MAX_DEPTH
from mpecopt import EvaluationError, solve
from tests.support.models import corner, every_segment
from tests.support.nl import Model, apply

X = np.array([2.0, 0.5, 1.0])


def dense(structure, values, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, tuple(structure), values)
    return matrix


def hessian(problem, x, weight, row_weights):
    values = problem.hessian(x, weight, np.array(row_weights, float))
    triangle = dense(problem.hessian_structure, values, (len(x), len(x)))
    return triangle + triangle.T - np.diag(triangle.diagonal())


def assert_is_every_segment(problem):
    root_e, sin, cos = math.exp(0.5), math.sin(1), math.cos(1)
    assert problem.objective(X) == pytest.approx(1.25)
    assert problem.gradient(X) == pytest.approx([-2, -1, 0])
    assert problem.rows(X) == pytest.approx([-4, 0.5, 2 + root_e + sin])
    jacobian = dense(problem.jacobian_structure, problem.jacobian(X), (3, 3))
    assert jacobian == pytest.approx(np.array([[-4, -2, 1], [0, 1, 0], [1, root_e, cos]]))
    assert hessian(problem, X, 2, [3, 5, 7]) == pytest.approx(
        np.diag([-2, 4 + 7 * root_e, -7 * sin])
    )
    assert (list(problem.lower), list(problem.upper)) == ([0, -np.inf, -np.inf], [10, np.inf, 20])
    assert (problem.row_lower[0], problem.row_upper[2]) == (0, 50)
    pairs = problem.pairs
    assert [*pairs.rows, *pairs.variables, *pairs.lower, *pairs.upper] == [1, 0, True, False]
    assert list(problem.linear_rows) == [1]
    assert list(problem.start) == [1, 0.5, 0]
    assert list(problem.start_duals) == [0.5, 0, 0]
    assert list(problem.start_branch) == [3]
    assert not problem.maximise


@pytest.mark.parametrize("form", "gbBz")
def test_every_format_gives_the_same_problem_and_is_left_unchanged(tmp_path, form):
    path = every_segment().write(tmp_path / "model.nl", form)
    problem = read_problem(path)
    assert_is_every_segment(problem)
    assert problem.variable_names == ["x", "y", "z"]
    assert problem.row_names == ["link", "switch", "roomy"]
    assert path.read_bytes() == every_segment().encode(form)


SAVED = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text,
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "utf-16 without a mark": lambda text: text.decode().encode("utf-16-be"),
    "no final newline": bytes.rstrip,
    "blank lines": lambda text: text.replace(b"\n", b"\n\n"),
    "trailing spaces": lambda text: text.replace(b"\n", b"  \n"),
    "comments": lambda text: text.replace(b"\n", "\t#débit_1 2\n".encode()),
    "comments in a code page": lambda text: text.replace(b"\n", "#é\n".encode("cp1252")),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_a_text_file_may_be_saved_in_any_way(tmp_path, save):
    (tmp_path / "model.nl").write_bytes(save(every_segment().encode()))
    assert_is_every_segment(read_problem(tmp_path / "model.nl"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_keep_their_accents(tmp_path, encoding):
    path = corner().write(tmp_path / "model.nl")
    path.with_suffix(".col").write_bytes("débit['São Paulo']\r\ngröße".encode(encoding))
    assert read_problem(path).variable_names == ["débit['São Paulo']", "größe"]


def test_the_names_of_another_model_are_not_used(tmp_path):
    path = corner().write(tmp_path / "model.nl")
    path.with_suffix(".col").write_text("a\nb\nc\n")
    assert read_problem(path).variable_names == ["_svar[1]", "_svar[2]"]


def test_a_list_of_names_may_go_on_with_the_defined_variables(tmp_path):
    path = every_segment().write(tmp_path / "model.nl")
    path.with_suffix(".col").write_text("x\ny\nz\nsquare\n")
    assert read_problem(path).variable_names == ["x", "y", "z"]


@pytest.mark.parametrize("form", "gb")
def test_scaling_factors_reach_the_problem(tmp_path, form):
    model = every_segment()
    factors = {4: {2: 1e-3}, 1: {0: 100}, 6: {0: 0.5, 1: 8.0}}
    model.suffixes += [(kind, "scaling_factor", values) for kind, values in factors.items()]
    problem = read_problem(model.write(tmp_path / "model.nl", form), objno=2)
    assert list(problem.variable_scaling) == [0, 0, 1e-3]
    assert (list(problem.row_scaling), problem.objective_scaling) == ([100, 0, 0], 8)


def test_an_integer_suffix_may_be_written_as_a_float(tmp_path):
    model = corner()
    model.suffixes.append((1, "branch", {0: 3.0}))
    assert list(read_problem(model.write(tmp_path / "model.nl")).start_branch) == [3]


def test_a_jacobian_may_have_no_entries(tmp_path):
    model = corner()
    model.rows.clear()
    model.row("constant", 2, upper=4)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert (list(problem.rows(X[:2])), list(problem.jacobian(X[:2]))) == ([2], [])


def test_objno_selects_the_objective_with_its_sense(tmp_path):
    path = every_segment().write(tmp_path / "model.nl")
    second, none = read_problem(path, objno=2), read_problem(path, objno=0)
    assert (second.maximise, second.objective(X), list(second.gradient(X))) == (True, 1, [0, 0, 1])
    assert (none.objective(X), list(none.gradient(X))) == (0, [0, 0, 0])


def test_a_dropped_objective_cannot_make_the_model_undefined(tmp_path):
    model = corner()
    model.minimise(model.define(apply("log", model.variables[0] - 5)))
    assert read_problem(model.write(tmp_path / "model.nl")).objective(np.zeros(2)) == 10


def test_the_hessian_is_of_its_own_point(tmp_path):
    problem = read_problem(every_segment().write(tmp_path / "model.nl"))
    problem.rows(X + 1)
    assert hessian(problem, X, 0, [0, 0, 1])[1, 1] == pytest.approx(math.exp(0.5))


@pytest.mark.parametrize("defined", [False, True])
def test_an_undefined_function_raises_each_time_and_recovers(tmp_path, defined):
    model = Model()
    log = apply("log", model.variable("x"))
    shared = model.define(log) if defined else log
    model.minimise(shared * 2)
    model.row("limit", shared * 3, upper=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    for _ in range(2):
        assert problem.rows(np.array([math.e])) == pytest.approx([3])
        for function in (problem.objective, problem.rows, problem.gradient, problem.jacobian):
            with pytest.raises(EvaluationError):
                function(np.array([-1.0]))


def test_infinite_curvature_raises_instead_of_ending_the_process(tmp_path):
    model = Model()
    model.minimise(model.variable("x", 0) ** 1.5)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    with pytest.raises(EvaluationError):
        problem.hessian(np.zeros(1), 1.0, np.zeros(0))
    assert hessian(problem, np.array([4.0]), 1, []) == pytest.approx(0.375)


def test_an_expression_near_the_limit_of_depth_is_evaluated(tmp_path):
    model = Model()
    nested = model.variable("x")
    for _ in range(MAX_DEPTH - 1):
        nested = apply("sin", nested)
    model.minimise(nested)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert problem.gradient(np.zeros(1)) == pytest.approx([1])


def test_a_piecewise_linear_term_has_its_slopes(tmp_path):
    model = Model()
    model.minimise(apply("abs", model.variable("x")))
    text = re.sub(rb"o15\n", b"o64\n2\nn-1\nn1\nn3\n", model.encode())
    (tmp_path / "model.nl").write_bytes(text)
    problem = read_problem(tmp_path / "model.nl")
    assert [problem.objective(np.array([x])) for x in (-2.0, 0.5, 2.0)] == [2, -0.5, 2]


def test_a_large_model_is_read_again_for_the_global_search(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "LARGE_FILE_BYTES", 0)
    path = every_segment().write(tmp_path / "model.nl")
    problem = read_problem(path)
    path.unlink()
    result = solve(problem, {"method": "global"})
    assert result.global_bound.value == pytest.approx(1, abs=1e-4)

"""A defined variable means the same whether or not the working copy writes it out."""

import struct

import numpy as np
import pytest

from ampl_driver import read_problem
from ampl_driver.reading.expressions import MAX_DEPTH
from ampl_driver.reading.header import open_model
from ampl_driver.reading.segments import read_stub
from ampl_driver.transform.rewrite import rewrite
from tests.support.nl import Model, apply

X = np.array([2.0, 3.0])


def with_product(factors=()):
    """Defined variable 2 is x*y plus a linear part."""
    model = Model()
    x, y = model.variable("x"), model.variable("y")
    return model, model.define(x * y, linear=dict(zip((x, y), factors, strict=False)))


@pytest.mark.parametrize(
    ("factors", "value", "gradient"), [((), 6, [3, 2]), ((5,), 16, [8, 2]), ((5, -1), 13, [8, 1])]
)
def test_a_single_use_is_written_out_with_its_linear_terms(tmp_path, factors, value, gradient):
    model, product = with_product(factors)
    model.minimise(-product)
    path = model.write(tmp_path / "model.nl")
    assert struct.pack("=ci", b"v", 2) not in rewrite(read_stub(open_model(path)), 0).data
    problem = read_problem(path)
    assert (-problem.objective(X), list(-problem.gradient(X))) == (value, gradient)
    assert sum(problem.hessian(X, 1.0, np.zeros(0))) == -1


def test_a_constant_whose_bytes_look_like_the_variable_is_left_alone(tmp_path):
    (twin,) = struct.unpack("<d", b"\0v\2\0\0\0\xf0?")
    model, product = with_product()
    model.minimise(twin * product)
    assert read_problem(model.write(tmp_path / "model.nl")).objective(X) == twin * 6


def test_repeated_and_nested_uses_keep_their_values(tmp_path):
    model, product = with_product()
    square = model.define(product * product)
    model.minimise(square - square / 2)
    model.row("once", product + model.define(apply("abs", square)), upper=0)
    path = model.write(tmp_path / "model.nl")
    problem = read_problem(path)
    assert (problem.objective(X), *problem.rows(X), *problem.jacobian(X)) == (18, 42, 39, 26)


def test_a_long_sum_that_two_rows_share_keeps_a_diagonal_hessian(tmp_path):
    model = Model()
    total = model.define(apply("sum", *(model.variable(f"x{i}") ** 2 for i in range(100))))
    model.row("small", total, upper=1)
    model.row("large", 2 * total, lower=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert list(problem.hessian(np.ones(100), 0.0, np.ones(2))) == [6] * 100


def test_the_deepest_definition_fits_into_the_deepest_expression(tmp_path):
    def deepest(inner):
        for _ in range(MAX_DEPTH):
            inner = apply("sin", inner)
        return inner

    model = Model()
    model.minimise(deepest(model.define(deepest(model.variable("x")))))
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert list(problem.gradient(np.zeros(1))) == [1]
    assert list(problem.hessian(np.zeros(1), 1.0, np.zeros(0))) == [0]


def test_a_constant_definition_leaves_the_gradient_of_a_nested_one_alone(tmp_path):
    model = Model()
    x, y, z = (model.variable(name) for name in "xyz")
    one, inner = model.define(1), model.define(x * (y * z))
    outer = model.define(inner + (apply("sin", one) + 0.5 * inner))
    for name in "ab":
        model.row(name, outer, upper=1)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert list(problem.jacobian(np.array([1.0, 2.0, 4.0]))) == [12, 6, 3, 12, 6, 3]


def test_a_later_term_of_the_same_variables_keeps_its_curvature(tmp_path):
    model, product = with_product()
    x, y = model.variables
    model.minimise(x * y + product * product)
    problem = read_problem(model.write(tmp_path / "model.nl"))
    assert sorted(problem.hessian(X, 1.0, np.zeros(0))) == [8, 18, 25]

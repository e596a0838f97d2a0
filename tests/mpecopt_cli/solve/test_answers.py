"""What the .sol file says about models whose solutions are known."""

import math
import re

import pytest

import mpecopt
from ampl_driver import read_problem
from tests.support.models import corner, every_pair, every_segment
from tests.support.nl import Expression, Model, apply


def near(expected):
    return pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("form", "gb")
def test_every_kind_of_pair_is_solved(solver, form):
    model, x, branch = every_pair()
    answer = solver.solve(model, form=form)
    assert (answer.code, answer.x) == (0, near(x))
    assert answer.suffixes == {"branch": branch, "biactive": [0] * len(branch)}
    assert (solver.folder / "model.nl").read_bytes() == model.encode(form)


def test_the_message_is_the_verdict_a_line_of_counts_and_the_bound(solver):
    answer = solver.solve(corner(targets=(-1, -2)))
    verdict, counts, bound = answer.message.splitlines()
    assert "certified B-stationary point (S-stationary), globally optimal; objective" in verdict
    assert bound.startswith("No feasible point has an objective below")
    assert answer.real_suffixes["objective", "bestbound"] == {0: near(5)}
    assert re.fullmatch(r"\d+ NLPs? \(\d+ iterations?\), .*, 1 biactive pair", counts)
    assert (answer.objective, answer.suffixes) == (near(5), {"branch": [1], "biactive": [1]})


def test_a_bound_that_the_pair_leaves_out_is_a_plain_bound(solver):
    model = corner()
    model.variables[0].upper = 2.5
    answer = solver.solve(model)
    assert (answer.code, answer.x, answer.suffixes["branch"]) == (0, near([2.5, 0]), [3])


def test_the_options_of_the_header_come_back(solver):
    model = corner()
    model.options = "4 1 3 0 2 1e-09"
    answer = solver.solve(model)
    assert (answer.options, answer.vbtol, answer.x) == ([1, 3, 0, 2], 1e-9, near([3, 0]))


@pytest.mark.parametrize(("objno", "objective"), [(0, 0), (1, 1), (2, 20)])
def test_objno_selects_the_objective(solver, objno, objective):
    answer = solver.solve(every_segment(), f"objno={objno}")
    assert (answer.code, answer.objective) == (0, near(objective))
    assert answer.objno == max(objno - 1, 0)


def test_a_model_needs_neither_an_objective_nor_pairs_nor_variables(solver):
    model, x, _ = every_pair()
    model.objectives.clear()
    assert solver.solve(model).x == near(x)
    model = corner()
    model.rows.clear()
    answer = solver.solve(model)
    assert (answer.code, answer.x, answer.suffixes) == (0, near([3, 1]), {})
    model = Model()
    model.minimise(7)
    answer = solver.solve(model)
    assert (answer.code, answer.objective, answer.x) == (0, 7, [])


def priced(sign, shifts):
    """Active rows of each kind, an idle row, and pairs on each branch. `shifts` move the rows."""
    model, shift = Model(), iter(shifts)
    a, b, c, d, e = (model.variable(name) for name in "abcde")
    p, q = model.variable("p", 1), model.variable("q", upper=-1)
    r, s = model.variable("r", -5, 5), model.variable("s", 0, 1)
    model.row("upper", a**2 - next(shift), upper=1)
    model.row("lower", b + a - next(shift), lower=4)
    model.row("equal", c * b - next(shift), 3, 3)
    model.row("idle", c - next(shift), -9, 9)
    model.pair("above_lower", p - apply("exp", d) - 3 - next(shift), p)
    model.pair("below_upper", -next(shift) + 2, q, linear={q: 1, e: 0.1})
    model.pair("between", r - a - next(shift), r)
    model.pair("at_upper", s - 4 - next(shift), s)
    targets = (a, 3), (b, 1), (c, 2), (d, 1), (e, 1), (p, 4), (q, -4), (r, 2), (s, 0)
    model.minimise(sign * sum((x - target) ** 2 for x, target in targets), sense=int(sign < 0))
    return model


@pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])
def test_duals_are_the_rates_of_change_of_the_optimal_value(solver, sign):
    def value(row, step):
        model = priced(sign, [step * (row == other) for other in range(8)])
        return mpecopt.solve(read_problem(model.write(solver.folder / "shifted.nl"))).objective

    rates = [(value(row, 1e-3) - value(row, -1e-3)) / 2e-3 for row in range(8)]
    assert [abs(rate) > 0.1 for rate in rates] == [1, 1, 1, 0, 1, 1, 1, 0]
    assert solver.solve(priced(sign, [0] * 8)).duals == pytest.approx(rates, abs=1e-3)


def with_integer(upper):
    model = Model(integers=1)
    model.minimise((model.variable("count", 0, upper) - 0.8) ** 2)
    return model


def test_a_binary_variable_is_a_pair_and_the_result_is_local_in_it(solver):
    answer = solver.solve(with_integer(1), "explore=0")
    assert (answer.code, answer.x, answer.suffixes) == (0, near([1]), {})
    assert "local in the binaries" in answer.message


def test_integrality_can_be_relaxed(solver):
    relaxed = solver.solve(with_integer(5), "relax_integrality=1")
    assert (relaxed.code, relaxed.x) == (0, near([0.8]))


def test_an_infeasible_verdict_names_what_is_violated(solver):
    model = corner()
    x, y = model.variables
    x.lower = y.lower = 1
    model.row("demand", x, lower=2)
    answer = solver.solve(model)
    assert answer.code == 201
    assert re.search("Worst violations:\n  (pair switch|constraint demand) by", answer.message)


def test_crossed_bounds_are_an_infeasible_model(solver):
    model = corner()
    model.variables[1].lower, model.variables[1].upper = 2, 1
    answer = solver.solve(model)
    assert answer.code == 200
    assert re.search(r"\by\b", answer.message)


def test_an_unbounded_branch_is_reported(solver):
    model = corner()
    model.objectives[0].body = model.variables[1] - model.variables[0]
    assert solver.solve(model).code == 300


def test_functions_that_are_undefined_at_the_start_are_survived(solver):
    model = corner()
    z, w = model.variable("z", 0), model.variable("w", start=-4)
    model.objectives[0].body += z - apply("log", z) + w - 2 * apply("sqrt", w)
    model.row("ratio", 1 / z, upper=5)
    answer = solver.solve(model)
    assert (answer.code, answer.x) == (0, pytest.approx([3, 0, 1, 1], abs=1e-4))


def test_an_evaluation_error_names_the_function(solver):
    model = corner()
    model.row("hopeless", apply("log", -1 - model.variables[0] ** 2), upper=0)
    answer = solver.solve(model)
    assert answer.code == 520
    assert "constraint hopeless: can't evaluate log(" in answer.message


def test_an_undefined_objective_is_named_although_the_point_is_feasible(solver):
    model = corner()
    model.objectives[0].body += apply("log", -1 - model.variables[0] ** 2)
    solver.write(model)
    printed = solver.run("model", "-s").stdout
    assert solver.solution().code == 520
    assert "objective function: can't evaluate log(-1)" in printed
    assert "\nvariable " not in printed


def test_a_function_that_is_undefined_at_a_trial_point_is_survived(solver):
    model = corner()
    z = model.variable("z", start=10)  # Newton's first step leads to z = -80
    model.objectives[0].body += z - apply("log", z)
    answer = solver.solve(model)
    assert (answer.code, answer.x) == (0, pytest.approx([3, 0, 1], abs=1e-4))


def test_the_answer_to_a_model_with_kinks_holds_only_its_own_variables_and_rows(solver):
    model = corner()
    model.row("kinked", apply("abs", model.variables[0]) + apply("max", *model.variables), upper=50)
    answer = solver.solve(model)
    assert (answer.code, answer.x) == (0, near([3, 0]))
    assert (len(answer.duals), answer.suffixes["branch"]) == (2, [3])


@pytest.mark.parametrize("form", "gb")
def test_imported_functions_are_evaluated(solver, amplfunc, form):
    model = corner()
    x, y = model.variables
    model.objectives[0].body = model.call("distance", x, "a #\nb") + (y - 1) ** 2
    answer = solver.solve(model, form=form, env=amplfunc)
    assert (answer.code, answer.x) == (0, near([5, 0]))
    assert re.search(r"\(distance\) cannot be loaded.*\$AMPLFUNC", solver.refusal("model"))


def test_imported_functions_may_stand_in_kinks_and_conditions(solver, amplfunc):
    model = Model()
    x = model.variable("x", 0, 10, start=9)
    text = Expression(65, (apply(">", x, 1), "12345", "1"))
    model.minimise(apply("abs", model.call("distance", x, text) - 4) + x / 10)
    answer = solver.solve(model, env=amplfunc)
    assert answer.code == 0
    assert answer.x in (near([7]), near([3]))


def test_multistart_lists_the_distinct_minima(solver):
    model = Model()
    x = model.variable("x", -2, 2, start=1)
    model.minimise((x**2 - 1) ** 2 + (x**3 - 3 * x) / 4)  # -0.5 at 1, and 0.5 at -1
    report = solver.report(model, "multistart=12", "threads=2")
    assert [each["objective"] for each in report["minima"]] == near([-0.5, 0.5])
    assert [each["x"][0] for each in report["minima"]] == near([1, -1])
    assert re.search(r"2 distinct minima found:\n  -0.5 from \d+ start", report["message"])


def test_the_same_input_gives_the_same_file(solver):
    texts = set()
    for form in "gb":
        assert math.isfinite(solver.solve(priced(1, [0] * 8), form=form).objective)
        texts.add((solver.folder / "model.sol").read_bytes())
    assert len(texts) == 1

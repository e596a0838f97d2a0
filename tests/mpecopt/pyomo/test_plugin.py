"""The plug-in through the real Pyomo and the installed executable, against values by hand."""

import io
import json
import re

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.mpec import Complementarity, complements

import mpecopt.pyomo  # noqa: F401
from macmpec_models import two_sided


def near(expected):
    return pytest.approx(expected, abs=1e-5)


def model(pair=lambda x, y: (x >= 0, y >= 0)):
    """With the usual pair, the minima are 1 at (3, 0) and 9 at (0, 1). Without any it is 0."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(-10, 10))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 1) ** 2)
    if pair:
        m.pair = Complementarity(expr=complements(*pair(m.x, m.y)))
    return m


def importing(m, *names, direction=pyo.Suffix.IMPORT):
    for name in names:
        m.add_component(name, pyo.Suffix(direction=direction))
    return m


def transformed(m, *names):
    for name in names:
        pyo.TransformationFactory(name).apply_to(m)
    return m


def solve(m, **arguments):
    return pyo.SolverFactory("mpecopt").solve(m, **arguments)


def optimum(m, **options):
    assert pyo.check_optimal_termination(solve(m, options=options))
    return m.cost()


def printed(m):
    m.pprint(ostream=(stream := io.StringIO()))
    return stream.getvalue()


@pytest.fixture
def scratch(tmp_path):
    before, TempfileManager.tempdir = TempfileManager.tempdir, str(tmp_path)
    yield tmp_path
    TempfileManager.tempdir = before


@pytest.mark.parametrize(
    ("pair", "value"),
    [
        (lambda x, y: (x**3 + x >= 10, pyo.exp(y) >= 1), 1),
        (lambda x, y: (x >= y, y >= 2), 1),
        (lambda x, y: (pyo.inequality(2, y, float("inf")), x - 1), 1),
        (lambda x, y: (pyo.inequality(-float("inf"), y, float("inf")), x - 1), 4),
        (lambda x, y: (pyo.inequality(-1, y, 2), 5), 4),
        (lambda x, y: (x == y, y >= 3), 4),
    ],
)
def test_unusual_forms(pair, value):
    assert optimum(model(pair)) == near(value)


def test_pairs_need_no_further_variable_and_keep_their_names(scratch):
    m = model(lambda x, y: (x + y >= 1, y >= 0))
    m.unused = pyo.Var(["ü"])
    m.floor = Complementarity(["a b"], rule=lambda m, _: complements(m.unused["ü"] <= 0, m.x >= 4))
    solve(m, keepfiles=True)
    (rows,), (columns,) = scratch.glob("*.row"), scratch.glob("*.col")
    assert rows.read_text("utf-8").splitlines() == ["pair", "floor[a b]", "cost"]
    assert sorted(columns.read_text("utf-8").split()) == ["unused[ü]", "x", "y"]
    assert m.cost() == near(2)


def test_a_variable_of_its_pair_alone_gets_a_value():
    m = model(None)
    m.price = pyo.Var()
    m.pair = Complementarity(expr=complements(m.x >= 1, m.price >= 2))
    assert (optimum(m), m.price.value) == near((0, 2))


def test_the_model_and_the_disk_are_left_as_they_were(scratch):
    m = importing(model(lambda x, y: (2 * x >= 1, 3 * y >= 1)), "dual")
    before = printed(m)
    results = solve(m, load_solutions=False)
    with pytest.raises(ApplicationError, match="unknown keyword timlim; did you mean timelim"):
        solve(m, options={"timlim": 1})
    assert (printed(m), m.solutions.symbol_map, list(scratch.iterdir())) == (before, {}, [])
    m.solutions.load_from(results)
    assert (m.y.value, list(m.dual)) == (near(1 / 3), [m.pair])
    m.solutions.store_to(results)
    assert results.solution.variable["x"]["Value"] == near(3)


@pytest.mark.parametrize("name", ["mpec.nl", "mpec.standard_form"])
def test_a_transformed_model_can_be_cloned_fixed_and_switched_off(name):
    m = transformed(model(lambda x, y: (2 * x >= 0, y >= 0)), name).clone()
    assert optimum(m) == near(1)
    assert all(row.slack() > -1e-6 for row in m.component_data_objects(pyo.Constraint))
    m.y.fix(2)
    assert optimum(m) == near(10)
    m.pair.deactivate()
    assert optimum(m) == near(1)


def test_a_pair_that_another_transformation_has_replaced_stays_replaced():
    m = transformed(model(), "mpec.simple_nonlinear")
    m.mpec_bound = 3
    assert optimum(m) == pytest.approx(0, abs=1e-4)


def test_parameters_indexed_pairs_and_blocks_within_blocks():
    m = model(None)
    m.floor = pyo.Param(mutable=True, initialize=0)
    m.outer = pyo.Block([1, 2])
    m.outer[2].inner = pyo.Block()
    m.outer[2].inner.pairs = pairs = Complementarity([0, 1])
    pairs.add(0, complements(m.x >= 0, m.y >= m.floor))
    pairs.add(1, complements(m.x >= 5, m.y >= -5))
    pairs[1].deactivate()
    m.floor = -1
    assert optimum(m) == near(4)
    m.outer[2].deactivate()
    assert optimum(m) == near(0)


def test_a_block_is_solved_by_itself():
    m = pyo.ConcreteModel()
    m.part = model()
    assert optimum(m.part) == near(1)


def test_two_sided_blocks_still_work():
    m = importing(model(None), "branch")
    m.clip = two_sided(-1, m.y, 0.5, m.y - m.x)
    assert (optimum(m), m.branch[m.clip], m.branch[m.clip.c]) == near((0.25, 2, 2))


@pytest.mark.parametrize(
    ("pair", "dual", "branch"),
    [
        (lambda x, y: (x >= 2, y >= -5), -2, 3),  # the row is x - 2
        (lambda x, y: (x <= 2, y <= 5), -2, 3),  # x - 2 again, since the bound of y is an upper one
        (lambda x, y: (x >= 2, 2 * y >= -10), 0, 1),  # the row is 2 y + 10, and x is at its bound
        (lambda x, y: (x >= 2, y >= -20), -2, 3),  # the own bound of y leaves one branch
    ],
)
def test_duals_and_branches_stand_under_the_pair(pair, dual, branch):
    m = importing(model(pair), "dual", "branch", "biactive")
    assert (optimum(m), m.dual[m.pair]) == near((1, dual))
    assert (m.branch[m.pair], m.biactive[m.pair]) == (branch, 0)


def test_a_starting_branch_counts_under_either_key():
    m = importing(transformed(model(), "mpec.nl"), "branch", direction=pyo.Suffix.IMPORT_EXPORT)
    for key, branch, value in ((m.pair, 3, 9), (m.pair, 1, 1), (m.pair.c, 3, 9)):
        m.branch[key] = branch
        assert optimum(m, phase1="start", explore=False) == near(value)
        assert m.branch[m.pair] == m.branch[m.pair.c] == branch


@pytest.mark.parametrize("names", [(), ("mpec.nl",), ("mpec.standard_form",)])
def test_a_point_is_judged_from_the_users_own_variables(names):
    m = transformed(model(lambda x, y: (2 * x >= 1, 2 * y >= -2)), *names)
    for x, code in ((3, 0), (2, 101)):
        m.x, m.y = x, -1
        results = solve(m, options={"method": "certify"}, load_solutions=False)
        assert results.solver.id == code
    assert results.solver.termination_condition == "feasible"


def test_a_failure_says_why_in_the_users_names():
    m = model()
    m.x = m.y = 1
    with pytest.raises(ValueError, match=r"point is infeasible.*violations:.* pair pair by 1"):
        solve(m, options={"method": "certify"})


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        (lambda x, y: (x >= 0, y), "exactly two bounds"),
        (lambda x, y: (pyo.inequality(-y, x, y), x), "depends on a variable"),
        (lambda x, y: (True, y >= 0), "no variable"),
    ],
)
def test_a_pair_without_a_meaning_is_refused_by_name(pair, cause):
    with pytest.raises(ValueError, match=f"pair pair .*{cause}"):
        solve(model(pair))


def either_apart_or_small():
    m = model(None)
    m.apart, m.small = Disjunct(), Disjunct()
    m.apart.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.small.cap = pyo.Constraint(expr=m.x <= 1)
    m.either = Disjunction(expr=[m.apart, m.small])
    return m


@pytest.mark.parametrize(
    "names", [(), ("gdp.bigm",), ("gdp.hull",), ("mpec.standard_form", "gdp.binary_multiplication")]
)
def test_a_pair_in_a_disjunct_is_refused_by_name(names):
    with pytest.raises(GDP_Error, match=r"apart\.pair .*mpec\.simple_disjunction"):
        solve(transformed(either_apart_or_small(), *names))


def test_the_advice_on_disjuncts_works():
    m = either_apart_or_small()
    transformed(m.apart, "mpec.simple_disjunction")
    with pytest.raises(ValueError, match=r"apart is a Disjunct.*gdp\.bigm"):
        solve(m)
    m.apart.indicator_var.fix(True)
    assert round(optimum(transformed(m, "gdp.bigm")), 4) in (1, 9)


def test_the_executable_is_found_off_the_path_and_gets_all_options(monkeypatch, capfd, tmp_path):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("mpecopt_options", "seed=7")
    report = tmp_path / 'my "best" run.json'
    solver = pyo.SolverFactory("mpecopt", options={"ipopt": {"max_iter": 99}, "maxit": None})
    solver.solve(model(), tee=True, timelimit=100, warmstart=True, options={"report": report})
    assert re.search(r"(?s)phase .*certified B-stationary", capfd.readouterr().out)
    options = json.loads(report.read_text("utf-8"))["options"]
    assert (options["timelim"], options["seed"], int(options["ipopt_max_iter"])) == (100, 7, 99)


def test_a_time_limit_is_called_one():
    m = model(lambda x, y: (x >= 1, y + x >= 2))
    assert solve(m, timelimit=0).solver.termination_condition == "maxTimeLimit"


def test_an_external_function_is_evaluated(amplfunc):
    m = model(None)
    m.distance = pyo.ExternalFunction(library=amplfunc["AMPLFUNC"], function="distance")
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.cost = m.distance(m.x, "four") + (m.y - 1) ** 2
    assert (optimum(m), m.x.value) == near((1, 4))


def test_it_takes_the_settings_that_idaes_gives_a_block_solver():
    solver, m = pyo.SolverFactory("mpecopt"), model()
    solver.options["tol"], solver.options["max_iter"] = 1e-8, 200
    solver.config.writer_config["linear_presolve"] = True
    solver.config.writer_config["scale_model"] = True
    assert pyo.check_optimal_termination(solver.solve(m))
    assert m.cost() == near(1)


def test_the_pair_of_a_fixed_variable_is_named_if_there_is_no_solution():
    m = model()
    m.x.setlb(1), m.y.fix(2)
    assert "The pair pair holds although y is fixed" in solve(m).solver.message

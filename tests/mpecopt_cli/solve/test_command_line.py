"""Flags, keywords, exit statuses and what is printed."""

import os
import re
from pathlib import Path

import pytest

from ampl_driver.protocol.codes import all_verdicts
from ampl_driver.protocol.keywords import KEYWORDS
from mpecopt import __version__
from mpecopt_cli.solve.reference import with_keyword_table
from tests.support.models import corner
from tests.support.nl import Model

DOCS = Path(__file__).parents[3] / "docs"
VERDICT = f"mpecopt {__version__}: certified B-stationary point"


def imported(done):
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("flag", ["-v", "--version"])
def test_the_version_comes_without_the_numerics(solver, flag):
    done = solver.run(flag, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert (done.returncode, done.stdout) == (0, f"mpecopt {__version__}\n")
    assert imported(done) & {"click", "numpy"} == {"click"}


def test_a_solve_does_not_load_what_cyipopt_and_pyomo_only_might_need(solver):
    solver.write(corner())
    modules = imported(solver.run("model", env={"PYTHONPROFILEIMPORTTIME": "1"}))
    assert "numpy" in modules
    assert not modules & {"scipy.optimize", "scipy.stats", "pyomo.core"}


@pytest.mark.parametrize("flag", ["-?", "--help"])
def test_the_help_has_every_flag(solver, flag):
    done = solver.run(flag)
    assert done.returncode == 0
    assert {"-AMPL", "-s", "-e", "-=", "-!", "-v,"} <= set(done.stdout.split())


def test_keywords_are_listed_with_their_defaults(solver):
    listed = re.findall(r"(?m)^\w+=\S+", solver.run("-=").stdout)
    assert [entry.partition("=")[0] for entry in listed] == list(KEYWORDS)
    assert {"feastol=1e-06", "outlev=1", "method=mpecopt"} <= set(listed)


def test_result_codes_are_listed_and_explained_in_the_manual(solver):
    listed = re.findall(r"(?m)^ *(\d+) ", solver.run("-!").stdout)
    assert listed == "0 100 101 200 201 300 401 402 403 471 472 473 500 510 520 530".split()  # noqa: SIM905
    page = (DOCS / "results.md").read_text("utf-8")
    for code, words in all_verdicts():
        assert f"| {code} | {words} |" in page


def test_the_keyword_page_is_in_step_with_the_options():
    page = (DOCS / "keywords.md").read_text("utf-8")
    assert page == with_keyword_table(page), "run `make keywords`"


@pytest.mark.parametrize("arguments", [[], ["-x", "model"]])
def test_a_usage_error_shows_the_usage(solver, arguments):
    done = solver.run(*arguments)
    assert (done.returncode, done.stderr[:14]) == (2, "Usage: mpecopt")


def test_the_log_has_the_size_aligned_steps_the_verdict_and_the_solution(solver):
    solver.write(corner())
    done = solver.run("model")
    size, steps, verdict, values = (part.splitlines() for part in done.stdout.split("\n\n"))
    assert size[1] == "2 variables, 0 constraints, 1 complementarity pair; minimise"
    end = steps[0].index("seconds") + len("seconds")
    assert len(steps) > 2
    assert all(re.fullmatch(r"\d\.\d{3}  ", line[end - 5 : end + 2]) for line in steps[1:])
    assert verdict[2].startswith(VERDICT)
    assert {name: float(value) for name, value in map(str.split, values[1:])} == pytest.approx(
        {"x": 3, "y": 0}, abs=1e-6
    )
    assert (done.stderr, (solver.folder / "model.sol").exists()) == ("", False)


def test_a_large_solution_is_offered_instead_of_printed(solver):
    model = Model()
    model.minimise(sum((model.variable(f"x{i}") - i) ** 2 for i in range(40)))
    solver.write(model)
    printed = solver.run("model").stdout
    assert "x39" not in printed
    assert "wantsol=2" in printed


@pytest.mark.parametrize("wantsol", [0, 1, 2, 4, 8, 15])
def test_wantsol_follows_the_bits_of_the_asl(solver, wantsol):
    solver.write(corner())
    printed = solver.run("model", f"wantsol={wantsol}", "outlev=0").stdout
    bits = (
        (solver.folder / "model.sol").exists(),
        "\nvariable " in printed,
        "\nswitch " in printed,
        VERDICT not in printed,
    )
    assert sum(bit << place for place, bit in enumerate(bits)) == wantsol


def test_keywords_are_echoed_and_the_command_line_wins(solver):
    solver.write(corner())
    env = {"mpecopt_options": "OUTLEV 1\n maxit = 7"}
    lines = solver.run("model", "-AMPL", "outlev=0", env=env).stdout.splitlines()
    assert lines == ["outlev=1", "maxit=7", "outlev=0"]
    assert solver.run("-e", "model", "-AMPL", "outlev=0", env=env).stdout == ""


def test_ampl_is_left_to_show_the_message(solver):
    solver.write(corner())
    shown = solver.run("model", "-AMPL", "maxit=7", env={"solver_msg": "1"}).stdout
    assert shown.startswith("maxit=7\n")
    assert VERDICT not in shown
    assert solver.run("model", "-AMPL", "outlev=0", env={"solver_msg": "0"}).stdout == ""


@pytest.mark.parametrize(
    ("stub", "arguments"),
    [
        ("ex9.1.2", ["-s", "ex9.1.2"]),
        ("my modèle 100%", ["my modèle 100%.nl", "-AMPL"]),
        ("-v", ["-s", "--", "-v"]),
    ],
)
def test_any_name_can_be_a_stub(solver, stub, arguments):
    corner().write(solver.folder / f"{stub}.nl", names=False)
    assert solver.run(*arguments).returncode == 0
    assert {path.name for path in solver.folder.iterdir()} == {f"{stub}.nl", f"{stub}.sol"}


@pytest.mark.parametrize(
    ("keyword", "complaint"),
    [
        ("maxitt=3", "unknown keyword maxitt; did you mean maxit?"),
        ("feastol=-1", "feastol must be"),
        ("objno=2", "objno must be from 0 to 1"),
        ("report=model.nl", "would overwrite"),
        ("ipopt_no_such=1", "ipopt_no_such"),
        ("ipopt_max_iter=many", "ipopt_max_iter"),
        ("highs_no_such=1", "highs_no_such"),
        ("highs_mip_rel_gap=wide", "highs_mip_rel_gap"),
    ],
)
def test_a_bad_keyword_stops_before_solving_and_leaves_no_stale_answer(solver, keyword, complaint):
    solver.write(corner())
    (stale := solver.folder / "model.sol").write_text("stale")
    done = solver.run("model", "-AMPL", keyword)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, stale.exists(), "phase" in done.stdout) == (2, False, False)
    assert complaint in line


def test_ipopt_is_silent_unless_asked_and_ignores_a_stray_options_file(solver):
    solver.write(corner())
    (solver.folder / "ipopt.opt").write_text("print_level 5\nmax_iter 0\n")
    stray = solver.run("model").stdout
    assert VERDICT in stray
    assert "This is Ipopt" not in stray
    for asked in ("outlev=3", "ipopt_print_level=5", "ipopt_option_file_name=ipopt.opt"):
        assert "Number of Iterations" in solver.run("model", asked).stdout


def test_loose_subsolver_options_do_not_weaken_the_certificate(solver):
    loose = [f"ipopt_{name}=100" for name in ("tol", "dual_inf_tol", "compl_inf_tol")]
    answer = solver.solve(corner(), *loose, "highs_mip_abs_gap=1e9", "highs_mip_rel_gap=1e9")
    assert answer.code >= 100 or answer.x == pytest.approx([3, 0], abs=1e-4)


def test_a_closed_pipe_or_a_plain_terminal_does_not_cost_the_answer(solver):
    reader, writer = os.pipe()
    os.close(reader)
    assert solver.solve(corner(), stdout=writer).code == 0
    os.close(writer)
    model = corner()
    model.variables[0].name = "débit"
    solver.write(model)
    assert "d\\xe9bit" in solver.run("model", env={"PYTHONIOENCODING": "ascii"}).stdout

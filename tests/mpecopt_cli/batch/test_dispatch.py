"""Whole batches, with the installed commands and the real solver."""

import csv
import os
import shutil
import signal
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest

from macmpec_models import CATALOGUE, write_nl
from mpecopt_cli.batch import job
from mpecopt_cli.batch.config import parse_configs
from mpecopt_cli.batch.dispatch import run_batch
from mpecopt_cli.batch.model_files import find_models
from mpecopt_cli.batch.table import read_table
from mpecopt_cli.batch.workers import local_workers

QUICK = ("--config", "quick:")


def runs(batch):
    return [(row["model"], row["config"], row["solve_result_num"]) for row in batch.rows()]


def test_every_configuration_runs_on_every_model(batch):
    batch.add("bard2")
    batch.add("jr1")
    configs = "--config", "paper:preset=paper", "--config", "reg:method=scholtes"
    done = batch.run(*configs, "--jobs", "2", env={"mpecopt_options": "timelim=0 maxit=0"})

    rows = {(row.model, row.config): row for row in read_table(batch.table).rows}
    assert len(rows) == 4
    for (model, config), row in rows.items():
        value, sense = {"bard2": (6598, "max"), "jr1": (0.5, "min")}[model]
        assert (row.solve_result_num, row.best_known, row.sense) == (0, value, sense)
        assert row.objective == pytest.approx(value, rel=1e-5)
        assert "B-stationary" in row.verdict
        assert row.stationarity == "S"
        assert row.residual <= 1e-6
        assert row.nlps > 0
        assert 0 < row.nlp_seconds + row.lpec_seconds < row.seconds
        assert (row.lpecs > 0) == (config == "paper")
        assert sum(count for *_, count in row.nodes_per_lpec) == row.lpecs
        assert sum(nodes * count for _, nodes, count in row.nodes_per_lpec) == row.milp_nodes
    assert [line.split()[:3] for line in done.stdout.splitlines()[1:]] == [
        ["paper", "2", "2"],
        ["reg", "2", "2"],
    ]
    assert "4/4" in done.stderr
    assert "4 certified" in done.stderr
    assert "ignores $mpecopt_options" in done.stderr
    left = sorted(path.name for path in batch.folder.rglob("*"))
    assert left == ["bard2.nl", "jr1.nl", "models", "results.csv"]
    assert not list(batch.scratch.iterdir())


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -signal.SIGKILL)],
    ids=["Ctrl-C", "SIGTERM", "kill -9"],
)
def test_a_stopped_batch_resumes_and_loses_or_repeats_no_row(batch, number, status):
    batch.add("jr1")
    command = *QUICK, *batch.endless, "--config", "last:"
    first = batch.start(*command)
    solver = batch.endless_solver(first)
    os.killpg(first.pid, number)  # as a terminal does
    stopped = batch.finish(first, status)
    batch.wait_for_end(solver)
    assert runs(batch) == [("jr1", "quick", "0")]
    assert number == signal.SIGKILL or "1 of 3 runs saved" in stopped.stderr
    saved = batch.table.read_bytes()

    second = batch.start(*command)
    solver = batch.endless_solver(second)
    solver[0].kill()
    assert "already has 1 of the 3 runs" in batch.finish(second).stderr
    batch.wait_for_end(solver)
    assert batch.table.read_bytes().startswith(saved)
    assert runs(batch) == [("jr1", "quick", "0"), ("jr1", "endless", "500"), ("jr1", "last", "0")]
    assert batch.rows()[1]["verdict"] == "crashed"
    assert "signal 9" in batch.rows()[1]["message"]
    assert not list(batch.folder.glob(".*"))


def test_a_time_limit_and_an_unusable_model_are_rows(batch):
    batch.add("jr1")
    (batch.folder / "models" / "broken.nl").write_text("g3 1 1 0\n 2 1")
    batch.run("--config", "hasty:timelim=0", "--config", "third:objno=3", *QUICK)
    rows = {(row.model, row.config): row for row in read_table(batch.table).rows}
    assert rows["broken", "quick"].verdict == "not solved"
    assert rows["broken", "quick"].message.startswith("broken.nl")
    assert rows["jr1", "hasty"].solve_result_num in (402, 472)
    assert rows["jr1", "hasty"].solver
    assert rows["jr1", "third"].message.startswith("objno must be")
    assert rows["jr1", "quick"].certified


def test_a_solver_that_overruns_its_limit_is_killed(batch, monkeypatch):
    batch.add("jr1")
    monkeypatch.setattr(job, "GRACE_SECONDS", -599.5)  # so it is overdue after half a second
    configs = parse_configs(batch.endless[1:], 600)
    (row,) = run_batch([batch.folder / "models"], configs, batch.table, partial(local_workers, 1))
    assert (row.solve_result_num, row.verdict) == (472, "time limit")
    assert row.seconds >= 0.5


def test_changed_options_are_refused_and_respelt_ones_are_not(batch):
    batch.add("jr1")
    batch.run("--config", "a:feastol=1e-7 method=scholtes", "--timelim", "50")
    saved = batch.table.read_bytes()
    batch.run("--config", "a: Method Scholtes maxtime=50 feastol=0.0000001 outlev=0")
    batch.add("kth2")
    refusal = batch.run("--config", "a:method=scholtes", "--timelim", "50", status=1).stderr
    assert "'a' with feastol=1e-07 method=scholtes timelim=50" in refusal
    assert batch.table.read_bytes() == saved


def test_a_misspelt_option_of_a_subsolver_stops_the_batch_and_leaves_the_label_free(batch):
    batch.add("jr1")
    assert "did you mean ipopt_tol?" in batch.run("--config", "a:ipopt_toll=1e-9", status=1).stderr
    batch.run("--config", "a:ipopt_tol=1e-9")
    assert runs(batch) == [("jr1", "a", "0")]


def test_names_like_formulas_stay_text_through_a_spreadsheet_and_a_resume(batch):
    batch.add("jr1", "=SUM(1;2)")
    batch.add("jr1", "-é $(x)")
    command = "--config", "@a,b:feastol=1e-7", "--timelim", "30.5"
    batch.run(*command)
    assert runs(batch) == [("'-é $(x)", "'@a,b", "0"), ("'=SUM(1;2)", "'@a,b", "0")]
    before = read_table(batch.table).rows

    rows = batch.rows()
    with batch.table.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=";")
        writer.writeheader()
        for row in reversed(rows):
            numbers = "objective", "seconds", "timelim", "residual"
            writer.writerows([{}, row | {key: row[key].replace(".", ",") for key in numbers}])
    batch.add("kth2")
    assert "already has 2 of the 3 runs" in batch.run(*command).stderr
    *kept, added = read_table(batch.table).rows
    assert (kept, added.model) == ([*reversed(before)], "kth2")


def test_a_job_carries_its_model_with_it(batch):
    batch.add("jr1")
    (model,) = find_models([batch.folder / "models"], batch.table)
    loaded = job.load_job(model, *parse_configs([], 600))
    model.file.unlink()
    assert job.run_job(loaded, lambda: False).objective == pytest.approx(0.5)


def test_a_batch_that_release_0_1_began_is_resumed(batch):
    """That release wrote the folder. Never write it again."""
    shutil.copytree(Path(__file__).with_name("release_0_1"), batch.folder, dirs_exist_ok=True)
    stored = batch.table.read_bytes()
    batch.add("kth2")
    configs = "--config=default:", "--config=reg:method=scholtes tau=0.5 ipopt_max_iter=300"
    assert "already has 2 of the 4 runs" in batch.run("--timelim=60", *configs).stderr
    assert batch.table.read_bytes().startswith(stored)
    assert [(row["model"], row["solve_result_num"]) for row in batch.rows()[2:]] == [
        ("kth2", "0")
    ] * 2


def test_a_global_search_and_its_codes_make_rows_like_any_other(batch):
    batch.add("jr1")
    model = CATALOGUE["jr1"].build()
    model.impossible = pyo.Constraint(expr=sum(model.component_data_objects(pyo.Var)) <= -1)
    model.positive = pyo.Constraint(expr=next(model.component_data_objects(pyo.Var)) >= 0)
    write_nl(model, batch.folder / "models" / "none.nl")
    batch.run("--config=global:method=global mipgap=1e-5")
    rows = read_table(batch.table).rows
    assert [(row.solve_result_num, row.outcome) for row in rows] == [
        (0, "certified"),
        (201, "infeasible"),
    ]
    assert "No feasible point has an objective below" in rows[0].message

"""One configuration on one model. A job carries its files with it, so it can run anywhere."""

import json
import math
import os
import signal
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mpecopt_cli.batch.best_known import same_sense
from mpecopt_cli.batch.cells import tidy
from mpecopt_cli.batch.config import Config
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.model_files import ModelFile, checksum
from mpecopt_cli.batch.process import Ending, solver_run
from mpecopt_cli.batch.row import NodeCounts, Row

# The solver stops within two seconds of its limit. One that has not by now is stuck.
GRACE_SECONDS = 10.0
CRASH_CODE = 500
KILLED_AT_LIMIT_CODE = 472  # AMPL's code for a time limit without a feasible point
USAGE_ERROR = 2  # the solver's exit status
MESSAGE_CHARACTERS = 300  # enough for a cause, and little enough for a cell
SECONDS_DECIMALS = 4

# Fixed names in the scratch folder: the solver cannot take them for a flag or a keyword.
_STUB = "model"
_REPORT = "report.json"


@dataclass(frozen=True)
class Job:
    row: Row  # with what is known before the run
    file_name: str
    files: Mapping[str, bytes]  # by their names in the scratch folder
    arguments: tuple[str, ...]
    timelim: float
    unreadable: str = ""  # why the model's file could not be loaded


def load_job(model: ModelFile, config: Config) -> Job:
    files, unreadable = {}, ""
    try:
        files[f"{_STUB}.nl"] = model.file.read_bytes()
        for suffix in (".col", ".row"):  # the names, for the solver's messages
            if (names := model.file.with_suffix(suffix)).is_file():
                files[_STUB + suffix] = names.read_bytes()
    except OSError as error:
        unreadable = f"cannot read {Path(error.filename or model.file).name}: {error.strerror}"
    if not unreadable and checksum(files[f"{_STUB}.nl"]) != model.checksum:
        raise BatchError(f"{model.file} has changed since the batch began")
    row = Row(
        model=model.name,
        config=config.label,
        solve_result_num=CRASH_CODE,
        best_known=model.known.value,
        sense=model.known.sense,
        seconds=0.0,
        options=config.options,
        timelim=config.timelim,
        path=model.path,
        checksum=model.checksum,
    )
    return Job(
        row=row,
        file_name=model.file.name,
        files=files,
        arguments=config.arguments,
        timelim=config.timelim,
        unreadable=unreadable,
    )


def run_job(job: Job, abandoned: Callable[[], bool]) -> Row:
    """Whatever the solver does is a row. A fault of the machine is an error, and is not saved."""
    if job.unreadable:
        return failed_row(job.row, "not solved", job.unreadable)
    try:
        with tempfile.TemporaryDirectory(
            prefix="mpecopt-batch-", ignore_cleanup_errors=True
        ) as scratch:
            return _run_in(Path(scratch), job, abandoned)
    except OSError as error:
        raise BatchError(f"cannot run {job.row.model} in a scratch folder: {error}") from error


def failed_row(row: Row, verdict: str, message: str) -> Row:
    return replace(row, verdict=verdict, message=message)


def _run_in(folder: Path, job: Job, abandoned: Callable[[], bool]) -> Row:
    for name, content in job.files.items():
        (folder / name).write_bytes(content)
    arguments = [str(folder / f"{_STUB}.nl"), *job.arguments, f"report={folder / _REPORT}"]
    with solver_run(arguments, folder, job.timelim + GRACE_SECONDS, abandoned) as ending:
        row = replace(job.row, seconds=round(ending.seconds, SECONDS_DECIMALS))
        try:
            row = _with_report(row, json.loads((folder / _REPORT).read_bytes()))
        except (FileNotFoundError, ValueError):
            row = _without_report(row, ending)
    message = row.message.replace(f"{folder}{os.sep}", "").replace(f"{_STUB}.nl", job.file_name)
    # Only the solver can check a subsolver's options. Of all keywords, only objno can be
    # wrong for one model and right for the next.
    if ending.exit_status == USAGE_ERROR and not message.startswith("objno"):
        raise BatchError(f"the configuration {row.config!r} cannot run: {message}")
    return replace(row, message=tidy(" ".join(message.split()))[:MESSAGE_CHARACTERS])


def _with_report(row: Row, report: Mapping[str, Any]) -> Row:
    effort = report["effort"]
    return replace(
        row,
        solve_result_num=report["solve_result_num"],
        verdict=report["verdict"],
        stationarity=report["stationarity"] or "",
        objective=_finite(report["objective"]),
        best_known=row.best_known if same_sense(row.sense, report["sense"]) else None,
        sense=report["sense"] or row.sense,
        residual=_finite((report["residuals"] or {}).get("worst")),
        nlps=effort["nlps"],
        nlp_seconds=round(effort["nlp_seconds"], SECONDS_DECIMALS),
        lpecs=effort["lpecs"],
        lpec_seconds=round(effort["lpec_seconds"], SECONDS_DECIMALS),
        milp_nodes=effort["milp_nodes"],
        check_seconds=round(effort["check_seconds"], SECONDS_DECIMALS),
        nodes_per_lpec=_node_counts(report["history"]),
        # The first two lines, the verdict and the counts, have columns of their own.
        message=_one_line(report["message"].splitlines()[2:]),
        solver=f"mpecopt {report['solver_version']}",
    )


def _without_report(row: Row, ending: Ending) -> Row:
    if ending.overdue:
        row = replace(row, solve_result_num=KILLED_AT_LIMIT_CODE)
        return failed_row(row, "time limit", "The solver overran its time limit and was killed.")
    if ending.exit_status < 0:
        cause = signal.strsignal(-ending.exit_status)
        return failed_row(
            row, "crashed", f"The solver ended on signal {-ending.exit_status} ({cause})."
        )
    silent = f"The solver ended with exit status {ending.exit_status} and no report."
    last_words = (ending.log_tail.strip() or silent).splitlines()[-1]
    return failed_row(row, "not solved", last_words.removeprefix("mpecopt: "))


def _one_line(lines: list[str]) -> str:
    marked = (line if line.endswith((".", ":", ";")) else f"{line};" for line in lines)
    return " ".join(marked).removesuffix(";")


def _node_counts(history: list[dict[str, Any]]) -> NodeCounts:
    counts = Counter(
        (step["phase"], step["nodes"])
        for step in history
        if step["kind"] == "lpec" and step["phase"] != "check"
    )
    return tuple((phase, nodes, count) for (phase, nodes), count in sorted(counts.items()))


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None

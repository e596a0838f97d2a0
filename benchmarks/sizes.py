"""Time and memory, from a model of one pair to models of thousands."""

import json
import statistics
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.bench import JOBS, Bench, Measured, measure
from benchmarks.page import listed, table
from macmpec_models import paper_examples, write_nl
from macmpec_models.banded import banded

LIMIT = 600
RIVAL_FACTOR = 1.5  # a rival that has taken so many times as long has lost
REPEATS = 11
LARGE = ("Rosenbrock", "Raydan1", "Tridia")


def tiny(bench: Bench) -> str:
    write_nl(paper_examples.two_minima(), model := bench.folder / "tiny.nl")
    commands = bench.ours(), bench.scholtes()
    turns = [[measure(each, model, LIMIT) for each in commands] for _ in range(REPEATS)]
    ours, theirs = (_median(runs) for runs in zip(*turns, strict=True))
    row = ours.time(), theirs.time(), f"{ours.seconds / theirs.seconds:.2f}"
    return table(["mpecopt", bench.scholtes_name, "ratio"], [row])


def generated(bench: Bench) -> str:
    models = _generate(bench, "--pairs=200")
    runs = _measure_all(bench.ours(), models, [LIMIT] * len(models))
    seconds = [run.seconds for run in runs]
    row = sum(run.solved for run in runs), f"{statistics.median(seconds):.1f} s"
    text = table(
        [f"certified, of {len(runs)}", "median time", "longest"], [(*row, f"{max(seconds):.0f} s")]
    )
    unsolved = [model.stem for model, run in zip(models, runs, strict=True) if not run.solved]
    return text + (listed("Not certified", unsolved) if unsolved else "")


def large(bench: Bench) -> str:
    models = _generate(bench, "--pairs=4000", *(f"--objective={name}" for name in LARGE))
    ours = _measure_all(bench.ours(), models, [LIMIT] * len(models))
    theirs = _measure_all(bench.scholtes(), models, [RIVAL_FACTOR * run.seconds for run in ours])
    rows = [
        (f"`{model.stem}`", one.time(), f"{one.megabytes:.0f} MB", other.time())
        for model, one, other in zip(models, ours, theirs, strict=True)
    ]
    return table(["model", "mpecopt", "its memory", bench.scholtes_name], rows)


def banded_growth(bench: Bench) -> str:
    runs, rows, report = [], [], bench.folder / "report.json"
    for pairs in (1_000, 10_000):
        write_nl(banded(pairs), model := bench.folder / f"banded-{pairs}.nl")
        command = bench.ours(f"report={report}")
        runs.append(run := _median([measure(command, model, LIMIT) for _ in range(3)]))
        biactive = json.loads(report.read_text())["certificate"]["biactive"]
        rows.append((f"{pairs:,}", f"{biactive:,}", run.time(), f"{run.megabytes:.0f} MB"))
    small, big = runs
    growth = f"{big.seconds / small.seconds:.1f}", f"{big.megabytes / small.megabytes:.1f}"
    return table(["pairs", "biactive", "time", "memory"], [*rows, ("ratio", "", *growth)])


def _generate(bench: Bench, *flags: str) -> list[Path]:
    subprocess.run(["mpecopt-models", "generate", bench.folder, "--seed=1", *flags], check=True)
    return sorted(bench.folder.glob("*.nl"))


def _measure_all(command: list[str], models: list[Path], limits: Sequence[float]) -> list[Measured]:
    with ThreadPoolExecutor(JOBS) as pool:
        return list(pool.map(partial(measure, command), models, limits))


def _median(runs: Sequence[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]

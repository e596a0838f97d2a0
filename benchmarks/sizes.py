"""Time and memory, from a model of one pair to one of 100,000."""

import json
import shutil
import statistics
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.bench import JOBS, Bench, Measured, measure
from benchmarks.page import listed, table
from macmpec_models import paper_examples, write_nl
from macmpec_models.banded import banded

LIMIT = 600
REPEATS = 11
DENSE_FACTORS = ("Rosenbrock", "Raydan1", "Tridia")
BANDED = {10_000: 3, 100_000: 1}  # pairs, and how many runs


def tiny(bench: Bench) -> str:
    write_nl(paper_examples.two_minima(), model := bench.folder("tiny") / "tiny.nl")
    commands = bench.own.command(), bench.scholtes()
    turns = [[measure(each, model, LIMIT) for each in commands] for _ in range(REPEATS)]
    ours, theirs = (_median(runs) for runs in zip(*turns, strict=True))
    row = ours.time(), theirs.time(), f"{ours.seconds / theirs.seconds:.2f}"
    return table(["mpecopt", bench.scholtes_name, "ratio"], [row])


def random_200(bench: Bench) -> str:
    runs = _generated(bench, 200)
    times = [run.seconds for run in runs.values()]
    unsolved = [name for name, run in runs.items() if not run.solved]
    row = len(runs) - len(unsolved), f"{statistics.median(times):.1f} s", f"{max(times):.1f} s"
    text = table([f"certified, of {len(runs)}", "median time", "longest"], [row])
    return text + (listed("Not certified", unsolved) if unsolved else "")


def random_4000(bench: Bench) -> str:
    runs = _generated(bench, 4000, *(f"--objective={name}" for name in DENSE_FACTORS))
    rows = [(f"`{name}`", run.time(), f"{run.megabytes:.0f} MB") for name, run in runs.items()]
    return table(["model", "time", "memory"], rows)


def banded_growth(bench: Bench) -> str:
    runs, rows, folder = [], [], bench.folder("banded")
    for pairs, repeats in BANDED.items():
        write_nl(banded(pairs), model := folder / f"banded-{pairs}.nl")
        (report := model.with_suffix(".json")).unlink(missing_ok=True)
        command = bench.own.command(f"report={report}")
        runs.append(run := _median([measure(command, model, LIMIT) for _ in range(repeats)]))
        rows.append((f"{pairs:,}", _biactive(report), run.time(), f"{run.megabytes:.0f} MB"))
    small, big = runs
    growth = f"{big.seconds / small.seconds:.1f}", f"{big.megabytes / small.megabytes:.1f}"
    return table(["pairs", "biactive", "time", "memory"], [*rows, ("ratio", "", *growth)])


def _biactive(report: Path) -> str:
    certificate = json.loads(report.read_text())["certificate"] if report.exists() else None
    return f"{certificate['biactive']:,}" if certificate else ""


def _generated(bench: Bench, pairs: int, *flags: str) -> dict[str, Measured]:
    shutil.rmtree(folder := bench.folder(f"random-{pairs}"))
    words = "mpecopt-models", "generate", str(folder), "--seed=1", f"--pairs={pairs}", *flags
    subprocess.run(words, check=True)
    models = bench.chosen(folder.glob("*.nl"))
    with ThreadPoolExecutor(JOBS) as pool:
        runs = pool.map(lambda model: measure(bench.own.command(), model, LIMIT), models)
        return {model.stem: run for model, run in zip(models, runs, strict=True)}


def _median(runs: Sequence[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]

"""A solver's run over a collection, with every answer judged by the suite's referee."""

import csv
import math
import shlex
import statistics
import subprocess
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from benchmarks.bench import JOBS, Bench

LIMIT, TURNS, MODELS_PER_TURN = 60, 16, 6


@dataclass(frozen=True)
class Score:
    rows: Sequence[dict[str, str]]  # of the referee's table

    def named(self, *outcomes: str) -> list[str]:
        return [row["name"] for row in self.rows if row["outcome"] in outcomes]

    def count(self, outcome: str) -> int:
        return len(self.named(outcome))

    def only(self, names: Container[str]) -> "Score":
        return Score([row for row in self.rows if row["name"] in names])

    def ratios_to(self, other: "Score", names: Container[str]) -> list[float]:
        """Of the times on these models. One that is not solved here counts at the limit."""
        theirs = {row["name"]: float(row["seconds"]) for row in other.rows}
        return [
            (float(row["seconds"]) if row["name"] in self.claimed else LIMIT) / theirs[row["name"]]
            for row in self.only(names).rows
        ]

    @property
    def claimed(self) -> list[str]:
        """Those with code 0 that the referee has not refuted."""
        return self.named("certified", "undecided")

    @property
    def good(self) -> list[str]:
        return [row["name"] for row in self.rows if row["good"] == "1"]

    @property
    def unsolved(self) -> list[str]:
        return [r["name"] for r in self.rows if r["outcome"] not in ("certified", "infeasible")]

    @property
    def infeasible(self) -> int:
        """How many models are known to be."""
        return sum(row["best_known"] == "infeasible" for row in self.rows)

    @property
    def published(self) -> int:
        return sum(row["best_known"] != "" for row in self.rows) - self.infeasible

    @property
    def at_best(self) -> int:
        return sum(row["reached"] == "1" for row in self.rows)

    @property
    def short(self) -> list[str]:
        """Certified, but worse than the best known value."""
        return [row["name"] for row in self.rows if row["reached"] == "0"]

    @property
    def proved(self) -> list[str]:
        certified = (row for row in self.rows if row["outcome"] == "certified")
        return [row["name"] for row in certified if "globally optimal" in row["message"]]

    @property
    def total(self) -> float:
        return math.fsum(float(row["seconds"]) for row in self.rows)

    @property
    def shifted_mean(self) -> float:
        return statistics.geometric_mean(float(row["seconds"]) + 1 for row in self.rows) - 1


def collection(bench: Bench, name: str) -> list[Path]:
    assert bench.suite
    if not (models := list((bench.suite / name).glob("*.nl"))):
        raise click.UsageError(f"{bench.suite / name} has no .nl files")
    return bench.chosen(models)


def score(bench: Bench, label: str, command: list[str], models: list[Path]) -> Score:
    """Runs once for all the tables that ask. The referee's table stays in the output folder."""
    if not models:
        return Score([])
    out = bench.folder(models[0].parent.name) / f"{label}.csv"
    flags = f"--run={shlex.join(command)}", f"--out={out}", f"--limit={LIMIT}", f"--jobs={JOBS}"
    words = [*bench.script("score"), *flags, *map(str, models)]
    done = out.with_suffix(".command")  # written last, so that half a run is never reused
    if bench.reuse and done.exists() and done.read_text() == shlex.join(words):
        click.echo(f"Reusing {out}")
    elif out not in bench.finished:
        done.unlink(missing_ok=True)
        subprocess.run(words, check=True)
        done.write_text(shlex.join(words))
    bench.finished.add(out)
    return Score(_rows(out))


def in_turns(bench: Bench, commands: dict[str, list[str]], models: list[Path]) -> list[Score]:
    """A few models at a time for each solver, so that the machine's changing speed hits all."""
    rows = {label: list[dict[str, str]]() for label in commands}
    turns = min(TURNS, len(models) // MODELS_PER_TURN) or 1
    for turn in range(turns):
        for label in reversed(commands) if turn % 2 else commands:
            got = score(bench, f"{label}-turn-{turn}", commands[label], models[turn::turns])
            rows[label] += got.rows
    return [Score(each) for each in rows.values()]


def default(bench: Bench, name: str) -> Score:
    """From the turns against the release, if those have run."""
    models = collection(bench, name)
    turns = sorted(each for each in bench.finished if each.match(f"{name}/default-turn-*.csv"))
    if rows := [row for each in turns for row in _rows(each)]:
        return Score(rows)
    return score(bench, "default", bench.own.command(), models)


def _rows(table: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(table.read_text().splitlines()))

"""Collections on which the suite's referee judges every answer."""

import csv
import math
import shlex
import statistics
import subprocess
import sys
from pathlib import Path

import click

from benchmarks.bench import JOBS, Bench
from benchmarks.page import listed, table

Rows = list[dict[str, str]]

LIMIT = 60
MULTISTART_LIMIT = 600


def macmpec(bench: Bench) -> str:
    return _race(bench, "macmpec")


def nosbench(bench: Bench) -> str:
    return _race(bench, "nosbench")


def multistart(bench: Bench) -> str:
    """The first start is the default's solve, so only the models that it missed can gain."""
    earlier = bench.folder.with_name("macmpec") / "mpecopt.csv"
    if not earlier.exists():
        raise click.UsageError("multistart needs a run of macmpec before it")
    missed = {row["name"]: row for row in _read(earlier) if row["reached"] == "0"}
    models = [_models(bench, "macmpec")[name] for name in missed]
    rows = _score(bench, models, bench.ours("multistart=20"), "multistart", MULTISTART_LIMIT)
    columns = "published", "default", "`multistart=20`", "reached"
    return table(["model", *columns], (_gain(missed[row["name"]], row) for row in rows))


def _gain(before: dict[str, str], after: dict[str, str]) -> list[str]:
    values = after["best_known"], before["objective"], after["objective"] or "nan"
    shown = (f"{round(float(value), 6) + 0.0:g}" for value in values)
    return [f"`{after['name']}`", *shown, "yes" if after["reached"] == "1" else "no"]


def _race(bench: Bench, collection: str) -> str:
    models = list(_models(bench, collection).values())
    ours = _score(bench, models, bench.ours(), "mpecopt", LIMIT)
    theirs = _score(bench, models, bench.scholtes(), "scholtes", LIMIT)
    lines = [[name, count, _counts(theirs)[name], ""] for name, count in _counts(ours).items()]
    for name, statistic in (("total time", math.fsum), ("shifted geometric mean", _shifted_mean)):
        one, other = (statistic([float(row["seconds"]) for row in rows]) for rows in (ours, theirs))
        lines.append([name, _seconds(one), _seconds(other), f"{one / other:.2f}"])
    return table(["", "mpecopt", bench.scholtes_name, "ratio"], lines) + _shortfalls(ours)


def _models(bench: Bench, collection: str) -> dict[str, Path]:
    assert bench.suite
    return {path.stem: path for path in sorted((bench.suite / collection).glob("*.nl"))}


def _score(bench: Bench, models: list[Path], command: list[str], label: str, limit: int) -> Rows:
    assert bench.suite
    script, out = bench.suite / "referee" / "score.py", bench.folder / f"{label}.csv"
    flags = f"--run={shlex.join(command)}", f"--out={out}", f"--limit={limit}", f"--jobs={JOBS}"
    subprocess.run([sys.executable, script, *flags, *models], check=True)
    return _read(out)


def _read(path: Path) -> Rows:
    return list(csv.DictReader(path.read_text().splitlines()))


def _counts(rows: Rows) -> dict[str, int]:
    outcomes = [row["outcome"] for row in rows]
    infeasible = sum(row["best_known"] == "infeasible" for row in rows)
    published = sum(row["best_known"] != "" for row in rows) - infeasible
    counts = {
        f"certified, of {len(rows) - infeasible}": outcomes.count("certified"),
        "false claims": outcomes.count("false-claim"),
    }
    if infeasible:
        counts[f"reported infeasible, of {infeasible}"] = outcomes.count("infeasible")
    if published:
        counts[f"at the best known value, of {published}"] = sum(r["reached"] == "1" for r in rows)
    return counts


def _shortfalls(rows: Rows) -> str:
    unsolved = [row["name"] for row in rows if row["outcome"] not in ("certified", "infeasible")]
    higher = [row["name"] for row in rows if row["reached"] == "0"]
    text = listed("Not solved by mpecopt", unsolved) if unsolved else ""
    return text + (listed("Certified short of the published value", higher) if higher else "")


def _shifted_mean(seconds: list[float]) -> float:
    return statistics.geometric_mean(each + 1 for each in seconds) - 1


def _seconds(value: float) -> str:
    return f"{value:.0f} s" if value >= 10 else f"{value:.2f} s"

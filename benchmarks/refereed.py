"""Collections on which the suite's referee judges every answer."""

import csv
import math
import shlex
import statistics
import subprocess
import sys

from benchmarks.bench import JOBS, Bench
from benchmarks.page import listed, table

Rows = list[dict[str, str]]

LIMIT = 60
MULTISTART_TIMELIM = 20  # further starts end here, and the best point so far is the answer


def macmpec(bench: Bench) -> str:
    return _race(bench, "macmpec")


def nosbench(bench: Bench) -> str:
    return _race(bench, "nosbench")


def multistart(bench: Bench) -> str:
    command = bench.ours("multistart=20", "threads=1", f"timelim={MULTISTART_TIMELIM}")
    rows = _score(bench, "macmpec", command, "multistart")
    return table(["", "`multistart=20`"], _counts(rows).items()) + _shortfalls(rows)


def _race(bench: Bench, collection: str) -> str:
    ours = _score(bench, collection, bench.ours(), "mpecopt")
    theirs = _score(bench, collection, bench.scholtes(), "scholtes")
    lines = [[name, count, _counts(theirs)[name], ""] for name, count in _counts(ours).items()]
    for name, statistic in (("total time", math.fsum), ("shifted geometric mean", _shifted_mean)):
        one, other = (statistic([float(row["seconds"]) for row in rows]) for rows in (ours, theirs))
        lines.append([name, _seconds(one), _seconds(other), f"{one / other:.2f}"])
    return table(["", "mpecopt", bench.scholtes_name, "ratio"], lines) + _shortfalls(ours)


def _score(bench: Bench, collection: str, command: list[str], label: str) -> Rows:
    assert bench.suite
    script, out = bench.suite / "referee" / "score.py", bench.folder / f"{label}.csv"
    flags = f"--run={shlex.join(command)}", f"--out={out}", f"--limit={LIMIT}", f"--jobs={JOBS}"
    models = sorted((bench.suite / collection).glob("*.nl"))
    subprocess.run([sys.executable, script, *flags, *models], check=True)
    return list(csv.DictReader(out.read_text().splitlines()))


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

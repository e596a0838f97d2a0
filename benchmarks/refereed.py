"""The tables whose every answer the suite's referee has judged."""

import os
import re
import statistics
import subprocess
from pathlib import Path

import click

from benchmarks.bench import Bench
from benchmarks.page import listed, seconds, table
from benchmarks.scores import LIMIT, Score, collection, default, in_turns, score

LARGE = ("nosbench-large", "power", "mpeclib", "mcplib", "nosbench")
PRACTICE = (("field", ()), ("field", ("explore=0",)), ("nosbench-large", ("explore=0",)))
MANY_MINIMA = ("applied", "basblib", "lpcc")
DISGUISES = {
    "units": "other units",
    "penalty": "a penalised variable",
    "report": "reporting variables",
    "origin": "another origin",
}
SMALL = 300  # variables, up to which a model counts as small, and is disguised
GLOBAL = "method=global", f"timelim={LIMIT - 10}"  # which leaves time to certify and to answer


def release(bench: Bench) -> str:
    assert bench.release
    ours, theirs = _against_the_release(bench, "macmpec")
    text = _race(bench, bench.release.name, ours, theirs)
    small = {model.stem for model in collection(bench, "macmpec") if _variables(model) <= SMALL}
    parts = {"up to": small, "over": {row["name"] for row in ours.rows} - small}
    ratios = (
        f"{ours.only(names).total / theirs.only(names).total:.2f} on the {len(names)} models of "
        f"{words} {SMALL} variables"
        for words, names in parts.items()
        if names
    )
    text += f"\n\nThe ratio of the total times is {', and '.join(ratios)}."
    text += listed("Not solved", ours.unsolved)
    return text + listed("Certified short of the published value", ours.short)


def field(bench: Bench) -> str:
    assert bench.release
    rows, first_points, missed = list[list[object]](), list[float](), list[str]()
    for name, keywords in PRACTICE:
        ours, theirs = _against_the_release(bench, name, *keywords)
        both = set(ours.claimed) & set(theirs.claimed)
        ratios = ours.ratios_to(theirs, set(theirs.claimed) if keywords else both)
        counts = (
            f"{len(ours.good)}, {len(theirs.good)}",
            f"{len(ours.claimed)}, {len(theirs.claimed)}",
        )
        wrong = f"{ours.count('false-claim')}, {theirs.count('false-claim')}"
        label = f"`{name}`, of {len(ours.rows)}" + "".join(f", `{each}`" for each in keywords)
        rows.append([label, *counts, wrong, f"{statistics.geometric_mean(ratios):.2f}"])
        first_points += ratios if keywords else []
        missed += [] if keywords else [r["name"] for r in ours.rows if r["name"] not in ours.good]
    text = table(["", "good", "code 0", "false claims", "ratio of times"], rows)
    text += f"\n\nEach cell has {bench.own.name} first, and then {bench.release.name}. With "
    text += f"`explore=0`, the ratio over both is {statistics.geometric_mean(first_points):.2f}."
    return text + listed("Not good", missed)


def _against_the_release(bench: Bench, name: str, *keywords: str) -> list[Score]:
    assert bench.release
    if bench.release.ipopt != bench.own.ipopt:
        raise click.UsageError(f"the release has {bench.release.ipopt}, not {bench.own.ipopt}")
    solvers = {"default": bench.own, "release": bench.release}
    commands = {"-".join((k, *keywords)): each.command(*keywords) for k, each in solvers.items()}
    return in_turns(bench, commands, collection(bench, name))


def scholtes(bench: Bench) -> str:
    ours = default(bench, "macmpec")
    theirs = score(bench, "scholtes", bench.scholtes(), collection(bench, "macmpec"))
    return _race(bench, bench.scholtes_name, ours, theirs)


def large(bench: Bench) -> str:
    runs = {bench.own.route: [default(bench, name) for name in LARGE]}
    if other := bench.other:
        if other.route == bench.own.route:
            raise click.UsageError(f"--other-route is on the {other.route} route too")
        sets = (collection(bench, name) for name in LARGE)
        runs[other.route] = [score(bench, "other-route", other.command(), each) for each in sets]
    header = [
        f"{route}: {what}"
        for route in runs
        for what in ("certified", "good", "false claims", "time")
    ]
    rows = []
    for name, *scores in zip(LARGE, *runs.values(), strict=True):
        cells = [
            (s.count("certified"), len(s.good), s.count("false-claim"), seconds(s.total))
            for s in scores
        ]
        rows.append([f"`{name}`, of {len(scores[0].rows)}", *(c for each in cells for c in each)])
    text = table(["", *header], rows)
    for route, scores in runs.items():
        text += listed(f"Not certified with {route}", (n for s in scores for n in s.unsolved))
    return text + (f"\n\nThe last four columns are {other}." if other else "")


def disguises(bench: Bench) -> str:
    models = [each for each in collection(bench, "macmpec") if _variables(each) <= SMALL]
    rows = []
    for kind, label in DISGUISES.items():
        for seed in map(str, range(1, bench.seeds + 1)):
            solver = str(bench.own.executable), "{}", "-AMPL"
            command = [*bench.script("disguise"), kind, seed, "{nl}", "{sol}", *solver]
            got = score(bench, f"{kind}-{seed}", command, models)
            wrong = got.count("false-claim"), got.count("wrongly-infeasible")
            rows.append([label, seed, got.count("certified"), got.at_best, *wrong])
    columns = f"certified, of {len(models)}", "at the best known value", "false claims"
    return table(["disguise", "seed", *columns, "wrongly infeasible"], rows)


def minima(bench: Bench) -> str:
    rows, short, contradicted = list[list[object]](), list[str](), list[str]()
    for name in MANY_MINIMA:
        local = default(bench, name)
        searched = score(bench, "global", bench.own.command(*GLOBAL), collection(bench, name))
        cells = (_minima_cells(each) for each in (local, searched))
        rows.append([f"`{name}`, of {local.published}", *(c for each in cells for c in each)])
        short += searched.short + searched.unsolved
        contradicted += (n for s in (local, searched) for n in s.proved if n in s.short)
    (held, total), (globally, _) = _traps(bench), _traps(bench, *GLOBAL)
    rows.append([f"`traps` of the kind `minimum`, of {total}", held, "", "", globally, "", ""])
    mac = default(bench, "macmpec")
    rows.append([f"`macmpec`, of {mac.published}", *_minima_cells(mac), "", "", ""])
    contradicted += (name for name in mac.proved if name in mac.short)
    header = [
        "",
        "default: at best",
        "proved",
        "time",
        "`method=global`: at best",
        "proved",
        "time",
    ]
    text = table(header, rows) + listed("Short of the best known value with `method=global`", short)
    return text + listed(
        "Called globally optimal, but short of the listed value", set(contradicted)
    )


def _minima_cells(got: Score) -> tuple[int, int, str]:
    return got.at_best, len(got.proved), seconds(got.total)


def _race(bench: Bench, rival: str, ours: Score, theirs: Score) -> str:
    both = ours, theirs
    counts = {
        f"certified, of {len(ours.rows) - ours.infeasible}": [s.count("certified") for s in both],
        "false claims": [s.count("false-claim") for s in both],
        f"reported infeasible, of {ours.infeasible}": [s.count("infeasible") for s in both],
        f"at the best known value, of {ours.published}": [s.at_best for s in both],
    }
    times = {
        "total time": [s.total for s in both],
        "shifted geometric mean": [s.shifted_mean for s in both],
    }
    rows: list[list[object]] = [[name, *each, ""] for name, each in counts.items()]
    rows += [[name, seconds(a), seconds(b), f"{a / b:.2f}"] for name, (a, b) in times.items()]
    return table(["", bench.own.name, rival, "ratio"], rows)


def _traps(bench: Bench, *keywords: str) -> tuple[str, str]:
    """How many hold, and of how many. Their script exits with 1 unless all do."""
    assert bench.suite
    command = [*bench.script("traps"), str(bench.suite / "traps"), "minimum"]
    variables = os.environ | {"mpecopt_options": " ".join(keywords)}
    done = subprocess.run(command, env=variables, stdout=subprocess.PIPE, text=True, check=False)
    if not (counts := re.search(r"^(\d+)/(\d+) hold", done.stdout, re.MULTILINE)):
        raise click.ClickException("traps.py gave no count")
    return counts[1], counts[2]


def _variables(model: Path) -> int:
    with model.open("rb") as file:
        file.readline()
        return int(file.readline().split()[0])

"""The paper's kind of study, on the bundled models and with the commands that a user has."""

import math
import shutil
import subprocess

from benchmarks.bench import JOBS, Bench
from benchmarks.page import DOCS
from mpecopt_cli.batch.summary import by_config
from mpecopt_cli.batch.table import read_table

CONFIGS = ("default:", "paper:preset=paper", "scholtes:method=scholtes")
FIGURES = ("profile_relative", "profile_absolute", "lpec_vs_nlp_time", "milp_nodes_histogram")


def all_methods(bench: Bench) -> str:
    if not bench.reuse:  # or the batch would resume
        shutil.rmtree(bench.folder("bundled"))
    folder = bench.folder("bundled")

    def run(*words: str) -> str:
        return subprocess.check_output(words, cwd=folder, text=True)

    run("mpecopt-models", "write", "models")
    models = map(str, bench.chosen((folder / "models").glob("*.nl")))
    flags = "--timelim=20", f"--jobs={JOBS}", *(f"--config={config}" for config in CONFIGS)
    run("mpecopt-batch", "run", *models, "--out=results.csv", *flags)
    summary = run("mpecopt-batch", "report", "results.csv", "--out=figures").split("\n\n")[0]
    for name in () if bench.only else FIGURES:
        shutil.copy(folder / "figures" / f"{name}.png", DOCS / "figures")
    runs = by_config(read_table(folder / "results.csv").rows).items()
    total = {label: math.fsum(row.method_seconds for row in rows) for label, rows in runs}
    return (
        f"```text\n{summary.rstrip()}\n```\n\n"
        f"The default takes **{total['default'] / total['scholtes']:.2f}** of the total time of "
        f"`method=scholtes`, and {total['default'] / total['paper']:.2f} of that of `preset=paper`."
    )

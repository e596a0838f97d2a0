"""The paper's kind of study, on the bundled models and with the commands that a user has."""

import shutil
import subprocess

from benchmarks.bench import JOBS, Bench
from benchmarks.page import DOCS

CONFIGS = ("default:", "paper:preset=paper", "scholtes:method=scholtes")
FIGURES = ("profile_relative", "profile_absolute", "lpec_vs_nlp_time", "milp_nodes_histogram")


def all_methods(bench: Bench) -> str:
    def run(*words: str) -> str:
        return subprocess.check_output(words, cwd=bench.folder, text=True)

    run("mpecopt-models", "write", "models")
    configs = [f"--config={config}" for config in CONFIGS]
    limits = "--timelim=20", f"--jobs={JOBS}"
    run("mpecopt-batch", "run", "models", "--out=results.csv", *limits, *configs)
    summary = run("mpecopt-batch", "report", "results.csv", "--out=figures").split("\n\n")[0]
    for name in FIGURES:
        shutil.copy(bench.folder / "figures" / f"{name}.png", DOCS / "figures")
    return f"```text\n{summary.rstrip()}\n```"

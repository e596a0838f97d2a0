"""The command `mpecopt-batch`."""

import math
import os
from contextlib import AbstractContextManager
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import click

import mpecopt
from ampl_driver.protocol.keywords import ENVIRONMENT_VARIABLE
from mpecopt_cli.batch.config import parse_configs
from mpecopt_cli.batch.dispatch import run_batch
from mpecopt_cli.batch.messages import BatchError, missing_extra, note
from mpecopt_cli.batch.profiles import unfinished_models
from mpecopt_cli.batch.summary import summary
from mpecopt_cli.batch.table import read_table
from mpecopt_cli.batch.workers import Workers, local_workers
from mpecopt_cli.wording import counted

# Without a limit, one stuck model would hold up a batch for good.
DEFAULT_TIMELIM = 600.0


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(mpecopt.__version__, prog_name="mpecopt-batch")
def main() -> None:
    """Run mpecopt on many models, and compare its configurations."""


@main.command()
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="TABLE.csv",
    help="The table of runs. One that exists is completed.",
)
@click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many runs at once.  [default: one for each core, or each thread of the cluster]",
)
@click.option(
    "--timelim",
    type=click.FloatRange(min=0),
    default=DEFAULT_TIMELIM,
    metavar="SECONDS",
    help=f"Wall-clock limit of each run.  [default: {DEFAULT_TIMELIM:g}]",
)
@click.option(
    "--config",
    "configs",
    multiple=True,
    metavar="'LABEL:keyword=value ...'",
    help="A configuration, in the keywords of `mpecopt -=`. Give it once for each.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
def run(
    paths: tuple[Path, ...],
    out: Path,
    jobs: int | None,
    timelim: float,
    configs: tuple[str, ...],
    scheduler: str | None,
) -> None:
    """Run every configuration on every model.

    Each PATH is an .nl file, or a folder that is searched for them. Rows are saved as they
    finish, and the same command resumes a batch that was stopped.
    """
    if math.isnan(timelim):
        raise click.BadParameter("nan is not a number of seconds.", param_hint="--timelim")
    parsed = parse_configs(configs, timelim)
    if os.environ.get(ENVIRONMENT_VARIABLE, "").strip():
        note(f"a batch ignores ${ENVIRONMENT_VARIABLE}. Give its keywords with --config.")
    click.echo(summary(run_batch(paths, parsed, out, partial(_workers, scheduler, jobs))))


@main.command()
@click.argument("table", metavar="TABLE.csv", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for the figures. Without it, only the summary is printed.",
)
def report(table: Path, out: Path | None) -> None:
    """Summarise a table, and draw its figures.

    They are the relative and absolute performance profiles, LPEC time against NLP time, and
    the histogram of MILP nodes, each as PDF and PNG.
    """
    rows = read_table(table).rows
    if not rows:
        raise BatchError(f"{table} has no runs yet")
    click.echo(summary(rows))
    if unfinished := unfinished_models(rows):
        note(
            f"not every configuration has run on {counted(len(unfinished), 'model')}, "
            f"such as {min(unfinished)}. The profiles leave those out."
        )
    if out is None:
        return
    if not find_spec("matplotlib"):
        raise missing_extra("drawing the figures", "matplotlib", "plot")
    from mpecopt_cli.batch.figures import write_figures

    try:
        out.mkdir(parents=True, exist_ok=True)
        names = write_figures(rows, out)
    except OSError as error:
        raise BatchError(f"cannot write the figures to {out}: {error.strerror}") from error
    click.echo(f"\nFigures in {out}, as PDF and PNG: {', '.join(names)}")


def _workers(scheduler: str | None, jobs: int | None) -> AbstractContextManager[Workers]:
    if scheduler is None:
        return local_workers(jobs)
    if not find_spec("distributed"):
        raise missing_extra("--scheduler", "Dask", "dask")
    from mpecopt_cli.batch.cluster import cluster_workers

    return cluster_workers(scheduler, jobs)

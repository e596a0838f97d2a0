"""Runs the chosen benchmarks, and writes their tables into the page."""

import os
import shutil
import sysconfig
from pathlib import Path

import click

from benchmarks import bundled, page, refereed, sizes
from benchmarks.bench import Bench

OWN = {
    "bundled": bundled.all_methods,
    "tiny": sizes.tiny,
    "generated": sizes.generated,
    "large": sizes.large,
    "banded": sizes.banded_growth,
}
REFEREED = {
    "macmpec": refereed.macmpec,
    "nosbench": refereed.nosbench,
    "multistart": refereed.multistart,
}
FOLDER = click.Path(file_okay=False, resolve_path=True, path_type=Path)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*REFEREED, *OWN]))
@click.option("--suite", type=FOLDER, help="Holds referee/, macmpec/ and nosbench/.")
@click.option("--out", type=FOLDER, default="build/benchmark", help="For models and raw tables.")
def main(names: tuple[str, ...], suite: Path | None, out: Path) -> None:
    """Run the benchmarks NAMES, or else all that can run, and update docs/benchmarks.md."""
    if suite and not (suite / "referee" / "score.py").is_file():
        raise click.UsageError(f"{suite} has no referee/score.py")
    available = REFEREED | OWN if suite else OWN
    if missing := [name for name in names if name not in available]:
        raise click.UsageError(f"{missing[0]} needs --suite")
    os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    os.environ.pop("mpecopt_options", None)
    for name in names or available:
        shutil.rmtree(folder := out / name, ignore_errors=True)  # or a batch would resume
        folder.mkdir(parents=True)
        text = available[name](Bench(folder, suite))
        page.replace_section(name, text)
        click.echo(f"\n{name}\n{text}\n")


if __name__ == "__main__":
    main()

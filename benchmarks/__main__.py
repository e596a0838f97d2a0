"""Runs the chosen benchmarks, and writes their tables into the page."""

import os
import sysconfig
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks import bundled, closed_loop, page, refereed, sizes
from benchmarks.bench import Bench
from benchmarks.installed import Installed


class Section(NamedTuple):
    measure: Callable[[Bench], str]
    needs: tuple[str, ...] = ()  # options, which are also fields of `Bench`

    def lacks(self, bench: Bench) -> list[str]:
        return [f"--{name}" for name in self.needs if getattr(bench, name) is None]


SECTIONS = {
    "release": Section(refereed.release, ("suite", "release")),
    "scholtes": Section(refereed.scholtes, ("suite",)),
    "field": Section(refereed.field, ("suite", "release")),
    "bundled": Section(bundled.all_methods),
    "large": Section(refereed.large, ("suite",)),
    "disguises": Section(refereed.disguises, ("suite",)),
    "minima": Section(refereed.minima, ("suite",)),
    "tiny": Section(sizes.tiny),
    "banded": Section(sizes.banded_growth),
    "random-200": Section(sizes.random_200),
    "random-4000": Section(sizes.random_4000),
    "closed-loop": Section(closed_loop.warm_against_cold),
}
FOLDER = click.Path(file_okay=False, resolve_path=True, path_type=Path)
EXECUTABLE = click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--suite", type=FOLDER, help="Holds referee/, and a folder for each collection.")
@click.option("--release", type=EXECUTABLE, help="An earlier release's mpecopt, on this Ipopt.")
@click.option("--other-route", type=EXECUTABLE, help="This release's mpecopt on the other route.")
@click.option("--seeds", type=click.IntRange(1), default=1, help="For each disguise.")
@click.option("--out", type=FOLDER, default="build/benchmark", help="For each model's results.")
@click.option("--reuse", is_flag=True, help="Take the runs that an earlier call left in --out.")
@click.option("--only", multiple=True, metavar="PATTERN", help="Try these models; keep the page.")
def main(
    names: tuple[str, ...],
    suite: Path | None,
    release: Path | None,
    other_route: Path | None,
    seeds: int,
    out: Path,
    reuse: bool,
    only: tuple[str, ...],
) -> None:
    """Run the benchmarks NAMES, or else all that can run, and update docs/benchmarks.md."""
    if suite and not (suite / "referee" / "score.py").is_file():
        raise click.UsageError(f"{suite} has no referee/score.py")
    scripts = Path(sysconfig.get_path("scripts"))
    earlier, other = (Installed(each) if each else None for each in (release, other_route))
    bench = Bench(out, Installed(scripts / "mpecopt"), suite, earlier, other, only, seeds, reuse)
    for name in names:
        if lacking := SECTIONS[name].lacks(bench):
            raise click.UsageError(f"{name} needs {' and '.join(lacking)}")
    os.environ["PATH"] = f"{scripts}{os.pathsep}{os.environ['PATH']}"
    for variable in ("mpecopt_options", "PYTHONDONTWRITEBYTECODE"):
        os.environ.pop(variable, None)
    for name in names or [name for name, each in SECTIONS.items() if not each.lacks(bench)]:
        began = time.monotonic()
        text = f"{SECTIONS[name].measure(bench)}\n\nMeasured with {bench.own}, on {page.machine()}."
        click.echo(f"\n{name}, in {time.monotonic() - began:.0f} s\n{text}\n")
        if not only:
            page.replace_section(name, text)


if __name__ == "__main__":
    main()

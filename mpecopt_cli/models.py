"""`mpecopt-models`: list the bundled test problems and write them as .nl files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

import click

from macmpec_models import CATALOGUE, Instance
from mpecopt_cli.batch.best_known import published_text, record_published

if TYPE_CHECKING:
    from macmpec_models.generator import RandomInstance

_folder = click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
_patterns = click.argument("patterns", metavar="[PATTERN]...", nargs=-1)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mpecopt")
def main() -> None:
    """Test problems for mpecopt: Sven Leyffer's MacMPEC collection, and random MPECs."""


@main.command(name="list")
@_patterns
def list_models(patterns: tuple[str, ...]) -> None:
    """Print the MacMPEC models, or those that match a PATTERN.

    A PATTERN is a name or a family, and may hold the wildcards * ? and [].
    """
    rows = [("name", "family", "sense", "best_known")]
    rows += [(x.name, x.family, x.sense, published_text(x) or "-") for x in _select(patterns)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@main.command()
@_folder
@_patterns
def write(folder: Path, patterns: tuple[str, ...]) -> None:
    """Write the MacMPEC models, or those that match a PATTERN, into DIR.

    Each model is NAME.nl, with its names in NAME.row and NAME.col. The published values go to
    best_known.csv. A PATTERN is a name or a family, and may hold the wildcards * ? and [].
    """
    instances = _select(patterns)
    with _reporting_file_errors():
        folder.mkdir(parents=True, exist_ok=True)
        record_published(folder, instances)
        _write_models(folder, instances)


@main.command()
@_folder
@click.option("--pairs", type=int, metavar="N", help="The number of complementarity pairs.")
@click.option(
    "--objective",
    "objectives",
    metavar="NAME",
    multiple=True,
    help="One of the paper's 25, such as Rosenbrock, in any letter case. May be repeated. "
    "Without it, all 25 are written.",
)
@click.option("--seed", type=int, metavar="S", default=1, show_default=True, help="Picks the data.")
@click.option("--suite", is_flag=True, help="The paper's 75 problems, of 200 to 4000 pairs.")
def generate(
    folder: Path, pairs: int | None, objectives: tuple[str, ...], seed: int, suite: bool
) -> None:
    """Write random nonlinear MPECs into DIR, each as OBJECTIVE-PAIRS-seedS.nl.

    They are those of the paper's Appendix D: feasible, and degenerate on purpose.
    """
    if suite and (pairs is not None or objectives):
        raise click.UsageError("--suite sets sizes and objectives: drop --pairs and --objective.")
    if not suite and pairs is None:
        raise click.UsageError("Give --pairs N, or --suite for the paper's 75 problems.")

    from macmpec_models import generator

    if pairs is None:
        instances = generator.suite(seed)
    else:
        names = objectives or generator.OBJECTIVES
        try:
            instances = [generator.RandomInstance(pairs, name, seed) for name in names]
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    with _reporting_file_errors():
        folder.mkdir(parents=True, exist_ok=True)
        _write_models(folder, list(dict.fromkeys(instances)))


def _select(patterns: Sequence[str]) -> list[Instance]:
    for pattern in patterns:
        if not any(_matches(instance, pattern) for instance in CATALOGUE.values()):
            nearest = get_close_matches(pattern.lower(), CATALOGUE, n=1)
            hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
            raise click.UsageError(
                f"No bundled model matches '{pattern}'. {hint}'mpecopt-models list' shows them all."
            )
    return [
        instance
        for instance in CATALOGUE.values()
        if not patterns or any(_matches(instance, pattern) for pattern in patterns)
    ]


def _matches(instance: Instance, pattern: str) -> bool:
    pattern = pattern.lower().removesuffix(".nl")
    return fnmatchcase(instance.name, pattern) or instance.family == pattern


def _write_models(folder: Path, models: "Sequence[Instance | RandomInstance]") -> None:
    from tqdm import tqdm

    from macmpec_models.nl_file import consume_into_nl

    # disable=None draws the bar only at a terminal.
    with tqdm(models, unit="model", leave=False, disable=None) as progress:
        for model in progress:
            progress.set_postfix_str(model.name)
            consume_into_nl(model.build(), folder / f"{model.name}.nl")
    if len(models) == 1:
        click.echo(f"Wrote {click.format_filename(folder / models[0].name)}.nl")
    else:
        click.echo(f"Wrote {len(models)} models to {click.format_filename(folder)}")


@contextmanager
def _reporting_file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise click.ClickException(f"cannot write {error.filename}: {error.strerror}") from None

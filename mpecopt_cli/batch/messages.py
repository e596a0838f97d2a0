"""How a batch speaks to its user: an error ends the command, and a note does not."""

import sys

import click
from tqdm import tqdm


class BatchError(click.ClickException):
    """A fault that the user can mend. click prints it without a traceback."""


def note(text: str) -> None:
    tqdm.write(f"Note: {text}", file=sys.stderr)  # above the progress bar, where there is one


def missing_extra(purpose: str, package: str, extra: str) -> BatchError:
    return BatchError(f"{purpose} needs {package}. Install it with: pip install 'mpecopt[{extra}]'")

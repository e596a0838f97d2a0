"""An installed `mpecopt` executable, and the route and the Ipopt that it has."""

import os
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import click

CHECKOUT = Path(__file__).parents[1]
_ASK = "from mpecopt.nlp.build import build_in_use; print(build_in_use())"


@dataclass(frozen=True)
class Installed:
    executable: Path

    def command(self, *keywords: str) -> list[str]:
        return [str(self.executable), "{nl}", "-AMPL", *keywords]

    @property
    def route(self) -> str:
        return "conda-forge" if (self.executable.parents[1] / "conda-meta").is_dir() else "pip"

    @cached_property
    def name(self) -> str:
        """Such as "mpecopt 0.2.0"."""
        return " ".join(_output(self.executable, "-v").split()[:2])

    @cached_property
    def ipopt(self) -> str:
        """The checkout's code asks in that environment, since release 0.1.0 cannot tell."""
        python = self.executable.with_name("python")
        only_cyipopt = {"MPECOPT_IPOPT": "cyipopt"} if self.name.endswith(" 0.1.0") else {}
        return _output(python, "-c", _ASK, PYTHONPATH=str(CHECKOUT), **only_cyipopt)

    def __str__(self) -> str:
        return f"{self.name} on the {self.route} route ({self.ipopt})"


def _output(*command: str | Path, **variables: str) -> str:
    try:
        return subprocess.check_output(command, text=True, env=os.environ | variables).strip()
    except (OSError, subprocess.CalledProcessError) as error:
        raise click.ClickException(f"cannot run {command[0]}: {error}") from None

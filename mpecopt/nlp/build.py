"""Which Ipopt is used, and which versions of it and of MUMPS that is."""

import os
import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpecopt.nlp import c_interface

CHOICE_VARIABLE = "MPECOPT_IPOPT"
# The oldest that was measured to be fast. MUMPS 5.5 spends most of its time on tiny fronts.
FAST_MUMPS = (5, 7)
HOW_TO_SPEED_UP = (
    "This MUMPS is old, and a current one takes about half the time on large models. "
    f"To get it: pip install --upgrade casadi, and set {CHOICE_VARIABLE}=casadi."
)


@dataclass(frozen=True)
class Build:
    source: str  # "cyipopt" or "casadi"
    ipopt: str | None  # a version is None where Ipopt does not tell it
    mumps: str | None

    @property
    def slow(self) -> bool:
        if self.mumps is None:
            return _numbers(self.ipopt or "3.14") < (3, 14)  # those were built with an old MUMPS
        return _numbers(self.mumps) < FAST_MUMPS

    def __str__(self) -> str:
        ipopt = f"Ipopt {self.ipopt}" if self.ipopt else "Ipopt"
        return f"{ipopt} with MUMPS {self.mumps}" if self.mumps else ipopt


@cache
def binding() -> Any:
    """The module `cyipopt`, or `c_interface`, which stands in for it.

    Whoever installed the official cyipopt chose its Ipopt. The repackaged `cyipopt-wheels` has an
    old MUMPS, so it comes last.
    """
    choice = os.environ.get(CHOICE_VARIABLE, "").strip().lower()
    if choice not in ("", "cyipopt", "casadi"):
        raise ImportError(f"{CHOICE_VARIABLE} must be cyipopt or casadi, not {choice!r}")
    cyipopt = find_spec("cyipopt")
    site = Path(cyipopt.origin).parents[1] if cyipopt and cyipopt.origin else None
    official = site is not None and not any(site.glob("cyipopt_wheels-*"))
    preferred = ["cyipopt", "casadi"] if official else ["casadi", "cyipopt"]
    cause = ""
    for source in [choice] if choice else preferred:
        if source == "casadi" and c_interface.library():
            return c_interface
        if source == "cyipopt" and cyipopt:
            try:
                return import_module("cyipopt")
            except ImportError as error:  # its Ipopt has gone, or clashes with a loaded library
                cause = f" (cyipopt: {error})"
    wanted = f" in {choice}, which {CHOICE_VARIABLE} asks for" if choice else ""
    raise ImportError(
        f"no Ipopt could be loaded{wanted}{cause}. `pip install casadi` provides one, "
        "and so does `conda install -c conda-forge cyipopt`."
    )


@cache
def build_in_use() -> Build:
    """Takes about two milliseconds, the first time."""
    ipopt, mumps = (
        re.search(name + r" (\d+(?:\.\d+)+)", _banner()) for name in ("version", "MUMPS")
    )
    source = "casadi" if binding() is c_interface else "cyipopt"
    return Build(source, ipopt[1] if ipopt else None, mumps[1] if mumps else None)


@cache
def _banner() -> str:
    """Ipopt names its linear solver's version only in the log of a solve."""
    import tempfile

    none, one, nowhere = np.zeros(0), np.ones(1), (np.zeros(0, np.intp),) * 2
    callbacks = SimpleNamespace(
        objective=lambda _: 0.0,
        gradient=np.zeros_like,
        constraints=lambda _: none,
        jacobian=lambda _: none,
        jacobianstructure=lambda: nowhere,
        intermediate=lambda *_: False,
    )
    try:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log")
            probe = binding().Problem(1, 0, callbacks, -one, one, none, none)
            quiet = {"print_level": 0, "sb": "yes", "option_file_name": ""}
            for name, value in {**quiet, "output_file": str(log), "file_print_level": 5}.items():
                probe.add_option(name, value)
            probe.solve(np.zeros(1))
            probe.close()
            lines = log.read_text(errors="replace").splitlines()
    except OSError:
        return ""
    return next((line for line in lines if line.startswith("This is Ipopt")), "")


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))

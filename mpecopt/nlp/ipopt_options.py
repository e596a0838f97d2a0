"""The user's options for Ipopt, tried on a tiny program before any real one."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.ipopt import ALWAYS, Callbacks, cyipopt
from mpecopt.nlp.stall import StallMonitor
from mpecopt.nlp.tuning import Settings
from mpecopt.options import OptionError, unknown_option

CANNOT_START = -10  # this status, and each below it, is an error of the set-up
STDOUT = 1


def typed_settings(given: Settings) -> Settings:
    """Each in the type that Ipopt wants. Raises OptionError for what Ipopt will not start with."""
    typed = {name: _typed(name, value) for name, value in given.items()}
    if (path := str(typed.get("option_file_name", ""))) and not os.path.isfile(path):
        raise OptionError(f"ipopt_option_file_name: there is no file {path}")
    if "mu_init" in typed:  # which acts under no other strategy
        typed.setdefault("mu_strategy", "monotone")
    if typed and (reason := _refusal(typed)) is not None:
        if solver := typed.get("linear_solver"):
            loading: Settings = {
                k: typed[k] for k in ("linear_solver", "hsllib", "pardisolib") if k in typed
            }
            if _refusal(loading) is not None:
                raise OptionError(f"ipopt_linear_solver: this build of Ipopt cannot load {solver}")
        needed = [name for name in typed if _refusal({**typed, name: None}) is None] or list(typed)
        named = " ".join(f"ipopt_{name}={typed[name]}" for name in needed)
        raise OptionError(f"Ipopt cannot start with {named}: {reason}")
    return typed


def _typed(name: str, value: str | int | float) -> str | int | float:
    probe = _probe({})
    probe.solve(np.zeros(1))  # Ipopt complains aloud until a first solve has applied print_level
    for reading in _readings(str(value)):
        with suppress(TypeError, OverflowError, ValueError):
            probe.add_option(name, reading)
            return reading
    if name in (names := _option_names()):
        raise OptionError(f"Ipopt does not accept {value!r} for ipopt_{name}")
    raise unknown_option(name, names, prefix="ipopt_")


def _readings(text: str) -> Iterator[str | int | float]:
    """AMPL's drivers take 1e3 for an integer, and Fortran's 1d-8."""
    with suppress(ValueError):
        number = float(re.sub("[dD]", "e", text))
        yield from (int(number), number) if number.is_integer() else (number,)
    yield text


def _refusal(settings: Mapping[str, Any]) -> str | None:
    """Ipopt's own words, if it will not start. A value of None leaves an option out."""
    given = {name: value for name, value in settings.items() if value is not None}
    with tempfile.TemporaryFile() as said:
        with _printing_to(said):
            probe = _probe({**given, "max_iter": 1, "print_level": 2})
            status = probe.solve(np.zeros(1))[1]["status"]
            probe.close()
        said.seek(0)
        words = " ".join(said.read().decode(errors="replace").split())
    if status > CANNOT_START:
        return None
    words = re.sub(r".*Exception message: |\s*EXIT:.*", "", words)
    return words.rstrip(".")[:300] or f"it gives no reason, only its code {status}"


@contextmanager
def _printing_to(file: IO[bytes]) -> Iterator[None]:
    """Ipopt tells why it refuses only on the standard output."""
    with suppress(OSError, AttributeError, ValueError):
        sys.stdout.flush()
    try:
        saved = os.dup(STDOUT)
    except OSError:  # there is none
        yield
        return
    try:
        os.dup2(file.fileno(), STDOUT)
        yield
    finally:
        os.dup2(saved, STDOUT)
        os.close(saved)


def _probe(settings: Settings) -> Any:
    """Minimise z² with one row, so that Ipopt sets up all that a real program needs."""
    one, first = np.ones(1), (np.zeros(1, np.intp), np.zeros(1, np.intp))
    nlp = Nlp(
        lower=-one,
        upper=one,
        row_lower=one / 2,
        row_upper=one,
        objective=lambda z: float(z @ z) / 2,
        gradient=np.copy,
        rows=np.copy,
        jacobian=np.ones_like,
        hessian=lambda _z, weight, _y: weight * one,
        jacobian_structure=first,
        hessian_structure=first,
    )
    callbacks = Callbacks(nlp, np.inf, StallMonitor())
    probe = cyipopt.Problem(1, 1, callbacks, nlp.lower, nlp.upper, nlp.row_lower, nlp.row_upper)
    for name, value in {**ALWAYS, "max_iter": 0, **settings}.items():
        probe.add_option(name, value)
    return probe


def _option_names() -> list[str]:
    """Ipopt lists its options only into a file."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "options")
        settings = {"output_file": path, "print_options_documentation": "yes"}
        probe = _probe({**settings, "file_print_level": 5})
        probe.solve(np.zeros(1))
        probe.close()
        with open(path, errors="replace") as listing:
            return re.findall(r"^([a-z]\w+) .*\(", listing.read(), re.MULTILINE)

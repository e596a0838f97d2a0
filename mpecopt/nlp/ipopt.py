"""Solves a smooth program with Ipopt. The only importer of cyipopt."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.build import binding
from mpecopt.nlp.iterate import Iterate, NlpStatus
from mpecopt.nlp.patience import Watch
from mpecopt.options import OptionError, unknown_option
from mpecopt.problem import EvaluationError, Indices, Vector

cyipopt = binding()

Settings = Mapping[str, str | int | float]

ALWAYS: Settings = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt changes nothing
    "bound_relax_factor": 0.0,  # relaxed bounds would take log and sqrt outside their domain
}
STATUSES = {
    0: NlpStatus.SOLVED,
    1: NlpStatus.SOLVED,
    2: NlpStatus.INFEASIBLE,
    4: NlpStatus.DIVERGED,
    6: NlpStatus.SOLVED,
    -13: NlpStatus.UNDEFINED,
}
CANNOT_START = -10  # this status, and each below it, is an error of the set-up


class _Callbacks:
    """An Nlp under the names that cyipopt looks for."""

    def __init__(self, nlp: Nlp, deadline: float, watch: Watch) -> None:
        self._nlp, self._deadline, self._watch = nlp, deadline, watch
        self.iterations, self._last_rows = 0, np.zeros(len(nlp.row_lower))
        self.error: BaseException | None = None
        self.objective = self._guarded(nlp.objective)
        self.gradient = self._guarded(nlp.gradient)
        self.constraints = self._guarded(self._rows)
        self.jacobian = self._guarded(nlp.jacobian)
        self.hessian = self._guarded(lambda z, y, weight: nlp.hessian(z, weight, y))

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._nlp.jacobian_structure

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._nlp.hessian_structure

    def intermediate(self, restoring: int, iteration: int, *_more: float) -> bool:
        self.iterations = iteration
        if self._watch.active:
            # Ipopt's own figure also counts how far its slacks lag behind rows that hold.
            nlp, rows = self._nlp, self._last_rows
            violation = np.maximum(nlp.row_lower - rows, rows - nlp.row_upper).max(initial=0.0)
            self._watch.see(iteration, float(violation), bool(restoring))
        return not (self._watch.status or self.error) and time.monotonic() < self._deadline

    def _rows(self, z: Vector) -> Vector:
        self._last_rows = self._nlp.rows(z)
        return self._last_rows

    def _guarded(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except EvaluationError:
                pass
            except BaseException as error:  # noqa: BLE001  (cyipopt would lose the Hessian's)
                self.error = self.error or error
            raise cyipopt.CyIpoptEvaluationError

        return call


def solve(
    nlp: Nlp, start: Iterate, settings: Settings, deadline: float, watch: Watch | None = None
) -> Iterate:
    """The start is cut or padded with zeros to the program's size."""
    n, m = len(nlp.lower), len(nlp.row_lower)
    if (nlp.lower > nlp.upper).any():
        return Iterate(_fitted(start.z, n), status=NlpStatus.INFEASIBLE)
    padded = _with_freedom(nlp)
    size = len(padded.lower)
    watch = watch or Watch()
    callbacks = _Callbacks(padded, deadline, watch)
    problem = cyipopt.Problem(
        size, m, callbacks, padded.lower, padded.upper, nlp.row_lower, nlp.row_upper
    )
    for name, value in {**ALWAYS, **settings}.items():
        problem.add_option(name, value)
    duals = {}
    if start.multipliers is not None and start.bound_multipliers is not None:
        zl, zu = (_fitted(side, size) for side in start.bound_multipliers)
        duals = {"lagrange": _fitted(start.multipliers, m), "zl": zl, "zu": zu}
    with np.errstate(over="ignore", invalid="ignore"):  # Ipopt backs off from what overflows
        z, info = problem.solve(
            np.clip(_fitted(start.z, size), padded.lower, padded.upper), **duals
        )
    problem.close()
    if callbacks.error:
        raise callbacks.error
    return Iterate(
        np.clip(z[:n], nlp.lower, nlp.upper),
        info["mult_g"],
        np.stack([info["mult_x_L"][:n], info["mult_x_U"][:n]]),
        watch.status or STATUSES.get(info["status"], NlpStatus.STALLED),
        callbacks.iterations,
    )


def _fitted(values: Vector, size: int) -> Vector:
    return np.concatenate([values[:size], np.zeros(max(size - len(values), 0))])


def _with_freedom(nlp: Nlp) -> Nlp:
    """Adds idle variables until the free ones outnumber the equations.

    Otherwise Ipopt refuses the program or ignores its objective, although the equations of a
    branch are often dependent and leave room to move.
    """
    n = len(nlp.lower)
    if len(nlp.row_lower) and not len(nlp.jacobian_structure[0]):  # Ipopt refuses that too
        first = np.zeros(1, np.intp)
        nlp = replace(nlp, jacobian=lambda _: np.zeros(1), jacobian_structure=(first, first))
    idle = int((nlp.row_lower == nlp.row_upper).sum() - (nlp.lower < nlp.upper).sum()) + 1
    if idle <= 0:
        return nlp
    rows, columns = nlp.hessian_structure
    added = n + np.arange(idle)
    return replace(
        nlp,
        lower=np.concatenate([nlp.lower, np.full(idle, -np.inf)]),
        upper=np.concatenate([nlp.upper, np.full(idle, np.inf)]),
        objective=lambda z: nlp.objective(z[:n]) + float(z[n:] @ z[n:]) / 2,
        gradient=lambda z: np.concatenate([nlp.gradient(z[:n]), z[n:]]),
        rows=lambda z: nlp.rows(z[:n]),
        jacobian=lambda z: nlp.jacobian(z[:n]),
        hessian=lambda z, weight, y: np.concatenate(
            [nlp.hessian(z[:n], weight, y), np.full(idle, weight)]
        ),
        hessian_structure=(np.concatenate([rows, added]), np.concatenate([columns, added])),
    )


def typed_settings(given: Settings) -> Settings:
    """The user's options, each in the type that Ipopt wants. Raises OptionError for a bad one."""
    typed = {}
    for name, value in given.items():
        probe = _solved_probe({})
        for reading in _readings(str(value)):
            with suppress(TypeError, OverflowError, ValueError):
                probe.add_option(name, reading)
                typed[name] = reading
                break
        else:
            if name in (names := _option_names()):
                raise OptionError(f"Ipopt does not accept {value!r} for ipopt_{name}")
            raise unknown_option(name, names, prefix="ipopt_")
    if (path := str(typed.get("option_file_name", ""))) and not os.path.isfile(path):
        raise OptionError(f"ipopt_option_file_name: there is no file {path}")
    if (solver := typed.get("linear_solver")) and not _has_linear_solver(typed):
        raise OptionError(f"ipopt_linear_solver: this build of Ipopt cannot load {solver}")
    return typed


def _has_linear_solver(settings: Settings) -> bool:
    wanted = {k: v for k, v in settings.items() if k in ("linear_solver", "hsllib", "pardisolib")}
    return bool(_solved_probe(wanted).solve(np.zeros(1))[1]["status"] > CANNOT_START)


def _readings(text: str) -> list[str | int | float]:
    readings: list[str | int | float] = []
    for kind in (int, float):
        with suppress(ValueError):
            readings.append(kind(text))
    return [*readings, text]


def _solved_probe(settings: Settings) -> Any:
    """Ipopt prints its complaints about options until a first solve has applied print_level."""
    none, one = np.zeros(0), np.ones(1)
    nowhere = (np.zeros(0, np.intp), np.zeros(0, np.intp))
    nlp = Nlp(
        lower=-one,
        upper=one,
        row_lower=none,
        row_upper=none,
        objective=lambda _: 0.0,
        gradient=np.zeros_like,
        rows=lambda _: none,
        jacobian=lambda _: none,
        hessian=lambda *_: none,
        jacobian_structure=nowhere,
        hessian_structure=nowhere,
    )
    probe = cyipopt.Problem(1, 0, _Callbacks(nlp, np.inf, Watch()), -one, one, none, none)
    for name, value in {**ALWAYS, "max_iter": 0, **settings}.items():
        probe.add_option(name, value)
    probe.solve(np.zeros(1))
    return probe


def _option_names() -> list[str]:
    """Ipopt lists its options only into a file."""
    import re
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "options")
        settings = {"output_file": path, "print_options_documentation": "yes"}
        _solved_probe({**settings, "file_print_level": 5}).close()
        with open(path, errors="replace") as listing:
            return re.findall(r"^([a-z]\w+) .*\(", listing.read(), re.MULTILINE)

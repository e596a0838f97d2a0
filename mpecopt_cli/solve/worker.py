"""What the supervised process does: read the model, solve it, and report as it goes."""

import ctypes
import os
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import mpecopt
from ampl_driver.errors import InputError, LibraryError
from ampl_driver.protocol.keywords import Settings
from ampl_driver.protocol.start import StartingPoint, starting_from
from ampl_driver.reading.header import NlFile
from ampl_driver.reading.segments import for_later, read_stub
from ampl_driver.transform import library
from ampl_driver.transform.prepared import Outline, prepare, to_problem, why_undefined
from mpecopt.certification.sensitivity.rates import Rates
from mpecopt.log import with_outlev
from mpecopt.nlp.build import Build, build_in_use
from mpecopt.options import OptionError, Options
from mpecopt.problem import Problem
from mpecopt.result import Observers, Progress, Result, Status, Step
from mpecopt_cli.solve import outputs, startup
from mpecopt_cli.solve.rates import asked_change, solve_with_rates


class Final(NamedTuple):
    result: Result


class Remark(NamedTuple):
    text: str


class Crash(NamedTuple):
    summary: str
    traceback: str


Refusal: TypeAlias = InputError | LibraryError | OptionError
Message: TypeAlias = (
    Outline | Build | Remark | Progress | Step | Result | Rates | Final | Crash | Refusal
)


@dataclass(frozen=True)
class SolveJob:
    file: NlFile
    settings: Settings
    start: StartingPoint | None
    deadline: float  # on the monotonic clock, which all processes share
    scratch: Path

    def __call__(self, send: Callable[[Message], None]) -> None:
        last: Message
        try:
            last = Final(self._solve(send))
        except (InputError, LibraryError, OptionError) as refusal:
            last = refusal
        except Exception as error:  # noqa: BLE001  (the best point so far must not be lost)
            summary = " ".join(f"{type(error).__name__} {error}".split())
            last = Crash(f"internal error ({summary})", traceback.format_exc())
        _flush_native_output()
        send(last)

    def _solve(self, send: Callable[[Message], None]) -> Result:
        startup.prepare_process()  # again, for a worker that was not forked
        startup.keep_freed_memory()
        stub, driver = read_stub(self.file), self.settings.driver
        if self.start:
            stub = starting_from(stub, self.start)
        model = prepare(stub, driver.objno, driver.relax_integrality)
        send(model.outline)
        try:
            startup.load_numerics()
        except ImportError as error:
            raise LibraryError(f"the installation is incomplete ({error})") from None
        if driver.outlev or driver.report:
            send(build_in_use())
        if not library.is_available():
            send(Remark(library.WITHOUT_LIBRARY))
        problem = to_problem(model, self.scratch)
        if driver.writemodel:
            _write_model(problem, Path(driver.writemodel))
        again, objective, solve = for_later(stub), model.objective, mpecopt.solve
        change = asked_change(stub)
        del stub, model
        startup.resume_collection()

        observers = Observers(send, send if driver.outlev else None)
        if change:
            result, rates = solve_with_rates(problem, self._options(), observers, change)
            if rates:
                send(rates)
        else:
            result = solve(problem, self._options(), *observers)
        # A point at which only the objective is undefined is still feasible.
        if result.status is Status.UNDEFINED or not result.feasible:
            send(result)  # in case the next step does not return
            if why := why_undefined(again, objective, problem, result.x, self.scratch):
                result = replace(result, detail="\n".join(filter(None, (result.detail, why))))
        return result

    def _options(self) -> Options:
        options = self.settings.options
        options = replace(options, timelim=max(self.deadline - time.monotonic(), 0.0))
        return with_outlev(options, self.settings.driver.outlev)


def _write_model(problem: Problem, path: Path) -> None:
    from mpecopt.reductions.followers.derived import kkt_draft
    from mpecopt.reductions.listing import listing

    try:
        outputs.write_whole(path, listing(kkt_draft(problem, linearised=True)).encode())
    except outputs.OutputError as error:
        raise InputError(str(error)) from None


def _flush_native_output() -> None:
    """The supervisor ends this process as soon as it has the last message."""
    if sys.stdout:
        try:
            sys.stdout.flush()
        except OSError:
            return
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

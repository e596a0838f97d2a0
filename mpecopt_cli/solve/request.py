"""One run of the solver, from its keywords to its files."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ampl_driver.errors import InputError, LibraryError
from ampl_driver.files import find_model, sibling
from ampl_driver.protocol import keywords
from ampl_driver.protocol.keywords import Settings
from ampl_driver.protocol.sol import format_sol
from ampl_driver.protocol.start import StartingPoint, read_start
from ampl_driver.reading.header import NlFile, open_model
from mpecopt.options import OptionError
from mpecopt.result import Status
from mpecopt_cli.solve import outputs
from mpecopt_cli.solve.console import complain, say
from mpecopt_cli.solve.interrupts import Interrupts
from mpecopt_cli.solve.log import CommandLog, show_values
from mpecopt_cli.solve.message import solve_message
from mpecopt_cli.solve.outputs import OutputError
from mpecopt_cli.solve.reply import Collector, Reply
from mpecopt_cli.solve.suffixes import suffixes_of
from mpecopt_cli.solve.supervisor import supervise
from mpecopt_cli.solve.worker import SolveJob
from mpecopt_cli.wording import SOLVER

WRITE_SOL, PRINT_PRIMAL, PRINT_DUAL, NO_MESSAGE = 1, 2, 4, 8  # the ASL's bits of wantsol
SMALL_SOLUTION = 30  # variables: about a screenful
UNUSABLE_FILE, USAGE_ERROR = 1, 2  # exit statuses
AMPL_MESSAGE_OPTION = "solver_msg"  # AMPL puts its options into a solver's environment


@dataclass(frozen=True)
class Request:
    """The command line."""

    stub: str
    assignments: Sequence[str]
    ampl: bool
    write_sol: bool
    echo: bool
    began: float  # on the monotonic clock

    @property
    def sol(self) -> Path:
        return sibling(self.stub, ".sol")

    def wants_sol(self, wantsol: int | None) -> bool:
        return self.ampl or self.write_sol or bool((wantsol or 0) & WRITE_SOL)


def run(request: Request, interrupts: Interrupts) -> int:
    """Returns the exit status, which is 0 for any verdict: clients discard the .sol otherwise."""
    try:
        settings = _read_keywords(request)
        file, start = _open_files(request, settings)
        log = CommandLog(file.path, settings)
        reply = _solve(request, settings, file, start, log, interrupts)
    except (OptionError, InputError, LibraryError, OutputError) as error:
        # Only the advice on getting the library takes several lines. A name may hold a line end.
        complain(
            str(error) if isinstance(error, LibraryError) else " ".join(str(error).splitlines())
        )
        return USAGE_ERROR if isinstance(error, OptionError) else UNUSABLE_FILE

    message = solve_message(reply)
    status = _write_files(request, settings, file, reply, message)
    log.end(reply.result, time.monotonic() - request.began)
    _show(request, settings, reply, message)
    return status


def _read_keywords(request: Request) -> Settings:
    text = os.environ.get(keywords.ENVIRONMENT_VARIABLE, "")
    try:
        settings = keywords.parse(text, request.assignments)
    except OptionError:
        # The last run's answer must not pass for this one's, unless it may be meant as the start.
        typed = " ".join((text, *request.assignments))
        wantsol = re.findall(r"(?i)wantsol\W*(\d\d?)", typed) or [0]
        may_be_start = request.sol.name in typed or re.search(r"(?i)\bstart\b", typed)
        if request.wants_sol(int(wantsol[-1])) and not may_be_start:
            with suppress(OutputError):
                outputs.remove_stale(request.sol)
        raise
    if settings.show_version:
        say(SOLVER)
    # AMPL's `option solver_msg 0;` silences the echo, as in the ASL.
    silenced = re.fullmatch(r"\d*[02468]", os.getenv(AMPL_MESSAGE_OPTION, ""))
    if request.echo and settings.echo and not silenced:
        say("\n".join(settings.echo))
    return settings


def _open_files(request: Request, settings: Settings) -> tuple[NlFile, StartingPoint | None]:
    """Read what the run needs, and make sure that it can write its answer."""
    driver = settings.driver
    start = Path(driver.start) if driver.start else None
    written = []
    if request.wants_sol(driver.wantsol):
        written.append(request.sol)
        if not (start and outputs.same_file(start, request.sol)):
            outputs.remove_stale(request.sol)
    model = find_model(request.stub)
    own = model, request.sol, start, sibling(model, ".col"), sibling(model, ".row")
    for keyword, name in ("report", driver.report), ("writemodel", driver.writemodel):
        if not name:
            continue
        if any(path and outputs.same_file(Path(name), path) for path in (*own, *written)):
            raise OptionError(f"{keyword}={name} would overwrite one of the model's own files")
        written.append(Path(name))
        outputs.remove_stale(Path(name))
    file = open_model(model)
    for path in written:
        outputs.check_writable(path)
    return file, read_start(start, file.header) if start else None


def _solve(
    request: Request,
    settings: Settings,
    file: NlFile,
    start: StartingPoint | None,
    log: CommandLog,
    interrupts: Interrupts,
) -> Reply:
    deadline = request.began + settings.options.timelim
    # The worker makes and removes this folder. It is named here in case the worker dies between.
    try:
        scratch = Path(tempfile.gettempdir(), f"mpecopt-{os.urandom(8).hex()}")
    except OSError:
        raise LibraryError("no temporary folder can be written to; is the disk full?") from None
    collector = Collector(log, start)
    try:
        cut = supervise(
            SolveJob(file, settings, start, deadline, scratch), collector, deadline, interrupts
        )
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return collector.reply(cut, time.monotonic() - request.began)


def _write_files(
    request: Request, settings: Settings, file: NlFile, reply: Reply, message: str
) -> int:
    driver, result, status = settings.driver, reply.result, 0
    if request.wants_sol(driver.wantsol):
        suffixes = suffixes_of(reply, objno := reply.outline.objno)
        code, duals = reply.verdict.code, result.duals.tolist()
        sol = format_sol(file.header, message, code, objno, reply.x, duals, suffixes)
        try:
            outputs.write_whole(request.sol, sol)
        except OutputError as error:
            complain(str(error))
            status = UNUSABLE_FILE
    if driver.report:
        from mpecopt_cli.solve.report import format_report

        try:
            outputs.write_whole(
                Path(driver.report), format_report(file.path, settings, reply, message)
            )
        except OutputError as error:
            complain(str(error))
            # A client would throw a good .sol file away on a nonzero status.
            status = status if request.ampl else UNUSABLE_FILE
    return status


def _show(request: Request, settings: Settings, reply: Reply, message: str) -> None:
    driver, outline = settings.driver, reply.outline
    if request.ampl:
        # AMPL shows the message of the .sol file itself. Pyomo's log would lack the verdict.
        if driver.outlev and AMPL_MESSAGE_OPTION not in os.environ:
            say(message)
        return
    wantsol = driver.wantsol or 0
    is_solution = reply.result.feasible and reply.result.status is not Status.UNDEFINED
    unasked = driver.wantsol is None and driver.outlev and is_solution
    small = len(outline.variable_names) <= SMALL_SOLUTION
    if not wantsol & NO_MESSAGE:
        say(message)
    if wantsol & PRINT_PRIMAL or (unasked and small):
        show_values("variable", "value", outline.variable_names, reply.x)
    elif unasked:
        to_file = "" if request.write_sol else f", or -s to write it to {request.sol}"
        say(f"\nThe solution is large. Add wantsol=2 to print it{to_file}.")
    if wantsol & PRINT_DUAL:
        show_values("constraint", "dual value", outline.row_names, reply.result.duals.tolist())

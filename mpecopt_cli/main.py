"""The entry point of `mpecopt`, which sets its process up before anything slow is imported."""

import os
import sys
from contextlib import suppress

from mpecopt_cli.solve import startup
from mpecopt_cli.solve.interrupts import Interrupts


def main() -> None:
    interrupts = Interrupts()  # first, so that an early Ctrl-C is answered with a .sol file too
    startup.prepare_process()
    from mpecopt_cli.solve.command import command

    try:
        command.main(prog_name="mpecopt", windows_expand_args=False, obj=interrupts)
    except SystemExit as stop:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
        os._exit(int(stop.code or 0))  # tearing down the interpreter takes as long as a small solve

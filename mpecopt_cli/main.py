"""The entry point of `mpecopt`, which sets its process up before anything slow is imported."""

from mpecopt_cli.solve import startup
from mpecopt_cli.solve.interrupts import Interrupts


def main() -> None:
    interrupts = Interrupts()  # first, so that an early Ctrl-C is answered with a .sol file too
    startup.prepare_process()
    from mpecopt_cli.solve.command import command

    try:
        command.main(prog_name="mpecopt", windows_expand_args=False, obj=interrupts)
    except SystemExit as stop:
        startup.leave(int(stop.code or 0))

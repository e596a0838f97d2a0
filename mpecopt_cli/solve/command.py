"""The `mpecopt` command. It loads the numerics only when there is a model to solve."""

import sys
import time
from collections.abc import Callable
from typing import NoReturn

import click

from mpecopt_cli.solve.console import say
from mpecopt_cli.solve.interrupts import Interrupts
from mpecopt_cli.wording import SOLVER


class _SolverCommand(click.Command):
    """Flags may also follow the stub, as -AMPL does, while a value such as -1e-6 is no flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = {flag for param in self.get_params(ctx) for flag in param.opts if flag[0] == "-"}
        flags: list[str] = []
        others: list[str] = []
        for previous, word in zip(["", *args], args, strict=False):
            (flags if word in known and previous != "--" else others).append(word)
        if "--" in others[1:]:
            others.remove("--")
        return super().parse_args(ctx, flags + others)


def _listing(
    *flags: str, text: Callable[[], str], help: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def show(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            say(text())
            context.exit()

    return click.option(
        *flags, is_flag=True, is_eager=True, expose_value=False, callback=show, help=help
    )


def _keywords() -> str:
    from mpecopt_cli.solve.reference import keyword_listing

    return keyword_listing()


def _codes() -> str:
    from mpecopt_cli.solve.reference import code_listing

    return code_listing()


@click.command(
    "mpecopt",
    cls=_SolverCommand,
    options_metavar="[flags]",
    context_settings={
        "help_option_names": ["-h", "-?", "--help"],
        "allow_interspersed_args": False,
    },
)
@click.argument("stub", metavar="stub[.nl] [-AMPL]")
@click.argument("assignments", nargs=-1, metavar="[keyword=value ...]")
@click.option("-AMPL", "ampl", is_flag=True, help="Answer a client such as AMPL or Pyomo.")
@click.option("-s", "write_sol", is_flag=True, help="Write stub.sol without -AMPL.")
@click.option("-e", "no_echo", is_flag=True, help="Do not echo the keywords.")
@_listing("-=", "keywords", text=_keywords, help="List the keywords with their defaults.")
@_listing("-!", "codes", text=_codes, help="List the result codes.")
@_listing("-v", "--version", text=lambda: SOLVER, help="Show the version.")
@click.pass_obj
def command(
    interrupts: Interrupts,
    stub: str,
    assignments: tuple[str, ...],
    ampl: bool,
    write_sol: bool,
    no_echo: bool,
) -> NoReturn:
    """Solve the MPEC in an AMPL .nl file, and prove that the solution is B-stationary.

    Keywords come from $mpecopt_options and then from the command line, which wins.
    Put -- before a stub whose name begins with a dash.
    """
    began = time.monotonic()
    from mpecopt_cli.solve.request import Request, run

    sys.exit(run(Request(stub, assignments, ampl, write_sol, not no_echo, began), interrupts))

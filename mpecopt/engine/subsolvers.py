"""The user's options for the subsolvers, checked before a solve begins."""

from dataclasses import replace
from functools import lru_cache

from mpecopt.options import OptionError, Options


def with_subsolvers_checked(options: Options) -> Options:
    """Each in the type that its subsolver wants. Raises OptionError for a bad one."""
    if options.lpec_solver == "gurobi":
        try:
            from mpecopt.lpec import gurobi
        except ImportError:
            raise OptionError("lpec_solver=gurobi needs gurobipy: pip install gurobipy") from None
        gurobi.environment()
    if options.highs:
        from mpecopt.lpec import highs

        options = replace(options, highs=highs.typed_settings(options.highs))
    if options.ipopt:
        given = {str(name): _hashable(value) for name, value in options.ipopt.items()}
        options = replace(options, ipopt=_for_ipopt(**given))
    return options


def _hashable(value: object) -> str | int | float:
    return value if isinstance(value, str | int | float) else str(value)


@lru_cache(maxsize=16, typed=True)
def _for_ipopt(**given: str | int | float) -> dict[str, str | int | float]:
    """The check takes a solve for each option, which a controller cannot afford at each step."""
    from mpecopt.nlp.ipopt_options import typed_settings

    return dict(typed_settings(given))

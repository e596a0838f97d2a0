"""AMPL's files and conventions. `read_problem` turns an .nl file into an `mpecopt.Problem`."""

from typing import TYPE_CHECKING, Any

from ampl_driver.errors import InputError, LibraryError

if TYPE_CHECKING:
    from ampl_driver.transform.prepared import read_problem

__all__ = ["InputError", "LibraryError", "read_problem"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that keywords and result codes do not load the numerics.
    if name == "read_problem":
        from ampl_driver.transform.prepared import read_problem

        return read_problem
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

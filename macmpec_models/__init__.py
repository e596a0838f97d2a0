"""Test problems in Pyomo: Sven Leyffer's MacMPEC collection, and MPECs of any size.

Importing the package does not import Pyomo; building or writing a model does.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from macmpec_models.catalogue import CATALOGUE, Instance

if TYPE_CHECKING:
    from macmpec_models.nl_file import write_nl
    from macmpec_models.two_sided_pair import two_sided

__all__ = ["CATALOGUE", "Instance", "two_sided", "write_nl"]

_NEEDS_PYOMO = {"two_sided": "two_sided_pair", "write_nl": "nl_file"}


def __getattr__(name: str) -> object:
    if name not in _NEEDS_PYOMO:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_NEEDS_PYOMO[name]}"), name)

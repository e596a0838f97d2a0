"""The bundled MacMPEC instances: what each is called, how it is built, and its published value.

The values are those that Sven Leyffer publishes with the collection.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

Sense = Literal["min", "max"]


@dataclass(frozen=True)
class Instance:
    """One MacMPEC problem. `best_known` is None if it is infeasible or has no published value."""

    name: str
    family: str
    sense: Sense
    best_known: float | None
    infeasible: bool
    _function: str = field(repr=False)
    _arguments: Mapping[str, Any] = field(repr=False, compare=False)

    def build(self) -> "ConcreteModel":
        """A new Pyomo model, whose variables hold the starting point."""
        family = import_module(f"macmpec_models.families.{self.family.replace('-', '_')}")
        model = getattr(family, self._function)(**self._arguments)
        model.name = self.name
        return model

    def starting_point(self) -> dict[str, float]:
        """The starting value of each variable, by name."""
        from pyomo.environ import Var

        return {x.name: float(x.value) for x in self.build().component_data_objects(Var)}


def _instance(
    name: str,
    builder: str,
    best: float | Literal["infeasible"] | None,
    sense: Sense = "min",
    **arguments: Any,
) -> Instance:
    """`builder` is "family.function", and the function is called with `arguments`."""
    family, function = builder.split(".")
    value = None if best is None or best == "infeasible" else float(best)
    return Instance(name, family, sense, value, best == "infeasible", function, arguments)


def _instances() -> Iterator[Instance]:
    yield _instance("bard1", "bard.bard1", 17)
    yield _instance("bard1m", "bard.bard1", 17, mpeclib=True)
    yield _instance("bard2", "bard.bard2", 6598, "max")
    yield _instance("bard2m", "bard.bard2", -6598, mpeclib=True)
    yield _instance("bard3", "bard.bard3", -12.6787)
    yield _instance("bard3m", "bard.bard3", -12.6787, mpeclib=True)


CATALOGUE: Mapping[str, Instance] = MappingProxyType({each.name: each for each in _instances()})

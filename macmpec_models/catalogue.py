"""The bundled MacMPEC instances: what each is called, how it is built, and its published value.

The values are those that Sven Leyffer publishes with the collection.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

Sense = Literal["min", "max"]
_Published = float | Literal["infeasible"] | None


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
    best: _Published,
    sense: Sense = "min",
    **arguments: Any,
) -> Instance:
    """`builder` is "family.function", and the function is called with `arguments`."""
    family, function = builder.split(".")
    value = None if best is None or best == "infeasible" else float(best)
    return Instance(name, family, sense, value, best == "infeasible", function, arguments)


def _bilevel_programs() -> Iterator[Instance]:
    yield _instance("bard1", "bard.bard1", 17)
    yield _instance("bard1m", "bard.bard1", 17, mpeclib=True)
    yield _instance("bard2", "bard.bard2", 6598, "max")
    yield _instance("bard2m", "bard.bard2", -6598, mpeclib=True)
    yield _instance("bard3", "bard.bard3", -12.6787)
    yield _instance("bard3m", "bard.bard3", -12.6787, mpeclib=True)
    yield _instance("bilevel1", "bilevel.bilevel1", 0)
    yield _instance("bilevel1m", "bilevel.bilevel1", -55, mixed=True)
    yield _instance("bilevel2", "bilevel.bilevel2", -6600)
    yield _instance("bilevel2m", "bilevel.bilevel2", -6600, mixed=True)
    yield _instance("bilevel3", "bilevel.bilevel3", -12.6787)
    yield _instance("bilin", "bilevel.bilin", 18.4, "max")
    yield _instance("dempe", "bilevel.dempe", 28.25)
    yield _instance("desilva", "bilevel.desilva", -1)
    yield _instance("gauvin", "bilevel.gauvin", 20)
    yield _instance("ex9.1.1", "ex9.linear1", -13)
    yield _instance("ex9.1.2", "ex9.linear2", -6.25)
    yield _instance("ex9.1.3", "ex9.linear3", -29.2)
    yield _instance("ex9.1.4", "ex9.linear4", -37)
    yield _instance("ex9.1.5", "ex9.linear5", -1)
    yield _instance("ex9.1.6", "ex9.linear6", -49)
    yield _instance("ex9.1.7", "ex9.linear7", -26)
    yield _instance("ex9.1.8", "ex9.linear8", -3.25)
    yield _instance("ex9.1.9", "ex9.linear9", 3.11111)
    yield _instance("ex9.1.10", "ex9.linear8", -3.25)
    yield _instance("ex9.2.1", "ex9.quadratic1", 17)
    yield _instance("ex9.2.2", "ex9.quadratic2", 100)
    yield _instance("ex9.2.3", "ex9.quadratic3", -55)
    yield _instance("ex9.2.4", "ex9.quadratic4", 0.5)
    yield _instance("ex9.2.5", "ex9.quadratic5", 6)
    yield _instance("ex9.2.6", "ex9.quadratic6", -1)
    yield _instance("ex9.2.7", "ex9.quadratic1", 17)
    yield _instance("ex9.2.8", "ex9.quadratic8", 1.5)
    yield _instance("ex9.2.9", "ex9.quadratic9", 2)


def _academic_examples() -> Iterator[Instance]:
    yield _instance("hs044-i", "inverse-qp.hs044", 15.6178)
    yield _instance("liswet1-050", "inverse-qp.liswet", 0.01399, size=50)
    yield _instance("liswet1-100", "inverse-qp.liswet", 0.01373, size=100)
    yield _instance("liswet1-200", "inverse-qp.liswet", 0.01701, size=200)
    yield _instance("sl1", "inverse-qp.hs021", 0.0001)
    yield _instance("kth1", "one-pair.kth1", 0)
    yield _instance("kth2", "one-pair.kth2", 0)
    yield _instance("kth3", "one-pair.kth3", 0.5)
    yield _instance("ralph1", "one-pair.ralph1", 0)
    yield _instance("ralph2", "one-pair.ralph2", 0)
    yield _instance("scale1", "one-pair.scale", 1, factors=(100, 1))
    yield _instance("scale2", "one-pair.scale", 1, weights=(100, 1))
    yield _instance("scale3", "one-pair.scale", 1, factors=(100, 1), weights=(1, 100))
    yield _instance("scale4", "one-pair.scale", 1, factors=(100, 100))
    yield _instance("scale5", "one-pair.scale", 100, weights=(100, 100))
    yield _instance("outrata31", "outrata.outrata", 3.2077, variant=1)
    yield _instance("outrata32", "outrata.outrata", 3.4494, variant=2)
    yield _instance("outrata33", "outrata.outrata", 4.60425, variant=3)
    yield _instance("outrata34", "outrata.outrata", 6.59268, variant=4)
    yield _instance("df1", "qpec.df1", 0)
    yield _instance("flp2", "qpec.flp2", 0)
    yield _instance("jr1", "qpec.jr", 0.5, target=(1, 0))
    yield _instance("jr2", "qpec.jr", 0.5, target=(0, 1))
    yield _instance("qpec1", "qpec.qpec", 80, x_target=-1, y_target=-2)
    yield _instance("qpec2", "qpec.qpec", 45, x_target=1, y_target=2)
    yield _instance("scholtes1", "scholtes.exponential", 2, target=2.5, weight=1)
    yield _instance("scholtes2", "scholtes.exponential", 15, target=0, weight=10)
    yield _instance("scholtes3", "scholtes.scholtes3", 0.5)
    yield _instance("scholtes4", "scholtes.scholtes4", -3.07336e-07)
    yield _instance("scholtes5", "scholtes.scholtes5", 1)


def _economics() -> Iterator[Instance]:
    markets = {  # capacity, elasticity, best value
        "gnash10": (150, 1.0, -230.823),
        "gnash11": (150, 1.1, -129.912),
        "gnash12": (150, 1.3, -36.9331),
        "gnash13": (150, 1.5, -7.06178),
        "gnash14": (150, 1.7, -0.179046),
        "gnash15": (50, 1.0, -354.699),
        "gnash16": (40, 1.1, -241.442),
        "gnash17": (30, 1.3, -90.7491),
        "gnash18": (25, 1.5, -25.6982),
        "gnash19": (20, 1.7, -6.11671),
    }
    for name, (capacity, elasticity, best) in markets.items():
        market: dict[str, Any] = {"capacity": capacity, "elasticity": elasticity}
        yield _instance(name, "games.gnash", best, mixed=False, **market)
        yield _instance(f"{name}m", "games.gnash", best, mixed=True, **market)
    starts = {"a": (0, 0), "b": (5, 5), "c": (10, 10), "d": (10, 0), "e": (0, 10)}
    for letter, start in starts.items():
        yield _instance(f"nash1{letter}", "games.nash", 7.88861e-30, start=start)
    yield _instance("stackelberg1", "games.stackelberg", -3266.67)
    yield _instance("hakonsen", "taxation.hakonsen", 24.3668, "max")
    yield _instance("taxmcp", "taxation.taxmcp", 0.818705, "max")


def _design() -> Iterator[Instance]:
    yield _instance("bar-truss-3", "bar-truss.bar_truss", 10166.6)
    yield _instance("design-cent-1", "design-cent.disc", 1.86065, "max")
    yield _instance("design-cent-2", "design-cent.upright_ellipse", 3.48382, "max")
    yield _instance(
        "design-cent-21", "design-cent.upright_ellipse", 3.48382, "max", multiplied_out=True
    )
    yield _instance("design-cent-3", "design-cent.ellipse", 3.7237, "max")
    yield _instance("design-cent-31", "design-cent.ellipse", 3.72337, "max", multiplied_out=True)
    yield _instance("design-cent-4", "design-cent.box", 3.0792, "max")


def _membranes() -> Iterator[Instance]:
    """A name ends in c where the domain must be convex, and in p where contact is penalised."""
    meshes = (8, 16, 32)
    incidence_sets = {
        "1": (3.816e-17, 1.206e-16, 2.799e-07),
        "1c": (3.816e-17, 1.206e-16, 9.817e-06),
        "2": (0.004518, 0.003036, 0.001738),
        "2c": (0.005471, 0.003602, 0.002433),
    }
    packagings: dict[str, tuple[_Published, ...]] = {
        "comp1": (0.6, 0.616951, 0.652979),
        "comp1c": (0.6, 0.623043, 0.661443),
        "comp1p": (0.6, 0.616951, 0.652979),
        "comp2": (0.673117, 0.727135, 0.782604),
        "comp2c": (0.673458, 0.727468, 0.782944),
        "comp2p": (0.673117, 0.727134, 0.782604),
        "rig1": (0.787932, 0.826013, 0.850895),
        "rig1c": (0.7883, 0.826498, 0.851641),
        "rig1p": (0.787932, 0.826013, 0.850895),
        "rig2": (0.780404, "infeasible", "infeasible"),
        "rig2c": (0.799306, "infeasible", "infeasible"),
        "rig2p": (0.780404, 1.08514, 1.13589),
        "rig3": (0.735202, 0.800431, None),
        "rig3c": (0.753473, 0.8186, None),
    }
    best: _Published
    for variant, values in incidence_sets.items():
        shape: dict[str, Any] = {"curved": variant[0] == "2", "convex": variant[-1] == "c"}
        for n, best in zip(meshes, values, strict=True):
            yield _instance(f"incid-set{variant}-{n}", "incid-set.incid_set", best, n=n, **shape)
    for variant, published in packagings.items():
        case = variant.rstrip("cp")
        shape = {"case": case, "convex": variant[-1] == "c", "penalised": variant[-1] == "p"}
        for n, best in zip(meshes, published, strict=True):
            yield _instance(f"pack-{variant}-{n}", "pack.pack", best, n=n, **shape)


_ALL = chain(_bilevel_programs(), _academic_examples(), _economics(), _design(), _membranes())
CATALOGUE: Mapping[str, Instance] = MappingProxyType(
    {instance.name: instance for instance in sorted(_ALL, key=lambda each: each.family)}
)

"""Pairs within GDP disjuncts, which are refused by name: no GDP transformation can relax one."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, GDP_Error
from pyomo.mpec import Complementarity

from mpecopt.pyomo.pairs import is_pair, part

_TRANSFORMATIONS = ("gdp.bigm", "gdp.hull", "gdp.mbigm", "gdp.binary_multiplication")


def refuse_pairs_within(disjunct: Any) -> None:
    """After mpec.nl or mpec.standard_form, a GDP transformation loses a pair without a word."""
    for pair in _pairs_within(disjunct):
        raise _refusal(pair)


def have_transformations_name_the_pair() -> None:
    """They refuse any other pair themselves, but say neither which it is nor what to do."""
    factory = pyo.TransformationFactory
    for name in _TRANSFORMATIONS:
        factory.register(name, doc=factory.doc(name))(_naming_pairs(factory.get_class(name)))


def _naming_pairs(plain: Any) -> Any:
    class NamingPairs(plain):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            self.handlers.setdefault(Complementarity, _refuse_component)

    return NamingPairs


def _refuse_component(component: Any, *_: Any) -> None:
    for pair in component.values():
        if pair.active:
            raise _refusal(pair)


def _refusal(pair: Any) -> Any:
    return GDP_Error(
        f"the pair {pair.name} lies in a disjunct; apply mpec.simple_disjunction to that disjunct "
        "before any other transformation"
    )


def _became_an_equation(pair: Any) -> bool:
    row = part(pair, "c")
    return pair.ctype is pyo.Block and row is not None and bool(row.equality)


def _pairs_within(block: Any) -> Iterator[Any]:
    if block.ctype is Disjunct:
        indicator = block.binary_indicator_var
        unused = not block.active and block.transformation_block is None
        if unused or (indicator.fixed and not indicator.value):
            return
    elif not block.active:
        return
    elif is_pair(block) and not _became_an_equation(block):
        yield block
    kinds = pyo.Block, Complementarity, Disjunct
    for inner in block.component_data_objects(kinds, descend_into=False):
        yield from _pairs_within(inner)

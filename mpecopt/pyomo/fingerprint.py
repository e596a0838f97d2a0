"""What must stay the same for a model to need no second reading: all but its numbers."""

from collections.abc import Iterator
from operator import is_
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.mpec import Complementarity

from mpecopt.pyomo.expressions import Translator
from mpecopt.pyomo.followers import FollowerData


class Fingerprint:
    """Pyomo's expressions are immutable, so a change shows as another object."""

    def __init__(self, model: Any, translate: Translator) -> None:
        self._named = [*translate.named]
        leaves = *translate.variables, *translate.parameters
        self._variables = [each for each in leaves if each is not None and each.is_variable_type()]
        self._objects = self._of(model)

    def matches(self, model: Any) -> bool:
        objects = self._of(model)
        return len(objects) == len(self._objects) and all(map(is_, objects, self._objects))

    def _of(self, model: Any) -> list[Any]:
        objects = [model, *(each.expr for each in self._named)]
        for variable in self._variables:
            objects += variable.fixed, variable.domain
        for block in model.block_data_objects(active=True):
            objects += block, getattr(block, "_args", None)
            objects += _contents(block)
        return objects


def _contents(block: Any) -> Iterator[Any]:
    if isinstance(block, FollowerData):
        yield from block.component_data_objects(pyo.Var)
        yield from (each for both in block.stated_duals() for each in both)
    for component in block.component_objects(active=True, descend_into=False):
        kind = component.ctype
        if kind is pyo.Suffix:
            yield component
        elif kind is not pyo.Block and issubclass(kind, ActiveComponent):
            for each in component.values():
                if each.active:
                    yield each
                    yield from _statement(each, kind)


def _statement(component: Any, kind: Any) -> Iterator[Any]:
    if kind is Complementarity:
        yield getattr(component, "_args", None)
    elif kind is pyo.SOSConstraint:
        yield from (each for member in component.get_items() for each in member)
    elif kind in (pyo.Constraint, pyo.Objective):
        yield component.expr
        if kind is pyo.Objective:
            yield component.sense
        elif (paired := getattr(component, "_variable", None)) is not None:
            yield from (paired._lb, paired._ub)  # they are the bounds of a `two_sided` block

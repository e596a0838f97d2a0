"""`Follower`, the block that states a lower-level problem, and what a model's followers own."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData, IndexedBlock, ScalarBlock
from pyomo.core.base.constraint import ConstraintData
from pyomo.mpec import Complementarity
from pyomo.mpec.complementarity import ComplementarityData


class FollowerData(BlockData):  # type: ignore[misc]
    def __init__(self, component: Any) -> None:
        BlockData.__init__(self, component)
        self._duals = ComponentMap()  # from a constraint component to a variable component

    def dual(self, constraint: Any) -> Any:
        """The variable that is the dual of one of this follower's constraints, in the sign of
        Pyomo's suffix `dual`. For an indexed constraint it is indexed too."""
        if not isinstance(constraint, pyo.Constraint | ConstraintData):
            name = getattr(constraint, "name", repr(constraint))
            raise ValueError(f"{self.name}.dual takes a constraint, which {name} is not")
        rows = constraint.parent_component()
        if not _lies_within(rows, self):
            raise ValueError(f"{constraint.name} is not declared on the follower {self.name}")
        if rows not in self._duals:
            indices = [rows.index_set()] if rows.is_indexed() else []
            self._duals[rows] = pyo.Var(*indices, dense=not indices)
            name = unique_component_name(rows.parent_block(), f"{rows.local_name}_dual")
            rows.parent_block().add_component(name, self._duals[rows])
        duals = self._duals[rows]
        if not constraint.is_indexed():
            return duals[constraint.index()]
        for index in constraint:
            duals[index]  # creates the entry
        return duals

    def stated_duals(self) -> Iterator[tuple[Any, Any]]:
        """Each constraint whose dual was asked for, or None if it is gone, and that variable."""
        for rows, duals in self._duals.items():
            present = dict(rows.items())  # indexing would run the rule of a deleted row again
            for index, dual in duals.items():
                yield present.get(index), dual


class Follower(pyo.Block):  # type: ignore[misc]
    """A block whose variables are chosen to optimise its objective, subject to its constraints.

    Every other variable is data to it. Several followers play a Nash game.
    """

    _ComponentDataClass = FollowerData

    def __new__(cls, *indices: Any, **_: Any) -> Any:
        if cls is not Follower:
            return super().__new__(cls)
        return super().__new__(IndexedFollower if indices else ScalarFollower)


class ScalarFollower(FollowerData, Follower, ScalarBlock):  # type: ignore[misc]
    def __init__(self, *positional: Any, **arguments: Any) -> None:
        ScalarBlock.__init__(self, *positional, **arguments)
        self._duals = ComponentMap()


class IndexedFollower(Follower, IndexedBlock):  # type: ignore[misc]
    pass


@dataclass
class Ownership:
    """Followers count from 1. What is in none of the maps is the leader's."""

    names: list[str] = field(default_factory=list)
    number: Any = field(default_factory=ComponentMap)  # of a variable, constraint or objective
    row_of_dual: Any = field(default_factory=ComponentMap)  # None if that is not in force


def ownership(followers: list[Any]) -> Ownership:
    """Raises ValueError, with the user's names, for a follower that has no meaning."""
    owned = Ownership()
    for follower in followers:
        owned.row_of_dual.update((dual, row) for row, dual in follower.stated_duals())
    for number, follower in enumerate(followers, 1):
        owned.names.append(follower.name)
        for component in _own_components(follower, owned.row_of_dual):
            if owned.number.setdefault(component, number) != number:
                other = owned.names[owned.number[component] - 1]
                raise ValueError(
                    f"{component.name} belongs to two followers, {other} and {follower.name}"
                )
    for dual, row in owned.row_of_dual.items():
        if row is not None and row not in owned.number:
            owned.row_of_dual[dual] = None
    return owned


def _own_components(follower: Any, duals: Any) -> list[Any]:
    def active(kind: Any) -> list[Any]:
        return list(follower.component_data_objects(kind, active=True))

    for each in active((pyo.Block, Complementarity, pyo.SOSConstraint)):
        if isinstance(each, FollowerData):
            raise ValueError(
                f"the follower {each.name} lies within the follower {follower.name}, "
                "but there can be only two levels"
            )
        marked = hasattr(getattr(each, "c", None), "_complementarity")
        if marked or isinstance(each, ComplementarityData) or each.ctype is pyo.SOSConstraint:
            raise ValueError(
                f"the follower {follower.name} has {each.name}, but a follower can have "
                "neither pairs nor SOS sets"
            )
    objectives = active(pyo.Objective)
    if len(objectives) != 1:
        found = " and ".join(each.name for each in objectives) or "none"
        raise ValueError(
            f"the follower {follower.name} needs exactly one active objective, but has {found}"
        )
    variables = [each for each in active(pyo.Var) if each not in duals]
    if all(each.fixed for each in variables):
        advice = "deactivate it" if variables else "declare its variables on it"
        raise ValueError(f"the follower {follower.name} has no free variable; {advice}")
    return [*variables, *active(pyo.Constraint), *objectives]


def _lies_within(component: Any, block: Any) -> bool:
    while component is not None and component is not block:
        component = component.parent_block()
    return component is block

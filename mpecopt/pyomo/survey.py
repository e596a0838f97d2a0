"""The active parts of a user's model, gathered without changing it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity
from pyomo.mpec.complementarity import ComplementarityData

from mpecopt.pyomo.disjuncts import refuse_pairs_within
from mpecopt.pyomo.followers import FollowerData, Ownership, ownership
from mpecopt.pyomo.pairs import Pair, is_pair, part, read_marked_row, read_pair
from mpecopt.pyomo.transformations import refuse_pairs_left_behind

_KNOWN = (pyo.Block, Complementarity, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix)
# The equations by which mpec.nl and mpec.standard_form define variables of their own.
_DEFINITIONS = {"bc": "bv", "e": "v", "ve": "v"}


@dataclass
class Parts:
    objectives: list[Any] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)
    ordered_sets: list[Any] = field(default_factory=list)
    suffixes: list[Any] = field(default_factory=list)  # outer blocks first
    pairs: list[Pair] = field(default_factory=list)
    # The variables that a transformation has added to a pair, each with what it stands for.
    helpers: list[tuple[Any, Any]] = field(default_factory=list)
    owned: Ownership = field(default_factory=Ownership)


def survey(model: Any) -> Parts:
    """Raises an error with the component's name for what cannot be sent to the solver."""
    parts, marked, followers = Parts(), list[Any](), list[Any]()
    outer = model
    while (outer := outer.parent_block()) is not None:
        refuse_pairs_left_behind(outer)
    for block in model.block_data_objects(active=True):
        for disjunct in block.component_data_objects(Disjunct, descend_into=False):
            refuse_pairs_within(disjunct)
        _refuse_unknown(block)
        refuse_pairs_left_behind(block)
        if isinstance(block, FollowerData):
            followers.append(block)
        parts.objectives += _active(block, pyo.Objective)
        parts.ordered_sets += _active(block, pyo.SOSConstraint)
        parts.suffixes += block.component_objects(pyo.Suffix, active=True, descend_into=False)
        parts.pairs += map(read_pair, filter(_is_in_force, _active(block, Complementarity)))
        if transformed := _is_in_force(block):
            parts.pairs.append(read_pair(block))
        parts.helpers += _helpers(block)
        own_row = part(block, "c") if transformed else None
        for row in _active(block, pyo.Constraint):
            if row is not own_row:
                (marked if hasattr(row, "_complementarity") else parts.constraints).append(row)
    # A Reference shows a component in a second block.
    parts.constraints = _distinct(parts.constraints)
    parts.owned = ownership(_distinct(followers))
    parts.objectives = sorted(_distinct(parts.objectives), key=parts.owned.number.__contains__)
    if marked := [row for row in _distinct(marked) if not _is_in_force(row.parent_block())]:
        variables = {id(each): each for each in model.model().component_data_objects(pyo.Var)}
        parts.pairs += (read_marked_row(row, variables[row._vid]) for row in marked)
    return parts


def _active(block: Any, kind: Any) -> list[Any]:
    return list(block.component_data_objects(kind, active=True, descend_into=False))


def _distinct(components: list[Any]) -> list[Any]:
    return list({id(each): each for each in components}.values())


def _is_in_force(block: Any) -> bool:
    """A pair that a transformation has made a Block can be switched off through its row too."""
    if not is_pair(block):
        return False
    row = part(block, "c")
    return block.ctype is Complementarity or row is None or bool(row.active)


def _helpers(block: Any) -> Iterator[tuple[Any, Any]]:
    row = block.component("c")
    if isinstance(block, ComplementarityData) or hasattr(row, "_complementarity"):
        for equation_name, variable_name in _DEFINITIONS.items():
            equation, variable = block.component(equation_name), block.component(variable_name)
            if getattr(equation, "ctype", None) is pyo.Constraint and not equation.is_indexed():
                others = [each for each in equation.expr.args if each is not variable]
                if len(others) == 1:
                    yield variable, others[0]


def _refuse_unknown(block: Any) -> None:
    for component in block.component_objects(active=True, descend_into=False):
        kind = component.ctype
        if not issubclass(kind, ActiveComponent) or kind in _KNOWN:
            continue
        if any(each.active for each in component.values()):
            gdp = kind in (Disjunct, Disjunction)
            advice = "a GDP transformation such as gdp.bigm" if gdp else "a transformation"
            raise ValueError(
                f"{component.name} is a {kind.__name__}, which must first be turned into "
                f"constraints by {advice}"
            )

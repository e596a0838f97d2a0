"""Bounds that may depend on parameters, so that they can be had at nearby values too."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import native_numeric_types

from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.problem import Vector
from mpecopt.pyomo.expressions import Translator

_ABSENT = -math.inf, math.inf


class Bounds:
    """From a lower and an upper bound for each entry, as Pyomo states them."""

    def __init__(self, stated: Iterable[tuple[Any, Any]], translate: Translator) -> None:
        numbers: list[float] = []
        self._moving: dict[tuple[int, int], Node] = {}  # by side and entry
        for entry, ends in enumerate(stated):
            for side, end in enumerate(ends):
                if end is not None and type(end) not in native_numeric_types:
                    node = translate(end)
                    if node.varies:
                        raise ValueError(f"the bound {end} depends on a variable that is not fixed")
                    if node.op is not Op.NUMBER:
                        self._moving[side, entry] = node
                    numbers.append(node.datum if node.op is Op.NUMBER else math.nan)
                else:
                    numbers.append(_ABSENT[side] if end is None else end)
        self.constants: Vector = np.array(numbers, float).reshape(-1, 2).T  # NaN where it moves

    def at(self, parameters: Vector) -> Vector:
        """The lower bounds and the upper bounds, as two rows."""
        bounds = self.constants.copy()
        if self._moving:
            sides, entries = zip(*self._moving, strict=True)
            bounds[sides, entries] = Values((), parameters).of([*self._moving.values()])
        return bounds


class Domains:
    """The `ends` that the variables' domains set, as two rows, and which are discrete."""

    def __init__(self, variables: list[Any]) -> None:
        domains = [pyo.Reals if each is None else each.domain for each in variables]
        intervals = {id(each): each.get_interval() for each in {id(d): d for d in domains}.values()}
        table = np.array([intervals[id(each)] for each in domains], float)
        for index in np.flatnonzero(~np.isin(table[:, 2], (0, 1))):
            raise ValueError(f"the domain of {variables[index].name} is not an interval")
        self.ends = np.where(np.isnan(table[:, :2]), [-np.inf, np.inf], table[:, :2]).T
        is_binary = (table == (0, 1, 1)).all(axis=1)
        self.binaries = np.flatnonzero(is_binary)
        self.integers = np.flatnonzero((table[:, 2] == 1) & ~is_binary)


def is_looser(side: int, own: float, bound: float, domain: float) -> bool:
    """False if either depends on parameters, and so is NaN."""
    return bool(own >= bound <= domain if side else own <= bound >= domain)

"""The rows, pairs, sets and followers of a model in the graph, for any parameters and bounds."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpecopt.expressions.graph import Node
from mpecopt.expressions.symbolic import LowerLevel, SosSet
from mpecopt.pyomo.bounds import Bounds, Domains, is_looser
from mpecopt.pyomo.expressions import Translator
from mpecopt.pyomo.pairs import Pair, Side
from mpecopt.pyomo.survey import Parts


class Reading:
    """Raises `NotInGraph` for a model that needs the .nl file."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.translate = parts, Translator()
        self.row_keys: list[tuple[Any, ...]] = []  # the components that each row stands for
        self.rows: list[Node] = []
        self.row_names: list[str] = []
        self._row_ends: list[tuple[Any, Any]] = []
        self.stand_ins: dict[int, tuple[str, Side, Node]] = {}  # our own variables
        self.taken: dict[tuple[int, int], float] = {}  # a pair's bound, by side and variable
        self.pairs: dict[int, Pair] = {}  # by their rows
        self.paired: list[int] = []

        self.objective = _leaders_objective(parts)
        self.aim = self.translate(0.0 if self.objective is None else self.objective.expr)
        for row in parts.constraints:
            lower, body, upper = row.to_bounded_expression()
            self._add(row.name, self.translate(body), lower, upper, (row,))
        for pair in parts.pairs:
            self._add_pair(pair)
        self.sets = [self._ordered_set(each) for each in parts.ordered_sets if each.num_variables()]
        self.followers = self._followers()
        if not self.translate.variables:  # with all variables fixed, the rows are still judged
            self._stand_in("idle", Side(0.0, 0.0, 0.0))
        self.row_bounds = Bounds(self._row_ends, self.translate)

    def _add(self, name: str, body: Node, lower: Any, upper: Any, keys: Any = ()) -> None:
        self.rows.append(body)
        self.row_names.append(name)
        self._row_ends.append((lower, upper))
        self.row_keys.append(keys)

    def _add_pair(self, pair: Pair) -> None:
        side = pair.side
        if pair.is_equation and side.kind:
            self._add(f"{pair.name}.e", self.translate(side.body), side.least, side.most)
        if side.kind and not pair.is_equation:
            own = self._own_variable(side)
            self.paired.append(self._stand_in(f"{pair.name}.v", side) if own is None else own)
            self.pairs[len(self.rows)] = pair
        self._add(pair.name, self.translate(pair.row), 0.0, 0.0, pair.keys)

    def _own_variable(self, side: Side) -> int | None:
        """The user's variable, if it can be given the pair's bounds whatever the parameters are."""
        variable, owned = side.body, self.parts.owned
        if not side.is_variable or variable.fixed or not variable.is_continuous():
            return None
        if variable in owned.number or variable in owned.row_of_dual:
            return None
        index, domain = int(self.translate(variable).datum), Domains([variable]).ends[:, 0]
        stated = (variable._lb, variable._ub), (side.least, side.most)
        own, wanted = Bounds(stated, self.translate).constants.T
        taken = {(end, index): wanted[end] for end in (0, 1) if not np.isinf(wanted[end])}
        for (end, _), bound in taken.items():
            is_free = self.taken.get((end, index), bound) == bound
            if not (is_free and is_looser(end, own[end], bound, domain[end])):
                return None
        self.taken |= taken
        return index

    def _stand_in(self, name: str, side: Side) -> int:
        """A variable of our own, which has the side's bounds and equals its body."""
        body, variable = self.translate(side.body), self.translate.new_variable()
        self.stand_ins[variable.datum] = name, side, body
        self._add(f"{name.removesuffix('.v')}.e", variable - body, 0.0, 0.0)
        return int(variable.datum)

    def _column(self, variable: Any) -> int:
        if variable.fixed:
            return self._stand_in(variable.name, Side(variable, variable, variable))
        return int(self.translate(variable).datum)

    def _followers(self) -> list[LowerLevel]:
        owned, translate = self.parts.owned, self.translate
        aims = {owned.number[each]: each for each in self.parts.objectives if each in owned.number}
        nodes = {number: translate(aim.expr) for number, aim in aims.items()}
        row_of = {row: index for index, row in enumerate(self.parts.constraints)}
        rows, variables = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        duals = defaultdict[int, dict[int, int]](dict)
        for dual, row in owned.row_of_dual.items():
            if row is None:  # a constraint that is switched off costs nothing
                self._add(dual.name, translate(dual), 0.0, 0.0)
            else:
                duals[owned.number[row]][row_of[row]] = self._column(dual)
        for lists, components in (rows, row_of), (variables, translate.variables):
            for index, each in enumerate(components):
                lists[owned.number.get(each, 0)].append(index)
        return [
            LowerLevel(
                name=f"the follower {name}",
                objective=partial(nodes.__getitem__, number),
                maximise=not aims[number].is_minimizing(),
                variables=variables[number],
                rows=rows[number],
                duals=duals[number],
            )
            for number, name in enumerate(owned.names, 1)
        ]

    def _ordered_set(self, stated: Any) -> SosSet:
        members = sorted(stated.get_items(), key=lambda item: pyo.value(item[1]))
        return SosSet(stated.level, [self._column(variable) for variable, _ in members])


def _leaders_objective(parts: Parts) -> Any:
    objectives = [each for each in parts.objectives if each not in parts.owned.number]
    if len(objectives) > 1:
        names = " and ".join(each.name for each in objectives)
        raise ValueError(f"the model has several active objectives: {names}")
    return objectives[0] if objectives else None

"""A model with jumps as a family of continuous ones, which differ in bounds and parameters alone.

A *region* holds each switch at one position. Its parameters are the outcomes there, and its bounds
confine a new variable that equals the switch's argument.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpecopt.expressions.affine import affine
from mpecopt.expressions.evaluation import Values
from mpecopt.expressions.graph import Expressions, Node
from mpecopt.expressions.walks import ordered, substituted, variables_of
from mpecopt.problem import Problem, Vector
from mpecopt.reductions.extension import Extension, extent, spread
from mpecopt.reductions.outcomes import Outcomes, steps_of
from mpecopt.reductions.switch import Switch, switches_of

OBJECTIVE = -1  # stands beside the rows' numbers


class Setting(NamedTuple):
    """A switch that a region's functions depend on, as seen from a point."""

    switch: Switch
    position: int
    value: float  # of the argument
    edge: int  # the nearest
    distance: float  # from there, relative to the argument's terms
    others: list[int]  # the other positions at that edge, as far as the bounds allow them
    is_integer: bool  # whether only integer variables move it
    owner: int  # a row that depends on it, or the objective


class Region(NamedTuple):
    x: Vector  # the point from which it is seen
    settings: dict[int, Setting]  # by the variable for each argument; bounds decide the others
    parameters: Vector

    @property
    def positions(self) -> dict[int, int]:
        return {variable: setting.position for variable, setting in self.settings.items()}


class Switches(Extension):
    def __init__(self, given: Expressions) -> None:
        super().__init__(given)
        switches = switches_of(steps_of(given))
        arguments = [switch.argument.node(given.graph) for switch in switches]
        pairs = zip(switches, arguments, strict=True)
        self.outcomes = Outcomes(given, {s: node for each, node in pairs for s in each.steps})
        self._switches: dict[int, Switch] = {}
        self._nested: dict[int, Node] = {}  # the arguments that may hold further switches
        for switch, argument in zip(switches, arguments, strict=True):
            variable = self._named(self.outcomes.arguments[next(iter(switch.steps))]).datum
            self._switches[variable] = switch
            if not argument.smooth:
                self._nested[variable] = argument
        self.expressions = self.outcomes.expressions
        self._finish(self.expressions.roots)
        self._owners = _owners(given)

    def apply(self, data: Problem, parameters: Vector) -> Problem:
        return self._extended(data, -np.inf, np.inf)

    def region(
        self, data: Problem, parameters: Vector, x: Vector, positions: Mapping[int, int]
    ) -> Region:
        """`positions` sets some switches, and the others lie as they do at x."""
        values, held, outcomes = Values(x, parameters), {}, dict[Node, float]()
        for variable, switch in self._switches.items():
            value = values[switch.multiple[0]] / switch.multiple[1]
            value = value if math.isfinite(value) else 0.0
            held[variable] = value, positions.get(variable, switch.position(value))
            outcomes |= (own := switch.outcomes(held[variable][1]))
            values.known |= own
        reached = self.outcomes.reached(values)
        numbers = {step: self._graph.number(outcome) for step, outcome in outcomes.items()}
        nested = dict(
            zip(self._nested, substituted([*self._nested.values()], numbers), strict=True)
        )

        bounds = spread(data.lower, len(x)).tolist(), spread(data.upper, len(x)).tolist()
        discrete = {*np.ravel(data.binaries).tolist(), *np.ravel(data.integers).tolist()}
        settings = {}
        for variable, switch in self._switches.items():
            if not (steps := [step for step in switch.steps if step in reached]):
                continue
            value, position = held[variable]
            form = affine(nested[variable]) if variable in nested else switch.argument
            first, last = switch.positions_between(*extent(form, values, *bounds))
            if first == last == position:
                continue
            moving = {atom: c for atom, c in form.terms.items() if atom.varies}
            size = sum(abs(c) * max(1.0, abs(values[atom])) for atom, c in moving.items())
            edge = switch.edge(value)
            settings[variable] = Setting(
                switch,
                position,
                value,
                edge,
                distance=abs(value - edge / 2) / max(size, 1.0),
                others=[p for p in switch.around(edge) if p != position and first <= p <= last],
                is_integer=discrete.issuperset(variables_of(moving)),
                owner=self._owners[steps[0]],
            )
        return Region(x, settings, self.outcomes.parameters(values, reached))


def _owners(expressions: Expressions) -> dict[Node, int]:
    """For each node that is not smooth, the first function that depends on it."""
    owners: dict[Node, int] = {}

    def unclaimed(node: Node) -> tuple[Node, ...]:
        return () if node.smooth or node in owners else node.operands

    for owner, root in enumerate([expressions.objective, *expressions.rows], OBJECTIVE):
        for node in () if root.smooth else ordered([root], unclaimed):
            owners.setdefault(node, owner)
    return owners

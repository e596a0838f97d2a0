"""The reductions in their order: continuous conditions, switches, SOS sets, and kinks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpecopt.expressions.symbolic import Symbolic
from mpecopt.problem import Problem, Vector
from mpecopt.reductions.conditions import with_kinks_for_continuous_conditions
from mpecopt.reductions.extension import spread
from mpecopt.reductions.kinks import Kinks
from mpecopt.reductions.sets import Sets
from mpecopt.reductions.switches import Region, Switches
from mpecopt.result import Result


class Chain:
    """What follows from the graph alone, so that it serves every solve of one model."""

    def __init__(self, symbolic: Symbolic) -> None:
        self.source = symbolic.expressions
        self.switches = Switches(with_kinks_for_continuous_conditions(self.source()))
        self.sets = Sets(self.switches.expressions, symbolic.sos)
        kinks = Kinks(self.sets.expressions)
        self.steps = self.switches, self.sets, kinks
        self.functions = self.switches.outcomes.evaluated(symbolic.evaluator, kinks.expressions)
        self.symbolic = Symbolic(
            expressions=lambda: kinks.expressions,
            evaluator=symbolic.evaluator,
            leader=symbolic.leader,
        )


class Reduction:
    """The chain, applied to the data of one solve.

    `reduced` is smooth unless `has_switches`. Then its parameters follow the point, so that it has
    the jumps of the `given` problem, and only `on` gives smooth problems.
    """

    def __init__(self, chain: Chain, given: Problem, may_move: bool) -> None:
        assert given.symbolic
        self.chain, self.given, self._parameters = chain, given, given.symbolic.parameters
        x = np.array(given.start, float)
        if may_move and np.isfinite(x).all():
            x = np.clip(x, spread(given.lower, len(x)), spread(given.upper, len(x)))
        first = self.region(x, {})
        self.has_switches = bool(first.settings)

        # Bounds that are derived here must hold in every region.
        known = first.parameters.copy()
        known[len(self._parameters) :] = np.nan
        self._stages = [given]
        for step in chain.steps:
            self._stages.append(step.apply(self._stages[-1], known))
        self.reduced = self.on(first, {})
        if self.has_switches:
            following = chain.switches.outcomes.following(self._parameters)
            self.reduced = replace(chain.functions.bound_to(self.reduced, following), symbolic=None)

    def region(self, x: Vector, positions: Mapping[int, int]) -> Region:
        return self.chain.switches.region(self.given, self._parameters, x, positions)

    def on(self, region: Region, cells: Mapping[int, tuple[float, float]]) -> Problem:
        """It starts at the region's point. `cells` bounds the arguments of its switches."""
        chain, data = self.chain, self._stages[-1]
        start = chain.sets.without_stand_ins(region.x)
        for step in chain.steps:
            start = step.extended_point(start, region.parameters)
        lower, upper = np.array(data.lower, float), np.array(data.upper, float)
        for variable, cell in cells.items():
            lower[variable], upper[variable] = cell
        symbolic = replace(chain.symbolic, parameters=region.parameters)
        data = replace(data, start=start, lower=lower, upper=upper, symbolic=symbolic)
        return chain.functions.bound_to(data, region.parameters)

    def invert(self, result: Result) -> Result:
        """In the given variables, rows and pairs. Its claims are still the reduced problem's."""
        for step, data in zip(reversed(self.chain.steps), reversed(self._stages[:-1]), strict=True):
            result = step.invert(result, data)
        return result

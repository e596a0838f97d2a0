"""What a model's data say about the size of its variables and rows, as equations in logarithms.

The derivatives link the sizes. Bounds, starting values, constant terms and curvature say how large
things are at all.
"""

from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np

from mpecopt.formulation.log_fit import LogEquations
from mpecopt.formulation.model import Model, Scaling
from mpecopt.formulation.sparse import maxima, sums, uneven
from mpecopt.problem import UNDEFINED_AT_PROBE, Indices, Mask, Vector

# How much each kind of evidence counts, against 1 for an entry of the Jacobian. Costs often differ
# widely, a binary's coefficients are often big-M, and a lone bound often only guards a logarithm.
COST, OF_INTEGER, CONSTANT, START, RANGE, LONE_BOUND, CURVATURE = 0.25, 0.25, 1, 0.5, 0.3, 0.1, 0.5
STATED = 1e3  # a factor that the user has stated, and a binary's factor of 1
DOUBT = 1e-3  # a large value that may be an offset
HABIT = 1e-4  # the factor 1, which decides where there is no other evidence

NOISE = 1e-5  # a smaller starting value may be what a solver left of zero
CANCELLED = 1e-4  # a sum this small, relative to its terms, says nothing of their size
SHORTENINGS = (1.0, 0.1, 1e-2, 1e-4)  # of a probe that leaves the domain
# Of a derivative, as a polynomial in the step. If a steep one counted as linear, the rounds of the
# fit would swing ever further.
STEEP_DEGREE, HIGHEST_DEGREE = 3, 6
COST_SPREAD = 100  # the objective's size is its median slope, unless the largest is this far above
LEAST_SHARE = 1e-8  # of its centre, for a scale factor; rounding would blur a smaller one
WIDEST = 200  # powers of two; squares of such sizes still fit into a float


class _Probe(NamedTuple):
    step: Vector
    near: Vector  # the derivatives half-way along the step
    far: Vector  # and at its end


class _Anchors(NamedTuple):
    places: Indices
    sizes: Vector
    weights: Vector
    ceiling: Mask


class Evidence:
    """The objective is row m. An *entry* is one of the Jacobian or of the gradient."""

    def __init__(self, model: Model, defined: Vector, around: Vector) -> None:
        self._model, (rows, columns) = model, model.jacobian_structure
        n, m, self.unknowns = model.n, model.m, model.n + model.m + 1
        self._rows = np.concatenate([rows, np.full(n, m)])
        self._columns = np.concatenate([columns, np.arange(n)])
        self._binary = np.zeros(n, bool)
        self._binary[model.binaries] = True
        self._free = model.lower < model.upper
        self._start = np.where(np.isfinite(around) & (np.abs(around) > NOISE), around, 0)
        self.base = np.clip(self._start, model.lower, model.upper)
        self._centre, self._doubtful = np.zeros(n), np.zeros(n, bool)

        nonlinear = np.full(n, model.problem.hessian is None)
        nonlinear[np.concatenate(model.hessian_structure)] = True
        self.curved = nonlinear[self._columns] & ~np.isin(self._rows, model.linear_rows)
        try:
            self._at, self._values = self.base, self._entries(self.base)
            self._row_values, self._known = model.rows(self._at), self._above_noise()
        except UNDEFINED_AT_PROBE:
            self._at, self._values, self._known = defined, self._entries(defined), ~self.curved
            self._row_values = model.rows(defined)

    def measured_from(self, centre: Vector, doubtful: Mask | None = None) -> "Evidence":
        """The same with another origin.

        The distance of a `doubtful` variable from zero counts only where nothing else speaks.
        """
        moved = copy(self)
        moved._centre, moved._doubtful = centre, self._doubtful if doubtful is None else doubtful
        if centre.any() and self._at is self.base:
            with suppress(*UNDEFINED_AT_PROBE):
                moved._known = moved._above_noise()
        return moved

    def probe(self, logs: Vector) -> _Probe | None:
        """Away from the start, where entries often vanish, and at most half-way to a bound."""
        model, base = self._model, self.base
        sizes = self._factors(logs)
        above, below = model.upper - base, base - model.lower
        step = np.where(above >= below, np.minimum(sizes, above / 2), -np.minimum(sizes, below / 2))
        for share in SHORTENINGS:
            short = share * step * uneven(model.n)
            with suppress(*UNDEFINED_AT_PROBE):
                return _Probe(short, self._entries(base + short / 2), self._entries(base + short))
        return None

    def equations(self, probe: _Probe | None) -> LogEquations:
        rows, columns, n = self._rows, self._columns, self._model.n
        size = np.where(self._known, np.abs(self._values), 0.0)
        degree, reach = np.zeros(len(rows)), np.ones(len(rows))
        anchors = self._anchors()
        if probe:
            step, change = np.abs(probe.step[columns]), 2 * np.abs(probe.far - probe.near)
            varies = (change > 1e-9 * size) & (step > 0)
            affine = np.abs(2 * probe.near - probe.far - self._values) < size / 2
            # An entry changes by its own size over a distance that is natural to its variable.
            told = varies & affine
            share = 1 / np.sqrt(np.bincount(columns[told], minlength=n)[columns[told]])
            distance = (size * step)[told] / change[told]
            anchors.append(_Anchors(columns[told], distance, CURVATURE * share, share < 0))
            # One that is not known at the start is taken to grow like a power of the step.
            grows = varies & ~affine
            near, far = np.abs(probe.near[grows]), np.abs(probe.far[grows])
            with np.errstate(divide="ignore"):
                seen = np.minimum(np.floor(np.log2(far / near) + 0.25), HIGHEST_DEGREE)
            degree[grows] = np.where(seen >= STEEP_DEGREE, seen, 1)
            size[grows], reach[grows] = np.maximum(near, far), step[grows]
        power = degree + 1
        weight = np.where(rows == self._model.m, COST, 1.0) / power
        weight[self._binary[columns]] *= OF_INTEGER
        used = (size > 0) & self._free[columns]
        places, sizes, weights, ceiling = (
            np.concatenate(each) for each in zip(*anchors, strict=True)
        )
        return LogEquations(
            variable=columns[used],
            row=n + rows[used],
            power=power[used],
            entry=np.log2(size[used]) - degree[used] * np.log2(reach[used]),
            weight=weight[used],
            anchored=places,
            anchor=np.log2(sizes),
            anchor_weight=weights,
            ceiling=ceiling,
        )

    def scaling(self, logs: Vector, probe: _Probe | None) -> Scaling:
        """A row's size is its largest term, so that none is large in the scaled model."""
        model, stated, rows = self._model, self._model.stated_scaling, self._rows
        unit = self._factors(logs)
        unit[self._binary] = 1.0
        size = np.where(self._known, np.abs(self._values), 0.0)
        if probe:
            size = np.maximum(size, np.abs(probe.near))
        terms = size * (unit * self._free)[self._columns]
        # A binary's big-M must not set the row's factor, or its other terms would become tiny.
        largest = maxima(rows, terms * ~self._binary[self._columns], model.m + 1)
        largest = np.where(largest > 0, largest, maxima(rows, terms, model.m + 1))
        if len(costs := np.sort(terms[(rows == model.m) & (terms > 0)])):
            largest[-1] = max(costs[len(costs) // 2], costs[-1] / COST_SPREAD)
        logs = np.log2(np.where(largest > 0, largest, 1.0))
        sizes = _or_stated(logs, np.append(stated.rows, stated.objective))
        return Scaling(unit, sizes[:-1], float(sizes[-1]), self._centre)

    def _factors(self, logs: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            least = np.log2(LEAST_SHARE * np.abs(self._centre))
        stated = self._model.stated_scaling.variables
        return _or_stated(np.maximum(logs[: len(least)], least), stated)

    def _anchors(self) -> list[_Anchors]:
        model, n = self._model, self._model.n

        def anchor(sizes: Vector, weight: float, first: int = 0, ceiling: bool = False) -> _Anchors:
            told = np.flatnonzero(np.isfinite(sizes) & (sizes != 0))
            each = np.ones(len(told), bool)
            return _Anchors(first + told, np.abs(sizes[told]), weight * each, ceiling & each)

        lower, upper = model.lower - self._centre, model.upper - self._centre
        start = np.where(self._centre == 0, self._start, self.base - self._centre)
        # From the base itself, the distance to a bound stands in for the starting value.
        start = np.where(self._doubtful, np.minimum(-lower, upper), start)
        start = np.where(self._doubtful & (start > 2 * np.abs(self.base)), 0.0, start)
        rows, columns = model.jacobian_structure
        terms = self._values[: len(rows)] * ((self._at - self._centre) * self._free)[columns]
        intercepts = self._row_values - sums(rows, terms, model.m)
        offsets = np.abs(self._values[: len(rows)]) * (self._centre != 0)[columns]
        least_constant = sums(rows, CANCELLED * np.abs(terms) + NOISE * offsets, model.m)
        ends = np.abs([lower, upper])
        ends[(ends <= NOISE) & (self._centre != 0)] = 0.0
        farthest = np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
        bounded = np.isfinite(ends).all(axis=0)
        paired = np.isin(np.arange(model.m), model.pair_row)
        limits = np.where(paired, 0.0, [model.row_lower, model.row_upper]) - intercepts
        constants = np.where(np.isfinite(limits), np.abs(limits), 0.0).max(axis=0, initial=0.0)
        constants *= constants > least_constant
        # Limits of 1e9 often stand for infinity, so only a limit that the origin violates forces
        # a size.
        forced = np.maximum(limits[0], -limits[1]) > least_constant
        least = np.maximum(np.maximum(lower, -upper), 0.0)
        stated = np.r_[model.stated_scaling.variables, model.stated_scaling.rows]
        return [
            anchor(np.ones(n), HABIT),
            anchor(self.base * self._doubtful, DOUBT),
            anchor(np.where(np.abs(start) > NOISE, start, 0.0) * self._free, START),
            anchor(farthest * (self._free & bounded), RANGE, ceiling=True),
            anchor(farthest * (~bounded & (least == 0)), LONE_BOUND, ceiling=True),
            anchor(least * self._free, LONE_BOUND),
            anchor(constants * forced, CONSTANT, first=n),
            anchor(constants * ~forced, CONSTANT, first=n, ceiling=True),
            anchor(self._binary * 1.0, STATED),
            anchor(1 / np.where(stated > 0, stated, np.inf), STATED),
        ]

    def _above_noise(self) -> Mask:
        """The entries that are not just what is left of zero at a start that is a solution."""
        model, base = self._model, self.base
        if not (self.curved.any() and base.any()):
            return np.ones(len(self._values), bool)
        least = np.maximum(10 * CANCELLED * np.abs(self._centre), 1.0)
        size = np.where(self._centre == 0, base, np.maximum(np.abs(base - self._centre), least))
        nearby = np.clip(base + 0.1 * uneven(model.n) * size, model.lower, model.upper)
        return np.abs(self._values) > 10 * CANCELLED * np.abs(self._entries(nearby) - self._values)

    def _entries(self, x: Vector) -> Vector:
        with np.errstate(all="ignore"):
            return np.concatenate([self._model.jacobian(x), self._model.gradient(x)])


def powers_of_two(logs: Vector) -> Vector:
    return np.asarray(np.exp2(np.clip(np.round(logs), -WIDEST, WIDEST)))


def _or_stated(logs: Vector, factors: Vector) -> Vector:
    given = (factors > 0) & np.isfinite(factors)
    return powers_of_two(np.where(given, -np.log2(np.where(given, factors, 1.0)), logs))

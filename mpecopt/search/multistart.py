"""Further starts, and the distinct minima that they lead to."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpecopt.engine.processes import in_parallel
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation import starts
from mpecopt.formulation.model import Model
from mpecopt.formulation.point import Point
from mpecopt.problem import EvaluationError, Vector
from mpecopt.result import Minimum, Status, Step

# The starts take these in turn. A loose first relaxation forgets where it started, so the starts
# differ in tau too.
SPREADS = (1.0, 10.0, 0.1)
TAU_FACTORS = (1e-2, 1.0, 1e-4, 1e2)
DRAWS = 20  # for a start at which the model is defined
SAME_OBJECTIVE, SAME_POINT = 1e-6, 1e-3  # relative

Method = Callable[[Run], Verdict]


@dataclass(frozen=True)
class _Report:
    """A verdict in a form that can pass between processes: a `Point` holds callbacks."""

    fields: dict[str, Any]
    x: Vector
    multipliers: Vector | None
    history: list[Step]


def multistart(run: Run, first: Verdict, method: Method, phases: tuple[str, ...]) -> Verdict:
    """The best verdict of all starts. It does not depend on the order in which they end."""
    if first.status is Status.UNBOUNDED:
        return first
    options, verdicts = run.options, {-1: first}
    if first.certificate:
        run.keep(replace(first, minima=_minima(run, [first])))
    reports = in_parallel(
        lambda k: _solve_from(run, k, method, phases), options.multistart, options.threads
    )
    with closing(reports):
        for number, report in reports:
            if report is None:
                continue
            point = Point(run.form, report.x, report.multipliers)
            verdicts[number] = Verdict(point=point, **report.fields)
            for step in report.history:
                run.record(step)
            run.offer(point)
            if verdicts[number].certificate:
                run.keep(_best(run, verdicts))
    return _best(run, verdicts)


def _solve_from(run: Run, number: int, method: Method, phases: tuple[str, ...]) -> _Report | None:
    if not run.seconds_left or not (start := _draw(run, number)):
        return None
    options = replace(
        run.options,
        tau=run.options.tau * TAU_FACTORS[number % len(TAU_FACTORS)],
        phase1=phases[number % len(phases)] if phases else run.options.phase1,
    )
    own = replace(run.aside(Verdict(Status.TIME_LIMIT, start)), options=options, start=start)
    verdict = method(own)
    point = verdict.point
    fields = {name: value for name, value in vars(verdict).items() if name != "point"}
    return _Report(fields, point.x, point.multipliers, own.ledger.history)


def _draw(run: Run, number: int) -> Point | None:
    model, random = run.form.model, np.random.default_rng([run.options.seed, number])
    spread = SPREADS[number % len(SPREADS)]
    for _ in range(DRAWS):
        try:
            return Point(run.form, starts.scattered(model, run.start.x, spread, random))
        except EvaluationError:
            spread /= 2
    return None


def _best(run: Run, verdicts: dict[int, Verdict]) -> Verdict:
    """The lowest certified point, or else the lowest feasible one, or else the first start's."""
    ordered = [verdicts[number] for number in sorted(verdicts)]
    if certified := [each for each in ordered if each.certificate]:
        certified.sort(key=lambda each: each.point.objective)
        return replace(certified[0], minima=_minima(run, certified))
    feasible = [each for each in ordered if run.feasible(each.point)]
    return min(feasible, key=lambda each: each.point.objective, default=ordered[0])


def _minima(run: Run, certified: Iterable[Verdict]) -> tuple[Minimum, ...]:
    minima, model = list[Minimum](), run.form.model
    for point in (verdict.point for verdict in certified):
        new = Minimum(model.user_objective(point.objective), point.user_x, starts=1)
        for place, known in enumerate(minima):
            if _same(known, new, model):
                minima[place] = replace(known, starts=known.starts + 1)
                break
        else:
            minima.append(new)
    return tuple(minima)


def _same(one: Minimum, other: Minimum, model: Model) -> bool:
    scale = model.objective_scale * model.scaling.objective
    sizes = np.minimum(model.typical.variables * model.scaling.variables, 1.0)
    ties = abs(one.objective - other.objective) <= SAME_OBJECTIVE * max(abs(one.objective), scale)
    return ties and np.allclose(one.x / sizes, other.x / sizes, rtol=SAME_POINT, atol=SAME_POINT)

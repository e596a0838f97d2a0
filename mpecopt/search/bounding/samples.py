"""A few cheap points, which may refute a global claim before it is made."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from mpecopt.formulation.normal_form import NormalForm
from mpecopt.formulation.point import Point
from mpecopt.formulation.sparse import uneven
from mpecopt.problem import UNDEFINED_AT_PROBE, Vector

TURNS = 8  # each gives a corner and a point inside
MOVED = 16  # variables that go to each of their bounds alone
REACH = 10.0  # in scale factors, where a variable has no bound


def samples(best: Point) -> Iterator[Vector]:
    """In the user's terms."""
    model, x = best.form.model, best.x
    reach = REACH * model.sizes(x)
    low = np.where(np.isfinite(model.lower), model.lower, np.minimum(x, model.upper) - reach)
    high = np.where(np.isfinite(model.upper), model.upper, np.maximum(x, model.lower) + reach)
    shares = [2 * uneven(model.n, turn + 1) - 1 for turn in range(TURNS)]
    points = [low, high, *(np.where(share < 0.5, low, high) for share in shares)]
    points += [low + share * (high - low) for share in shares]
    for index in np.argsort(-np.abs(best.model_gradient) * (high - low), kind="stable")[:MOVED]:
        points += [np.where(np.arange(model.n) == index, end, x) for end in (low, high)]
    return map(model.user_x, points)


def lowest_feasible(form: NormalForm, points: Iterable[Vector], below: float) -> Point | None:
    """`below` is a value of the objective as one to minimise, in the user's units."""
    model, best = form.model, None
    for given in points:
        given[model.discrete] = given[model.discrete].round()
        x = np.clip(model.scaled_x(given), model.lower, model.upper)
        with suppress(*UNDEFINED_AT_PROBE), np.errstate(all="ignore"):
            value = model.objective(x) * model.scaling.objective
            if value < below and (point := Point(form, x)).feasible:
                best, below = point, value
    return best

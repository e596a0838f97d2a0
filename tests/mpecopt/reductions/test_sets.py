"""SOS sets, as users declare them and as AMPL writes them."""

import numpy as np
import pytest

from mpecopt import Status
from tests.support.nl import Model, apply

POINTS, COSTS = [0, 1, 2, 3], [0, 1, 1.5, 1.75]  # concave, so the set matters


def near(values):
    return pytest.approx(values, abs=1e-5)


def tariff(order=range(4), start=None):
    """min cost(x) + (x - 1.7)^2, which is 1.2875 at 1.45. Returns the model and the weights."""
    model = Model()
    x = model.variable("x", start=start)
    weights = {place: model.variable(f"w{place}", 0, 1, float(place == start)) for place in order}
    model.row("whole", 0, 1, 1, linear=dict.fromkeys(weights.values(), 1))
    model.row("link", -x, 0, 0, linear={w: POINTS[place] for place, w in weights.items()})
    model.minimise((x - 1.7) ** 2, linear={w: COSTS[place] for place, w in weights.items()})
    return model, weights


def declare(model, weights, names, value):
    model.suffixes += [
        (0, names[0], {w.index: value for w in weights.values()}),
        (4, names[1], {w.index: float(place) for place, w in weights.items() if place}),
    ]


@pytest.mark.parametrize(
    ("names", "value", "x", "objective"),
    [
        (("sosno", "ref"), -3, 1.45, 1.2875),
        (("sos", "sosref"), 17, 1.45, 1.2875),
        (("sos", "sosref"), 1, 1.45, 1.2875),
        (("sosno", "ref"), 3, 1, 1.49),
    ],
)
def test_members_are_neighbours_in_the_order_of_their_references(
    solved, names, value, x, objective
):
    model, weights = tariff(order=(2, 0, 3, 1))
    declare(model, weights, names, value)
    result = solved(model)
    assert result.status is Status.CERTIFIED
    assert (result.x[0], result.objective, len(result.x)) == near((x, objective, 5))


def test_members_may_be_negative(solved):
    model = Model()
    members = [model.variable(f"x{i}", -5, upper) for i, upper in enumerate((5, 0, 5))]
    targets = zip(members, (1, -2, -3), strict=True)
    model.minimise(apply("sum", *((x - target) ** 2 for x, target in targets)))
    declare(model, dict(enumerate(members)), ("sosno", "ref"), 1)
    assert solved(model).x == near([0, 0, -3])


def test_certify_names_a_member_that_breaks_its_set(solved):
    model, weights = tariff(start=0)
    model.variables[0].start, weights[0].start, weights[3].start = 0.75, 0.75, 0.25
    declare(model, weights, ("sosno", "ref"), -1)
    result = solved(model, method="certify")
    assert result.status is Status.POINT_INFEASIBLE
    assert [(v.kind, v.name, v.amount) for v in result.violations] == [("sos", "w3", 0.25)]


def test_the_binaries_that_ampl_adds_hold_no_point_back_and_still_fit_the_answer(solved):
    model, weights = tariff(start=1)
    segments = [model.variable(f"z{i}", 0, 1, float(i == 0)) for i in range(3)]
    model.integers = 3
    model.row("one", 0, 1, 1, linear=dict.fromkeys(segments, 1))
    for place, weight in weights.items():
        beside = dict.fromkeys(segments[max(place - 1, 0) : place + 1], -1)
        model.row(f"beside{place}", 0, upper=0, linear={weight: 1} | beside)
    declare(model, weights, ("sos", "sosref"), 17)
    model.suffixes[0][2].update({z.index: 18 for z in segments})
    model.suffixes.append((1, "sos", dict.fromkeys(range(2, 7), 18)))
    assert solved(model, method="certify").status is Status.DESCENT
    result = solved(model, explore=False)
    assert (result.status, result.x[0]) == (Status.CERTIFIED, near(1.45))
    np.testing.assert_array_equal(result.x[5:], [0, 1, 0])


def test_a_long_set_interpolates_a_curve_with_many_valleys(solved):
    points, model = np.linspace(0, 10, 120), Model()
    costs = np.sin(3 * points) + points / 5
    weights = [model.variable(f"w{place}", 0, 1) for place in range(len(points))]
    model.row("one", 0, 1, 1, linear=dict.fromkeys(weights, 1))
    model.row("link", 0, 2.7, 2.7, linear=dict(zip(weights, points.tolist(), strict=True)))
    model.minimise(0, linear=dict(zip(weights, costs.tolist(), strict=True)))
    declare(model, dict(enumerate(weights)), ("sosno", "ref"), -1)
    result = solved(model, explore=False)
    assert (result.status, result.objective) == (
        Status.CERTIFIED,
        near(np.interp(2.7, points, costs)),
    )

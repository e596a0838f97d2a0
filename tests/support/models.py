"""Small models whose solutions can be found by hand."""

from tests.support.nl import Model, apply


def corner(start=(None, None), targets=(3, 1)):
    """min (x-3)^2 + (y-1)^2 with 0 <= x ⊥ y >= 0: the value is 1 at (3, 0), and 9 at (0, 1)."""
    model = Model()
    x, y = model.variable("x", 0, start=start[0]), model.variable("y", start=start[1])
    model.pair("switch", 0, x, linear={y: 1})
    model.minimise((x - targets[0]) ** 2 + (y - targets[1]) ** 2)
    return model


def every_pair():
    """Each kind of pair, on each of its branches. Returns the model, its x and its `branch`.

    Each row is increasing in its own variable alone, so each pair has just one solution.
    """
    model, expected = Model(), []
    for name, lower, upper, root, x, branch in (
        ("lower_at_bound", 2, float("inf"), 1, 2, 1),
        ("lower_free", -2, float("inf"), 1, 1, 3),
        ("upper_at_bound", -float("inf"), -1, 1, -1, 2),
        ("upper_free", -float("inf"), 3, 1, 1, 3),
        ("both_at_lower", 1, 2, 0.5, 1, 1),
        ("both_at_upper", -1, 2, 2.5, 2, 2),
        ("both_between", -1, 2, 0.5, 0.5, 3),
    ):
        linear = model.variable(f"{name}_linear", lower, upper)
        model.pair(f"{name}_linear", -root, linear, linear={linear: 1})
        curved = model.variable(f"{name}_curved", lower, upper)
        shifted = model.define(-root, linear={curved: 1})
        model.pair(f"{name}_curved", shifted**3 + shifted, curved)
        expected += [(x, branch)] * 2
    model.minimise(apply("sum", *model.variables))
    return model, *map(list, zip(*expected, strict=True))


def every_segment():
    """A model that uses all of the format but imported functions. The value is 1 at (3, 0, 9)."""
    model = Model(duals={0: 0.5})
    x, y = model.variable("x", 0, 10, start=1), model.variable("y", start=0.5)
    z = model.variable("z", upper=20)
    square = model.define(x**2, linear={y: 2})
    model.row("link", -square, 0, 0, linear={z: 1})
    model.pair("switch", 0, x, sides=1, linear={y: 1})
    model.row("roomy", apply("sum", x, apply("exp", y), apply("sin", z)), -50, 50)
    model.minimise((x - 3) ** 2 + (y - 1) ** 2)
    model.maximise(0, linear={z: 1})
    model.suffixes += (1, "branch", {1: 3}), (4, "weight", {0: 0.25})
    return model

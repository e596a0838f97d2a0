import pytest

from mpecopt.reductions.followers.statement import players_of
from mpecopt.search.bilevel.convexity import is_convex
from tests.support.followers import Levels
from tests.support.nl import apply

# The leader's x lies in [1, 2], and the follower's y in [0, 3] and z in [-2, 2].
CONVEX = {
    "linear in its own": lambda x, y, z: x**3 * y - z / x,
    "singular quadratic": lambda x, y, z: y * y + 2 * y * z + z * z,
    "uncertain diagonal": lambda x, y, z: x * y**2 + y * z + x * z**2,
    "entropy": lambda x, y, z: y * apply("log", y / 3) - apply("log", y + z + 2),
    "composed": lambda x, y, z: apply("exp", x * z**2) - apply("sqrt", y) + 1 / (y + x),
    "travel time": lambda x, y, z: y * (1 + 0.15 * (y / x) ** 4),
    "wave within a bowl": lambda x, y, z: 1.1 * z**2 + x * apply("sin", z),
    "fractional power": lambda x, y, z: (z + x) ** 1.5,
}
NOT_CONVEX = {
    "barely indefinite": lambda x, y, z: y * y + 2.000001 * y * z + z * z,
    "tiny and indefinite": lambda x, y, z: 1e6 * y**2 - 1e-12 * z**2,
    "for some x": lambda x, y, z: (x - 1.5) * y**2,
    "odd power": lambda x, y, z: z**3,
    "pole": lambda x, y, z: z**-2,
    "hole in the domain": lambda x, y, z: (z**2 - 1) ** 2.5,
    "square of a convex function": lambda x, y, z: (z**2 - 1) ** 2,
    "logarithm of a convex function": lambda x, y, z: -apply("log", z**2 + 1),
    "negative entropy": lambda x, y, z: (z - 2) * apply("log", 2 - z),
    "product of convex functions": lambda x, y, z: y**2 * z**2,
}


def player_of(folder, cost, limit=None):
    m = Levels()
    variables = m.variable("x", 1, 2), m.choice("y", 0, 3), m.choice("z", -2, 2)
    m.wants(cost(*variables))
    if limit:
        m.limit("limit", limit[0](*variables), *limit[1:])
    return players_of(m.problem(folder))[1][0]


@pytest.mark.parametrize("name", CONVEX | NOT_CONVEX)
def test_objectives(tmp_path, name):
    assert is_convex(player_of(tmp_path, (CONVEX | NOT_CONVEX)[name])) == (name in CONVEX)


def test_the_leaders_decision_may_settle_it(tmp_path):
    player = player_of(tmp_path, NOT_CONVEX["for some x"])
    assert is_convex(player, [1.6, 0, 0])
    assert not is_convex(player, [1.4, 0, 0])


def test_rows(tmp_path):
    def disc(x, y, z):
        return y**2 + z**2

    verdicts = [
        is_convex(player_of(tmp_path, CONVEX["linear in its own"], (disc, *ends)))
        for ends in ((-float("inf"), 1), (1, float("inf")), (1, 1))
    ]
    assert verdicts == [True, False, False]
    assert is_convex(player_of(tmp_path, NOT_CONVEX["odd power"], (lambda x, y, z: 2 * z, 1)))

import casadi as ca
import numpy as np
import pytest

from mpecopt.casadi import mpccsol
from tests.support.manual import printed_and_promised


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_a_market_for_several_demands(kind):
    """The leader sells what the cheap rival's 40 leave over, at the dear rival's 70."""
    x, demand = kind.sym("x", 5), kind.sym("demand")
    bid, price, output = x[0], x[1], x[2:]
    cost = ca.dot(ca.vertcat(bid, 30, 70), output)
    market = {"x": output, "f": cost, "g": ca.sum1(output) - demand, "dual": price}
    solver = mpccsol(
        {"x": x, "p": demand, "f": (10 - price) * output[0], "g": bid, "followers": [market]}
    )
    bounds = {"lbx": [0, -np.inf, 0, 0, 0], "ubx": [np.inf, np.inf, 50, 40, 60]}
    found = {"x": 0}
    for load in (80, 70):
        found = solver(x0=found["x"], p=load, lbg=[0, 0], ubg=[100, 0], **bounds)
        assert solver.stats()["success"]
        figures = [float(each) for each in (found["f"], found["lam_g"][1], found["lam_p"])]
        assert figures == pytest.approx([-60 * (load - 40), -70, 60])


def test_a_pair_of_the_leader_does_not_bound_the_follower():
    x, y, z = (ca.SX.sym(name) for name in "xyz")
    follower = {"x": y, "f": (y - x) ** 2}
    mpcc = {"x": ca.vertcat(x, y, z), "f": (x + 1) ** 2 + z**2, "G": z, "H": y}
    found = mpccsol(mpcc | {"followers": [follower]})()
    assert float(found["f"]) == pytest.approx(1)


def test_slips():
    x = ca.SX.sym("x", 2)
    for followers, words in [
        ({"x": x[0], "f": x[0]}, "a list of dictionaries"),
        ([{"x": x[0]}], r"followers\[0\] needs its variables as x, and one objective"),
        ([{"x": 2 * x[0], "f": x[0]}], "must consist of entries"),
        ([{"x": x[0], "f": x[0], "lbx": 0}], "has the key 'lbx'"),
        ([{"x": x[0], "f": x[0], "dual": x[1]}], "more entries in dual"),
        ([{"x": x, "f": x[0]}, {"x": x[1], "f": x[1]}], r"x\[1\] has two owners"),
    ]:
        with pytest.raises(ValueError, match=words):
            mpccsol({"x": x, "followers": followers})()


def test_the_manual():
    printed, promised = printed_and_promised("bilevel.md")
    assert printed == promised != []

import pytest

from tests.support.nl import Model


def plants(start=None):
    """A leader builds n plants, and the follower imports y = max(0, 7.5 - n)."""
    model = Model(integers=1)
    y, n = model.variable("imports", 0, start=start), model.variable("plants", 0, start=start)
    model.pair("market", -7.5, y, linear={y: 1, n: 1})
    model.minimise((n - 4.2) ** 2 + 2 * y**2)
    return model


def test_the_message_says_once_that_the_answer_is_local(solver):
    assert "local in the integers" not in solver.solve(plants()).message  # since it is proved
    answer = solver.solve(plants(), "explore=0")
    assert (answer.code, answer.x[0], answer.x[1]) == (0, pytest.approx(1.5), 6)
    assert answer.message.count("local in the integers") == 1


def test_a_fractional_point_is_refused_by_name(solver):
    answer = solver.solve(plants(start=3.75), "method=certify")
    assert answer.code == 510
    assert "integer plants by 0.25" in answer.message

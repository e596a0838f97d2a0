"""How often a sweep looks for a lower minimum."""

from mpecopt.search.sweep import Credit


def looks(credit, turns):
    spent = []
    for has_turned in turns:
        credit.step(has_turned)
        spent.append(credit.spend())
    return spent


def test_a_calm_sweep_looks_first_and_then_as_its_income_allows():
    assert looks(Credit(0.25), [False] * 8) == [1, 0, 0, 1, 0, 0, 0, 1]


def test_turns_that_never_pay_buy_only_a_few_looks():
    assert 1 < sum(looks(Credit(0.0), [False, True] * 50)) <= 5


def test_a_gain_buys_several_looks_in_a_row():
    credit = Credit(0.0)
    assert looks(credit, [False] * 2) == [1, 0]
    credit.reward()
    assert all(looks(credit, [False] * 5))

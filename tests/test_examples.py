"""The examples run, and their answers are those of simpler calculations."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.manual import printed_and_promised

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    return lambda name: runpy.run_path(str(EXAMPLES / name))


@pytest.mark.parametrize("page", ["../README.md", "pyomo.md", "casadi.md"])
def test_a_page_of_the_manual_prints_what_it_says(page):
    printed, promised = printed_and_promised(page)
    assert printed == promised != []


def test_the_best_bid_matches_the_third_rival(run, capsys):
    """Matching each rival in turn earns 5 * 80, 15 * 60, 30 * 35 and 50 * 10."""
    run("market.py")
    assert capsys.readouterr().out.splitlines() == [
        "Bid 40.00, sell 35.0 MW, and earn 1050 an hour.",
        "No bid earns more than 1050.",
    ]


def test_the_flash_drum_agrees_with_rachford_and_rice_on_a_grid(run, capsys):
    names = run("flash.py")
    feed, (a, b, c) = (
        np.array([*names["FEED"].values()]),
        np.transpose([*names["ANTOINE"].values()]),
    )

    def overhead(temperature):
        k = 10 ** (a - b / (temperature + c))
        excess = lambda share: feed @ ((k - 1) / (1 + share * (k - 1)))  # noqa: E731
        share = 0 if excess(0) <= 0 else 1 if excess(1) >= 0 else brentq(excess, 0, 1)
        return share * feed * k / (1 + share * (k - 1))

    grid = np.linspace(300, 380, 8001)
    flows = np.array([overhead(each) for each in grid])
    best = [
        (flows @ [100, 0, -loss] - price * (grid - 300)).max()
        for price, loss in ((0.1, 0), (0.1, 80), (1, 80))
    ]
    vapours, profits = np.array(
        re.findall(r"vapour (\S+).*profit (\S+)", capsys.readouterr().out), float
    ).T
    assert profits == pytest.approx(best, abs=2e-3)
    assert vapours[0] == 1 > vapours[1] > vapours[2] == 0


def test_the_pushes_bring_a_simulated_block_to_rest_at_the_mark(run):
    names = run("friction.py")
    step, place, speed = names["STEP"], 0.0, 0.0
    for push in names["pushes"]:
        unbraked = speed + step * push
        speed = np.sign(unbraked) * max(abs(unbraked) - step * names["FRICTION"], 0.0)
        place += step * speed
    assert (place, speed) == pytest.approx((1, 0), abs=1e-5)
    assert Path("friction.png").read_bytes().startswith(b"\x89PNG")


def test_the_price_has_its_kinks_where_a_firm_enters_or_is_full(run, capsys):
    """It is a, then (a + 10) / 2, then (a + 50) / 3 and then a / 2, for the demand a."""
    run("sweep.py")
    assert re.findall(r"of (\d+),.* (\S+) to (\S+)\.", capsys.readouterr().out) == [
        ("10", "1.000", "0.500"),
        ("70", "0.500", "0.333"),
        ("100", "0.333", "0.500"),
    ]
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")

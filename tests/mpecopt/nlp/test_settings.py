"""The subsolvers' own options: how they are read, and that they act."""

import pytest

from mpecopt import OptionError, Options, Status, solve
from mpecopt.engine import ledger
from mpecopt.result import Result
from tests.support.quadratic import b_but_not_s, two_minima


def iterations(**ipopt):
    return [
        step.iterations for step in solve(two_minima(), Options(ipopt=ipopt, explore=False)).history
    ]


def test_numbers_as_ampls_drivers_take_them():
    assert iterations(max_iter="1e3", tol="1d-8") == iterations(max_iter=1000, tol=1e-8)
    assert max(iterations(max_iter="2e0")) == 2
    with pytest.raises(OptionError, match="ipopt_max_iter"):
        iterations(max_iter="2.5")


def test_mu_init_acts():
    assert sum(iterations(mu_init=1e6)) > sum(iterations(mu_init=1e-6))


def test_a_set_up_that_ipopt_refuses_ends_at_once_with_its_reason(tmp_path, capfd):
    (bad := tmp_path / "bad.opt").write_text("no_such_option 1\n")
    for options, reason in (
        ({"option_file_name": str(bad)}, "no_such_option"),
        ({"output_file": str(tmp_path / "missing" / "log"), "tol": 1e-7}, "output file"),
        ({"nlp_scaling_method": "equilibration-based", "hsllib": "missing.so"}, "missing.so"),
    ):
        with pytest.raises(OptionError, match=f"cannot start with ipopt_.*{reason}") as refusal:
            iterations(**options)
        assert "ipopt_tol" not in str(refusal.value)
    assert capfd.readouterr().out == ""


def test_highs_takes_another_number_of_threads_after_a_solve():
    for threads in (1, 2, "1e0"):
        result = solve(b_but_not_s(), Options(method="certify", highs={"threads": threads}))
        assert result.status is Status.CERTIFIED


def test_a_long_nlp_reports_its_iterate_without_changing_the_answer(monkeypatch):
    quiet, events, reports = solve(two_minima(), Options(explore=False)), [], []
    monkeypatch.setattr(ledger, "PROGRESS_SECONDS", 0.0)
    watched = solve(two_minima(), Options(explore=False), events.append, reports.append)
    assert (watched.x == quiet.x).all()
    assert {0, 1, 2} <= {each.count for each in reports if each.kind == "scholtes"}
    shown = [each.objective for each in events if isinstance(each, Result) and each.feasible]
    assert shown[-1] == pytest.approx(-4)

"""The machinery of the benchmarks, with a referee that gives fixed answers."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks import page, scores
from benchmarks.__main__ import SECTIONS, main
from benchmarks.bench import Bench
from benchmarks.installed import Installed

REFEREE = """
import sys
from pathlib import Path

with open(Path(__file__).with_name("calls"), "a") as calls:
    calls.write("x")
out = next(word[6:] for word in sys.argv if word.startswith("--out="))
Path(out).write_text('''name,outcome,seconds,best_known,reached,message
a,certified,0,1,1,globally optimal
b,certified,3,1,0,certified
c,infeasible,0,infeasible,,
d,timeout,3,,,
''')
"""


@pytest.fixture
def bench(tmp_path):
    for name, text in {"referee/score.py": REFEREE, "macmpec/a.nl": ""}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    return Bench(tmp_path / "out", Installed(Path("bin/mpecopt")), tmp_path)


def test_a_score_counts_and_averages(bench):
    got = scores.default(bench, "macmpec")
    assert (got.published, got.infeasible, got.at_best) == (2, 1, 1)
    assert (got.unsolved, got.short, got.proved) == (["d"], ["b"], ["a"])
    assert (got.total, got.shifted_mean) == pytest.approx((6, 1))


def test_a_run_is_shared_within_a_call_and_reused_later_only_on_request(bench):
    def calls_after(each):
        scores.default(each, "macmpec")
        return len((bench.suite / "referee" / "calls").read_text())

    assert [calls_after(bench), calls_after(bench)] == [1, 1]
    assert calls_after(replace(bench, finished=set(), reuse=True)) == 1
    assert calls_after(replace(bench, finished=set())) == 2
    another = Installed(Path("other/mpecopt"))
    assert calls_after(replace(bench, finished=set(), reuse=True, own=another)) == 3


@pytest.mark.parametrize("name", SECTIONS)
def test_each_section_rewrites_only_its_own_table(name, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "PAGE", Path(shutil.copy(page.PAGE, tmp_path)))
    before = page.PAGE.read_text("utf-8")
    page.replace_section(name, "NEW")
    head, tail = page.PAGE.read_text("utf-8").split("NEW")
    assert before.startswith(head)
    assert before.endswith(tail)
    assert "<!--" not in before[len(head) : -len(tail)]


def test_a_section_names_the_options_that_it_lacks():
    assert "release needs --suite and --release" in CliRunner().invoke(main, ["release"]).output

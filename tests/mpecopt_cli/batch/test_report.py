import sys
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from mpecopt_cli.batch import profiles
from mpecopt_cli.batch.figures import draw_figures
from mpecopt_cli.batch.main import main
from mpecopt_cli.batch.row import Row
from mpecopt_cli.batch.table import Table, read_table

SAMPLE = Path(__file__).with_name("version_1.csv")
ROWS = read_table(SAMPLE).rows
FIGURES = ["lpec_vs_nlp_time", "milp_nodes_histogram", "profile_absolute", "profile_relative"]


def run(model, config, seconds, code=0, **more):
    return Row(model=model, config=config, seconds=seconds, solve_result_num=code, **more)


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)], catch_exceptions=False)


RACE = [
    *(run("p", "a", 1.0), run("p", "b", 5.0, check_seconds=1.0)),
    *(run("q", "a", 6.0), run("q", "b", 2.0)),
    *(run("r", "a", 8.0), run("r", "b", 0.1, code=100)),  # fast, but without a certificate
    *(run("s", "a", 9.0, code=472), run("s", "b", 0.2, code=500)),
    *(run("t", config, 1.0, code=200, best_known="infeasible") for config in "ab"),
    run("only a has run it", "a", 1.0),
]


def test_profiles_count_certified_runs_on_the_models_that_all_have_run():
    assert profiles.absolute_profile(RACE) == profiles.Profile({"a": [1, 6, 8], "b": [2, 4]}, 4)
    assert profiles.relative_profile(RACE) == profiles.Profile({"a": [1, 1, 3], "b": [1, 4]}, 4)


def test_the_curves_are_the_profiles():
    (axes,) = draw_figures(RACE)["profile_relative"].axes
    assert axes.lines[1].get_xydata()[:-1].tolist() == [[1, 0], [1, 25], [4, 50]]
    assert [line.get_ydata()[-1] for line in axes.lines] == [75, 50]


def test_lpec_time_is_drawn_over_nlp_time():
    (axes,) = draw_figures(ROWS)["lpec_vs_nlp_time"].axes
    points = axes.collections[0].get_offsets().tolist()
    assert sorted(points) == [[0.0412, 0.0051], [2.125, 0.0025], [55.5, 4.25]]


def test_the_histogram_counts_each_lpec_in_its_phase():
    bins = profiles.node_bins(ROWS)
    assert bins == [0, 1, 3, 10, 30, 100, 300, 1000]
    assert profiles.node_histogram(ROWS, bins) == {
        "I": [1, 0, 0, 0, 1, 0, 0, 0],
        "II": [0, 1, 0, 0, 0, 0, 0, 3],
    }


@pytest.mark.parametrize(
    ("sense", "objective", "reached"),
    [("min", 10.005, True), ("min", 10.1, False), ("max", 10.1, True), ("max", 9.9, False)],
)
def test_reaching_the_best_value_follows_the_sense(sense, objective, reached):
    row = run("p", "a", 1.0, sense=sense, objective=objective, best_known=10.0)
    assert row.reached_best is reached
    assert not replace(row, solve_result_num=100).reached_best


def test_the_summary():
    # The means are (2 * 1004 * 1.5)^(1/3) - 1 and (1.25 * 61.125 * 3.5)^(1/3) - 1.
    assert [line.split() for line in report(SAMPLE).stdout.splitlines()[1:]] == [
        ["=reg", "3", "2", "0", "0", "0", "0", "1", "0/1", "1004.5", "13.44"],
        ["default", "3", "1", "0", "1", "0", "1", "0", "1/1", "62.9", "5.44"],
    ]


def test_figures_are_written_whatever_the_labels(tmp_path):
    labels = {"default": r"_a $\nonsense{$", "=reg": "100% $5"}
    rows = tuple(replace(row, config=labels[row.config]) for row in ROWS)
    (tmp_path / "results.csv").write_text(Table(rows).text(), encoding="utf-8")
    folder = tmp_path / "new" / "figures"
    assert report(tmp_path / "results.csv", "--out", folder).exit_code == 0
    assert len(list(folder.iterdir())) == 2 * len(FIGURES)
    for name in FIGURES:
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert imread(folder / f"{name}.png").std() > 0
    (legend,) = draw_figures(rows)["profile_absolute"].legends
    texts = [text.get_text() for text in legend.get_texts()]
    assert texts == ["100% $5 (2/2)", r"_a $\nonsense{$ (1/2)"]


def test_a_table_of_nothing_but_crashes_has_figures_too(tmp_path):
    (tmp_path / "results.csv").write_text(Table((run("p", "a", 0.0, code=500),)).text())
    assert report(tmp_path / "results.csv", "--out", tmp_path).exit_code == 0
    assert sorted(each.stem for each in tmp_path.glob("*.png")) == FIGURES


def test_without_matplotlib_the_summary_comes_with_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = report(SAMPLE, "--out", tmp_path)
    assert result.exit_code == 1
    assert "certified" in result.stdout
    assert "pip install 'mpecopt[plot]'" in result.stderr

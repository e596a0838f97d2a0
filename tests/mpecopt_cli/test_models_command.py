import pytest
from click.testing import CliRunner

from ampl_driver import read_problem
from mpecopt_cli.models import main


def models(*arguments, status=0):
    result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_list_takes_names_families_and_wildcards():
    assert len(models("list").splitlines()) == 1 + 153
    lines = models("list", "BARD2.nl", "taxation", "pack-rig[23]-32").splitlines()[1:]
    assert [line.split() for line in lines] == [
        ["bard2", "bard", "max", "6598.0"],
        ["pack-rig2-32", "pack", "min", "infeasible"],
        ["pack-rig3-32", "pack", "min", "-"],
        ["hakonsen", "taxation", "max", "24.3668"],
        ["taxmcp", "taxation", "max", "0.818705"],
    ]


def test_write_gives_models_with_names_and_their_published_values(tmp_path):
    folder = tmp_path / "new é" / "models"
    models("write", folder, "ex9.1.2")
    assert names(folder) == ["best_known.csv", "ex9.1.2.col", "ex9.1.2.nl", "ex9.1.2.row"]
    problem = read_problem(folder / "ex9.1.2.nl")
    assert [problem.variable_names[index] for index in problem.binaries] == ["y"]
    models("write", folder, "jr1", "ex9.1.2")
    table = (folder / "best_known.csv").read_text()
    assert table == "name,sense,best_known\nex9.1.2,min,-6.25\njr1,min,0.5\n"


def test_a_table_from_a_spreadsheet_is_extended_in_its_own_style(tmp_path):
    saved = "\ufeffname;sense;best_known\r\nmine;max;1,5".encode()
    (tmp_path / "best_known.csv").write_bytes(saved)
    models("write", tmp_path, "jr1")
    assert (tmp_path / "best_known.csv").read_bytes() == saved + b"\r\njr1;min;0,5\r\n"


def test_another_table_of_that_name_is_left_alone(tmp_path):
    (tmp_path / "best_known.csv").write_text("model,value\n")
    assert "its header lacks name, best_known" in models("write", tmp_path, "jr1", status=1)
    assert names(tmp_path) == ["best_known.csv"]


def test_a_file_that_cannot_be_written_is_named_and_leaves_no_part_behind(tmp_path):
    (tmp_path / "jr1.nl").mkdir()
    assert "jr1.nl: Is a directory" in models("write", tmp_path, "jr1", status=1)
    assert not list(tmp_path.glob(".*"))


def test_generate_repeats_itself_for_a_seed(tmp_path):
    for folder, seed in ("a", 3), ("b", 3), ("c", 4):
        models("generate", tmp_path / folder, "--pairs", 10, "--objective", "eg2", "--seed", seed)
    a, b, c = (path.read_text().partition("\n")[2] for path in sorted(tmp_path.glob("*/*.nl")))
    assert a == b != c
    problem = read_problem(tmp_path / "a" / "eg2-10-seed3.nl")
    assert (len(problem.start), len(problem.pairs.rows)) == (25, 10)


def test_without_an_objective_all_25_are_generated_even_at_the_smallest_size(tmp_path):
    assert "Wrote 25 models" in models("generate", tmp_path, "--pairs", 4)
    assert len(list(tmp_path.glob("*-4-seed1.nl"))) == 25


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("write bard11", "Did you mean 'bard1'?"),
        ("generate", "Give --pairs N"),
        ("generate --suite --pairs 10", "drop --pairs"),
        ("generate --pairs 3", "must be from 4"),
        ("generate --pairs 10 --objective rosenbrok", "Did you mean Rosenbrock?"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(tmp_path, command, cause):
    name, *rest = command.split()
    assert cause in models(name, tmp_path / "out", *rest, status=2)
    assert not names(tmp_path)

import shutil

import pytest

from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.model_files import find_models, name_models
from mpecopt_cli.batch.row import Row


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def named(folder, paths, earlier=()):
    table = folder / "results.csv"
    rows = [
        Row(
            model=model.name,
            config="default",
            solve_result_num=0,
            seconds=1.0,
            path=model.path,
            checksum=model.checksum,
        )
        for model in earlier
    ]
    return name_models(find_models([folder / path for path in paths], table), rows, table)


def names(models):
    return [model.name for model in models]


def test_folders_are_searched_and_each_model_is_taken_once(tmp_path):
    files = ["a/ex9.1.2.nl", "a/deep/B.NL", "a/._ex9.1.2.nl", "a/.git/c.nl", "a/ex9.1.2.col"]
    write(tmp_path, dict.fromkeys(files, ""))
    paths = ["a", "a/deep/../ex9.1.2.nl", "a/ex9.1.2.col"]
    assert names(named(tmp_path, paths)) == ["B", "ex9.1.2"]


def test_namesakes_are_told_apart_by_their_folders(tmp_path):
    write(tmp_path, dict.fromkeys(["a/m.nl", "a/n.nl", "x/b/m.nl", "y/b/m.nl"], "same"))
    first = named(tmp_path, ["a", "x", "y"])
    assert names(first) == ["a/m", "n", "x/b/m", "y/b/m"]
    assert names(named(tmp_path, ["y"], first)) == ["y/b/m"]


@pytest.mark.parametrize("content", ["one", "two"])
def test_a_namesake_that_comes_later_does_not_take_over_the_rows(tmp_path, content):
    write(tmp_path, {"a/m.nl": "one", "b/m.nl": content})
    assert names(named(tmp_path, ["b", "a"], named(tmp_path, ["a"]))) == ["b/m", "m"]


def test_moved_models_are_recognised(tmp_path):
    write(tmp_path, {"a/m.nl": "one", "b/m.nl": "two"})
    first = named(tmp_path, ["a", "b"])
    shutil.move(tmp_path / "b", tmp_path / "moved")
    assert names(named(tmp_path, ["moved"], first)) == ["b/m"]


def test_a_changed_model_is_refused(tmp_path):
    write(tmp_path, {"a/m.nl": "one"})
    first = named(tmp_path, ["a"])
    write(tmp_path, {"a/m.nl": "two"})
    with pytest.raises(BatchError, match=r"m\.nl has changed"):
        named(tmp_path, ["a"], first)


@pytest.mark.parametrize(
    ("path", "cause"),
    [("nowhere", "does not exist"), ("a", "no .nl file in"), ("a/m.mod", "not an .nl file")],
)
def test_a_path_without_models_is_refused(tmp_path, path, cause):
    write(tmp_path, {"a/m.mod": ""})
    with pytest.raises(BatchError, match=cause):
        named(tmp_path, [path])


def test_best_known_values_come_from_the_folder_before_the_catalogue(tmp_path):
    write(tmp_path, {f"{name}.nl": "" for name in ("a", "b", "bard1", "bard2", "c", "d")})
    sheet = "\ufeffname;sense;best_known\r\na;max;-1,5\r\nb;min;infeasible\r\nbard2;min;3\r\nc;min;"
    write(tmp_path, {"best_known.csv": sheet})
    values = {model.name: model.known.value for model in named(tmp_path, ["."])}
    assert values == {"a": -1.5, "b": "infeasible", "bard1": 17, "bard2": 3, "c": None, "d": None}


def test_a_bad_best_known_value_is_named(tmp_path):
    write(tmp_path, {"a.nl": "", "best_known.csv": "name,sense,best_known\na,min,about 3\n"})
    with pytest.raises(BatchError, match=r"best_known.csv, line 2: best_known is 'about 3'"):
        named(tmp_path, ["."])

import pytest

from macmpec_models import CATALOGUE
from mpecopt_cli.batch.best_known import known_in, record_published
from mpecopt_cli.batch.messages import BatchError


def values(folder, text, *names, encoding="utf-8"):
    (folder / "best_known.csv").write_bytes(text.encode(encoding))
    return [known_in(folder)(name).value for name in names]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('name,best_known\na,"1,500"\nb,0.5', 1500),
        ('name,best_known\na,"1,500"\nb,"0,5"', 1.5),
        ('name,best_known,seconds\na,"1,500",0.25', 1500),
        ('name,best_known\na,"1,500,000"', 1_500_000),
        ("name,best_known\na,1.500", 1.5),
        ("name;best_known\na;1,500", 1.5),
        ("name;best_known\na;1.500\nb;2,25", 1500),
        ("Title\n\nBest-Known\tName\r\n–2\tA.NL\r\n", -2),
        ("name,best_known\na,1\nA,2", 1),
        ("name,sense,best_known\na,Maximize,(I)", "infeasible"),
        ("name,sense,best_known\nb,min,about 3\na,n/a,4", 4),
        *((f"name,best_known\na,{none}", None) for none in ("n/a", "#N/A", "-", "NaN", "-inf")),
    ],
)
def test_a_value_is_read_as_its_author_meant_it(tmp_path, text, value):
    assert values(tmp_path, text, "a") == [value]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name,best_known\na,"1,500"', "line 2: best_known is '1,500', which may mean 1.5000 or"),
        ("name;best_known\na;1.500", "line 2: best_known is '1.500', which may mean"),
        ("name,best_known,note\na,1,500,", "line 2: .* comma in a number"),
        ("name,best_known\nA,1\nA.nl,2", "line 3: 'a' has another value on line 2"),
    ],
)
def test_a_doubtful_value_is_named(tmp_path, text, cause):
    with pytest.raises(BatchError, match=cause):
        values(tmp_path, text, "a")


def test_a_legacy_code_page_matters_only_in_names(tmp_path):
    assert values(tmp_path, "name,best_known,by\na,1,Müller", "a", encoding="cp1252") == [1]
    with pytest.raises(BatchError, match="line 2: the encoding"):
        values(tmp_path, "name,best_known\ncafé,1", "a", encoding="cp1252")


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_published_values_join_a_table_of_any_style(tmp_path, encoding):
    text = "Für uns\r\nBest known\tName\r\n2,5\tBard1.nl"
    values(tmp_path, text, encoding=encoding)
    record_published(tmp_path, [CATALOGUE["bard1"], CATALOGUE["jr1"]])
    assert (tmp_path / "best_known.csv").read_bytes().decode(encoding) == text + "\r\n0,5\tjr1\r\n"


def test_published_values_do_not_settle_a_doubtful_one(tmp_path):
    values(tmp_path, 'name,best_known\na,"1,500"')
    with pytest.raises(BatchError, match="may mean"):
        record_published(tmp_path, [CATALOGUE["jr1"]])


def test_resuming_takes_in_a_corrected_value_and_keeps_the_rest(batch):
    batch.add("jr1")
    known = batch.folder / "models" / "best_known.csv"
    known.write_text("name,best_known\njr1,0.1\n")
    assert " 0/1 " in batch.run().stdout
    batch.table.write_text(
        batch.table.read_text()
        .replace(",format", ",mine,format")
        .replace(",mpecopt-b", ",x,mpecopt-b")
    )
    (before,) = batch.rows()
    known.write_text("name,best_known\njr1,0.5\n")
    resumed = batch.run()
    assert " 1/1 " in resumed.stdout
    assert "best_known.csv for 1 model: jr1" in resumed.stderr
    assert batch.rows() == [before | {"best_known": "0.5"}]

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.row import Row
from mpecopt_cli.batch.store import open_store
from mpecopt_cli.batch.table import read_table

SAMPLE = Path(__file__).with_name("version_1.csv")
TEXT = SAMPLE.read_text(encoding="utf-8")
ROWS = read_table(SAMPLE).rows
NEW_ROW = replace(ROWS[0], model="another")


def resaved(separator=",", decimal=".", change=lambda rows: rows, **dialect):
    rows = [
        [
            cell.replace(".", decimal).upper() if re.fullmatch(r"[-\d.e]+", cell) else cell
            for cell in row
        ]
        for row in csv.reader(io.StringIO(TEXT))
    ]
    out = io.StringIO()
    csv.writer(out, delimiter=separator, **dialect).writerows(change(rows))
    return out.getvalue()


SPREADSHEET_TRIPS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "German Excel": resaved(";", ",").encode("utf-8-sig"),
    "quoted decimal commas": resaved(",", ",").encode(),
    "Unicode text": resaved("\t").encode("utf-16"),
    "all quoted": resaved(quoting=csv.QUOTE_ALL).encode(),
    "old Mac": resaved(lineterminator="\r").encode(),
    "empty rows": resaved(";", change=lambda r: [[], *r[:3], [""] * 24, [], *r[3:], []]).encode(),
    "empty columns": resaved(change=lambda rows: [["", *row, "", ""] for row in rows]).encode(),
    "columns moved": resaved(change=lambda rows: [row[::-1] for row in rows]).encode(),
    "title": ("sep=;\r\nMy study\r\n" + resaved(";", ",")).encode(),
    "no final newline": TEXT.rstrip().encode(),
    "text marks consumed": TEXT.replace("'", "").encode(),
    "opened as Windows-1252": TEXT.encode().decode("cp1252").encode("utf-8-sig"),
    "thousands marks": resaved(";", ",").replace(";1200;", ";1.200;").encode(),
}


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "results.csv"
    path.write_bytes(SAMPLE.read_bytes())
    return path


def test_version_1_opens_whole():
    assert [(row.model, row.config, row.outcome) for row in ROWS] == [
        ("bard1", "default", "certified"),
        ("bard1", "=reg", "certified"),
        ("007", "default", "limit"),
        ("007", "=reg", "certified"),
        ("modèle", "default", "infeasible"),
        ("modèle", "=reg", "failed"),
    ]
    assert ROWS[2] == Row(
        model="007",
        config="default",
        solve_result_num=402,
        verdict="time limit",
        stationarity="unknown",
        objective=-1234.5678,
        sense="max",
        residual=1e-7,
        seconds=60.125,
        nlps=41,
        nlp_seconds=55.5,
        lpecs=3,
        lpec_seconds=4.25,
        milp_nodes=1500,
        check_seconds=0,
        nodes_per_lpec=(("II", 500, 3),),
        message="Out of time; the point is feasible, though.",
        timelim=60,
        path="models/007.nl",
        checksum="sha256:1111111111111111",
        solver="mpecopt 0.1.0",
    )
    assert [row.best_known for row in ROWS[::2]] == [17, None, "infeasible"]
    assert ROWS[1].options == "method=scholtes tau=0.5"


def test_what_is_written_is_version_1():
    assert read_table(SAMPLE).text() == TEXT


@pytest.mark.parametrize("trip", SPREADSHEET_TRIPS)
def test_a_table_from_a_spreadsheet_reads_the_same_and_takes_more_rows(table, trip):
    table.write_bytes(SPREADSHEET_TRIPS[trip])
    assert read_table(table).rows == ROWS
    with open_store(table) as store:
        store.add(NEW_ROW)
    assert read_table(table).rows == (*ROWS, NEW_ROW)


def test_a_last_row_cut_at_any_byte_is_dropped_and_no_other(table):
    whole = SAMPLE.read_bytes()
    start = whole.rindex(b"\n", 0, -1) + 1
    for end in range(start, len(whole) - 1):
        table.write_bytes(whole[:end])
        assert read_table(table).rows == ROWS[:-1]
    with open_store(table) as store:
        store.add(ROWS[-1])
    assert table.read_bytes() == whole


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.encode("cp1252"), "line 6: the encoding is not UTF-8"),
        (b"PK\x03\x04....", "Save it as CSV"),
        (b"name,price\nbread,2\n", "header lacks model, config"),
        (TEXT.replace(",options,", ",remarks,").encode(), "header lacks options$"),
        (TEXT.replace("60.125", "12-Jan").encode(), "line 4: seconds is '12-Jan'"),
        (TEXT.replace(",402,", ",,").encode(), "line 4: solve_result_num is empty"),
        (TEXT.replace("60.125", "60,125").encode(), "line 4: .* do not match the header"),
        (TEXT.replace("modèle,default", '"modèle,default').encode(), "line 6: .* incomplete"),
        (TEXT.replace("batch-1", "batch-2").encode(), "version 2.* Upgrade"),
        ((TEXT + TEXT).encode(), "line 9: .* also on line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_cannot_be_trusted_is_refused_and_left_alone(table, content, cause):
    table.write_bytes(content)
    with pytest.raises(BatchError, match=cause) as raised, open_store(table):
        pass
    assert "results.csv" in raised.value.message
    assert table.read_bytes() == content


def test_a_title_and_a_column_of_the_user_s_own_are_kept(table):
    def annotate(rows):
        notes = ["Notes", "look again; odd", *[""] * 5]
        return [["My study"], *([text, *row] for text, row in zip(notes, rows, strict=True))]

    table.write_text(resaved(";", ",", annotate), encoding="utf-8")
    with open_store(table) as store:
        store.add(NEW_ROW)
    title, *lines = table.read_text(encoding="utf-8").splitlines()
    assert title == "My study"
    assert [row["Notes"] for row in csv.DictReader(lines)] == ["look again; odd", *[""] * 6]


def test_saving_an_older_copy_over_a_running_batch_loses_no_row(table):
    later = replace(NEW_ROW, model="later")
    with open_store(table) as store:
        store.add(NEW_ROW)
        table.write_bytes(SPREADSHEET_TRIPS["German Excel"])
        store.add(later)
    assert read_table(table).rows == (*ROWS, NEW_ROW, later)


def test_one_writer_at_a_time_by_whatever_name(table):
    link = table.with_name("link.csv")
    link.symlink_to(table)
    with open_store(table), pytest.raises(BatchError, match="another batch"), open_store(link):
        pass
    with open_store(link) as store:
        store.add(NEW_ROW)
    assert read_table(table).rows[-1] == NEW_ROW
    assert sorted(each.name for each in table.parent.iterdir()) == ["link.csv", "results.csv"]


@settings(derandomize=True, max_examples=150, database=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.binary(max_size=4))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, start, length, insertion):
    whole = SAMPLE.read_bytes()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(whole[:start] + insertion + whole[start + length :])
    try:
        outcome = len(read_table(path).rows) >= len(ROWS) - 2  # the damage spans two rows at most
    except BatchError as error:
        outcome = "damaged.csv" in error.message
    assert outcome

import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpecopt_cli.batch import cells

POINT, COMMA = frozenset("."), frozenset(",")


@pytest.mark.parametrize(
    "text",
    "=1+1 +x -x @SUM(A1) #N/A 'quoted 007 1e5 1E-3 1.10 1-2 3/4 12:30 5% mar-1 1-Dec TRUE".split(),  # noqa: SIM905
)
def test_text_that_a_spreadsheet_would_change_is_marked(text):
    assert cells.protect(text) == "'" + text


@pytest.mark.parametrize("text", ["bard1", "ex9.1.2", "pack-rig2-16", "e1", "3d", "may", "l1"])
def test_ordinary_names_are_written_as_they_are(text):
    assert cells.protect(text) == text


@settings(derandomize=True, max_examples=200, database=None)
@given(st.lists(st.text() | st.text("=+-@' \t\r\n,;\"1a"), min_size=2, max_size=4))
def test_any_text_comes_back_from_one_line_without_a_formula(texts):
    line = cells.line(map(cells.protect, texts))
    assert len(line.splitlines()) == 1
    (read,) = csv.reader([line])
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in read)
    assert [cells.unprotect(cell) for cell in read] == [cells.tidy(text) for text in texts]


@pytest.mark.parametrize(
    ("cell", "marks", "value"),
    [
        ("1.234", POINT, 1.234),
        ("1.234", COMMA, 1234),
        ("1,234", POINT, 1234),
        ("1,234", COMMA, 1.234),
        ("1,234,567", frozenset(), 1234567),
        ("(2.5)", POINT, -2.5),
        ("0.234", COMMA, 0.234),
        ("1.234,5", COMMA, 1234.5),
        ("1.234,5", POINT | COMMA, 1234.5),
        ("1\u202f234,5", COMMA, 1234.5),
        ("1'234.5", POINT, 1234.5),
        ("−2,5E-09", COMMA, -2.5e-9),
    ],
)
def test_numbers_follow_the_decimal_mark_of_their_file(cell, marks, value):
    assert cells.number(cell, marks) == value


def test_a_number_whose_point_was_taken_for_a_thousands_mark_is_refused():
    column = ["17.000.000.012", "0.25"]
    with pytest.raises(ValueError, match=r"17\.000"):
        cells.number(column[0], cells.decimal_marks(column))

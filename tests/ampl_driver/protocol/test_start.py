import codecs
from functools import partial
from pathlib import Path

import pytest

from ampl_driver import InputError
from ampl_driver.protocol.sol import Owner, Suffix, format_sol
from ampl_driver.protocol.start import parse_start
from ampl_driver.reading.header import split_header
from tests.support.models import every_segment
from tests.support.sol import binary_sol, text_sol

PATH = Path("other.sol")
HEADER = split_header(PATH, every_segment().encode()).header
POINT = [3.0, 1e-300, 1 / 3], [0.5, -2.0, 0.0], {1: 3}
TEXT = text_sol(*POINT)


def parsed(data, header=HEADER):
    start = parse_start(PATH, data, header)
    return list(start.x), list(start.duals), start.branch


@pytest.mark.parametrize("write", [text_sol, binary_sol, partial(binary_sol, order=">")])
def test_values_duals_and_branches_are_read(write):
    assert parsed(write(*POINT)) == POINT


def test_a_file_from_windows_is_read():
    assert parsed(codecs.BOM_UTF8 + TEXT.replace(b"\n", b"\r\n").rstrip()) == POINT
    assert parsed(TEXT.decode().encode("utf-16")) == POINT


@pytest.mark.parametrize("options", ["3 1 1 0", "3 1 3 0 1e-09", "9 0 1 0 4 20240101 0 4 0 9", "0"])
def test_what_the_driver_writes_comes_back_exactly(options):
    model = every_segment()
    model.options = options
    header = split_header(PATH, model.encode()).header
    x, duals, branch = POINT
    suffixes = Suffix("rc", Owner.VARIABLE, {0: 0.5}), Suffix("branch", Owner.ROW, branch, True)
    written = format_sol(header, "done\n\nOptions", 0, 1, x, duals, suffixes)
    assert parsed(written, header) == POINT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (b"x,y\n1,2\n", "this is not a .sol file"),
        (TEXT[: TEXT.index(b"1e-300")], "ends too early"),
        (binary_sol(*POINT)[:130], "ends too early"),
        (text_sol([1, 2], [0, 0, 0]), "it is for 2 variables and 3 constraints"),
        (TEXT.replace(b"1e-300", b"0,5"), "line 16 should be a number, not '0,5'"),
        (TEXT.replace(b"1e-300", b"NaN"), "the value of variable 2 is nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(data, cause):
    with pytest.raises(InputError, match=f"^other.sol: .*{cause}"):
        parsed(data)

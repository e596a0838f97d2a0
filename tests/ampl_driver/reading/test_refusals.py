"""A file that cannot be used gets one line with its name and the cause."""

import pytest

from ampl_driver import InputError, read_problem
from ampl_driver.reading import header
from ampl_driver.reading.expressions import MAX_DEPTH
from tests.support.models import corner, every_segment
from tests.support.nl import apply

GOOD = every_segment().encode()


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_problem(path)
    (line,) = str(caught.value).splitlines()
    return line


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (GOOD, b"", "the file is empty"),
        (GOOD, b"\x89PNG\r\n", "not an .nl file"),
        (GOOD, b"var x >= 0;\nminimize f: x;\n", "write gNAME;"),
        (GOOD, GOOD[:40], "ends inside its ten-line header"),
        (b" 3 3 2 0 0", b" 3 three 2 0 0", "line 2: '3 three 2 0 0' is corrupt"),
        (b" 3 3 2 0 0", b" 2000000000 3 2 0 0", "claims 2000000000 variables, more than"),
        (b" 3 3 2 0 0", b" 3 3 2 0 0 1", "logical constraints are not supported"),
        (b"5 1 1\n", b"5 1 4\n", "points to variable 4, outside the variables 1 to 3"),
        (b"5 1 1\n", b"5 1 0\n", "points to variable 0"),
        (b"5 1 1\n", b"3\n", "claims 1 pairs, but the file holds 0"),
        (b"branch\n1 3", b"branch\n1 9", "the suffix branch of _scon[2] is 9"),
        (b"o41\n", b"o99\n", "there is no operator 99"),
        (b"o5\nv0\nn2.0\nC0", b"o57\nv0\nn2.0\nC0", "the operator `round` is not supported"),
        (b"o54\n", b"o59\n", "the operator `count` is not supported"),
        (b"o41\nv2", b"o41\nv7", "variable 7 is used"),
        (b"o5\nv0\nn2.0\nC0", b"o5\nv3\nn2.0\nC0", "variable 3 is used"),
        (b"n3.0", b"n3,0", "'n3,0' does not belong here"),
        (b"n3.0", "n\xa03.0".encode(), r"'n\xa03.0' does not belong here"),
        (b"n3.0", b"nnan", "a constant is NaN"),
        (b"C1\nn0.0", b"C1\nv2", "uses variable 2, which its gradient leaves out"),
        (b"C1\n", b"C0\n", "constraint 0 is given twice"),
        (b"k2\n2\n5", b"k2\n2\n4", "do not match its column counts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(tmp_path, old, new, cause):
    assert GOOD.count(old) == 1
    (path := tmp_path / "model.nl").write_bytes(GOOD.replace(old, new))
    assert refusal(path).startswith(str(path))
    assert cause in refusal(path)


def test_the_line_of_a_fault_is_given(tmp_path):
    (path := tmp_path / "model.nl").write_bytes(GOOD.replace(b"o41\n", b"o99\n"))
    assert f"line {GOOD.splitlines().index(b'o41') + 1}:" in refusal(path)


def test_what_is_no_file_is_named(tmp_path):
    assert "absent.nl: cannot read the file (No such file" in refusal(tmp_path / "absent")
    (tmp_path / "folder.nl").mkdir()
    assert "not a regular file" in refusal(tmp_path / "folder")
    (tmp_path / "source.mod").write_text("")
    for name in ("source", "source.mod"):
        assert "source.mod: this is AMPL source" in refusal(tmp_path / name)


def test_the_limits_are_stated(tmp_path, monkeypatch):
    model = corner()
    for _ in range(MAX_DEPTH):
        model.objectives[0].body = apply("sin", model.objectives[0].body)
    path = model.write(tmp_path / "model.nl")
    assert f"nested deeper than the limit of {MAX_DEPTH} levels" in refusal(path)
    monkeypatch.setattr(header, "MAX_COUNT", 1)
    assert "2 variables are over the limit of 1" in refusal(path)
    with path.open("wb") as sparse:
        sparse.truncate(2**30 + 1)
    assert "over the limit of 1 GiB" in refusal(path)

"""Odd and broken files, given to the executable. The driver's own tests have the finer cases."""

import codecs

import pytest

from ampl_driver.reading.expressions import MAX_DEPTH
from tests.support.models import corner, every_segment
from tests.support.nl import apply

GOOD = every_segment().encode()


def nested(levels):
    model = corner()
    term = model.variables[1]
    for _ in range(levels):
        term = apply("sin", term)
    model.objectives[0].body += term
    return model


def test_a_stub_from_a_windows_editor_gives_the_same_file(solver):
    assert solver.solve(every_segment()).code == 0
    plain = (solver.folder / "model.sol").read_bytes()
    edited = codecs.BOM_UTF8 + GOOD.rstrip().replace(b"\n", "\t#débit\r\n".encode())
    (solver.folder / "édité 1.2.nl").write_bytes(edited)
    assert solver.run("édité 1.2", "-AMPL").returncode == 0
    assert (solver.folder / "édité 1.2.sol").read_bytes() == plain


def test_an_expression_near_the_limit_of_depth_is_solved(solver):
    answer = solver.solve(nested(MAX_DEPTH - 2), "explore=0")
    assert (answer.code, answer.x) == (0, pytest.approx([3, 0], abs=1e-6))


BROKEN = {
    "No such file": None,
    "is empty": b"",
    "is it truncated?": every_segment().encode("b")[:-5],
    "truncated or corrupt": GOOD[: GOOD.index(b"\nb\n") + 1],
    "no operator 99": GOOD.replace(b"o41\n", b"o99\n"),
    "write gNAME;": b"var x >= 0;\nminimize f: x;\n",
    "outside the variables": GOOD.replace(b"5 1 1\n", b"5 1 4\n"),
    "logical constraints": GOOD.replace(b" 3 3 2 0 0", b" 3 3 2 0 0 1"),
    "claims 2000000000 variables": GOOD.replace(b" 3 3 2 0 0", b" 2000000000 3 2 0 0"),
    "nested deeper": nested(MAX_DEPTH).encode(),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_an_unusable_model_is_one_line_and_leaves_no_stale_answer(solver, cause):
    if BROKEN[cause] is not None:
        (solver.folder / "model.nl").write_bytes(BROKEN[cause])
    stale = solver.folder / "model.sol", solver.folder / "report.json"
    for path in stale:
        path.write_text("stale")
    line = solver.refusal("model", "-AMPL", "report=report.json")
    assert line.startswith("mpecopt: model.nl")
    assert cause in line
    assert not any(path.exists() for path in stale)

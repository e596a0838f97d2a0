"""Whatever is done to an input, the result is a parse or a clean error."""

import random
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ampl_driver import InputError
from ampl_driver.protocol import keywords
from ampl_driver.protocol.start import parse_start
from ampl_driver.reading.header import split_header
from ampl_driver.reading.segments import read_stub
from ampl_driver.transform.prepared import prepare, to_problem
from mpecopt import EvaluationError, OptionError
from tests.support.algebra import KINKS, SMOOTH, SWITCHES, random_model
from tests.support.models import every_segment
from tests.support.sol import binary_sol, text_sol

PATH = Path("fuzzed.nl")
STUBS = {form: every_segment().encode(form) for form in "gb"}
KINKED = random_model(random.Random(5), [SMOOTH, KINKS, SWITCHES])
KINKED.suffixes += (0, "sosno", {0: 1, 1: 1}), (0, "sos", {0: 17, 1: 18})
MUTATED = STUBS | {"kinked": KINKED.encode()}
HEADER = split_header(PATH, STUBS["g"]).header
SOLUTIONS = [write([3, 0, 9], [1, 2, 3], {1: 3}) for write in (text_sol, binary_sol)]
PIECES = st.binary(max_size=4) | st.sampled_from(
    [*(b"%d" % digit for digit in range(10)), b"-1", b"\n", b" ", b"1e999", b"nan", b"9" * 12]
)


@st.composite
def mutated(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        at, piece = draw(st.sampled_from(range(len(data)))), draw(PIECES)
        data = data[:at] + piece + data[at + draw(st.sampled_from([0, 1, len(piece)])) :]
    return data


def assert_clean(error):
    assert str(error).startswith(str(PATH))
    assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize("form", STUBS)
def test_no_cut_stub_passes_for_a_whole_one(form):
    data = STUBS[form]
    # A cut within the last number of a text file leaves another number, which nothing can tell.
    end = data.rindex(b" ") + 1 if form == "g" else len(data) - 1
    for size in range(end + 1):
        with pytest.raises(InputError) as caught:
            read_stub(split_header(PATH, data[:size]))
        assert_clean(caught.value)


@pytest.mark.parametrize("form", MUTATED)
@settings(max_examples=500)
@given(st.data())
def test_a_mutated_stub_is_refused_or_safe_for_the_asl(form, data):
    try:
        stub = read_stub(split_header(PATH, data.draw(mutated(MUTATED[form]))))
        problem = to_problem(prepare(stub, 1, relax_integrality=True))
    except InputError as error:
        assert_clean(error)
        return
    with suppress(EvaluationError):
        values = problem.hessian(problem.start, 1.0, [1.0] * len(problem.row_lower))
        assert len(values) == len(problem.hessian_structure[0])


@settings(max_examples=400)
@given(st.sampled_from(SOLUTIONS).flatmap(mutated), st.none() | st.integers(0, 200))
def test_a_mutated_solution_is_refused_or_whole(data, size):
    try:
        start = parse_start(PATH, data[:size], HEADER)
    except InputError as error:
        assert_clean(error)
    else:
        assert len(start.x) == 3


WORDS = st.sampled_from([*keywords.KEYWORDS, "version", "ipopt_tol", "highs_", "MaxTime"])
VALUES = st.sampled_from(
    ["0", "1", "-1", "1e400", "nan", "0.5", "auto", "?", "l1", "²", "9" * 5000]
)
GLUE = st.sampled_from(["=", " ", " = ", "\n", '"', "'", "=="])
TEXTS = st.lists(
    st.tuples(WORDS, GLUE, VALUES | st.text(max_size=3), GLUE).map("".join), max_size=3
)


@settings(max_examples=500)
@given(TEXTS.map(" ".join) | st.text(), TEXTS)
def test_keywords_are_refused_or_mean_what_their_echo_does(text, arguments):
    with suppress(OptionError):
        parsed = keywords.parse(text, arguments)
        try:
            again = keywords.parse(" ".join(parsed.echo))
        except OptionError as error:
            pytest.fail(f"the echo {parsed.echo} is refused: {error}")
        assert again.values() == parsed.values()

"""Reading runs of segments at once changes neither a stub nor a refusal."""

import random
from pathlib import Path

import pytest

from ampl_driver import InputError
from ampl_driver.reading import runs, segments
from ampl_driver.reading.header import split_header
from tests.support.models import every_segment

PIECES = [b"0", b"1", b"7", b"-", b".", b"e", b" ", b"\n", b"#", b"J", b"C", b"1e999", b"\xff", b""]


def outcome(data):
    try:
        stub = segments.read_stub(split_header(Path("model.nl"), data))
    except InputError as error:
        return str(error)
    return stub


@pytest.mark.parametrize("form", "gb")
def test_a_mutated_file_is_read_as_by_single_segments(monkeypatch, form):
    dice, good = random.Random(1), every_segment().encode(form)
    assert runs.gradients(split_header(Path("model.nl"), good), good.index(b"J"))
    places = [dice.randrange(good.index(b"C"), len(good)) for _ in range(1500)]
    files = [good[:at] + dice.choice(PIECES) + good[at + dice.randrange(2) :] for at in places]
    at_once = list(map(outcome, files))
    monkeypatch.setattr(segments, "_key_after_runs", lambda file, records, stub: records.key())
    assert at_once == list(map(outcome, files))

from pathlib import Path

import pytest

from ampl_driver import LibraryError
from ampl_driver.transform.handover import readable_once

COPY = bytes(range(256)) * 4096  # more than a pipe holds


@pytest.mark.parametrize("supervised", [False, True])
@pytest.mark.parametrize("size", [None, 10, len(COPY)], ids=["unopened", "in part", "whole"])
def test_nothing_is_left_however_much_is_read(tmp_path, supervised, size):
    with readable_once(COPY, tmp_path / "scratch" if supervised else None) as name:
        if size:
            with open(name, "rb") as file:
                assert file.read(size) == COPY[:size]
    assert not Path(name).parent.exists()


def test_a_folder_that_cannot_be_made_is_reported(tmp_path):
    with pytest.raises(LibraryError, match="TMPDIR"), readable_once(COPY, tmp_path / "no/scratch"):
        pass

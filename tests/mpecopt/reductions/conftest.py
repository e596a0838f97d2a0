import pytest

from ampl_driver import read_problem
from mpecopt import solve


@pytest.fixture
def solved(tmp_path):
    def run(model, on_event=None, **options):
        return solve(read_problem(model.write(tmp_path / "model.nl")), options, on_event)

    return run

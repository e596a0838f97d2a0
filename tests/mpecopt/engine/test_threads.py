import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from threadpoolctl import threadpool_info
from mpecopt import solve
from tests.support.quadratic import two_minima

def threads():
    return max(pool["num_threads"] for pool in threadpool_info())

np.ones((500, 500)) @ np.ones((500, 500))  # starts the pools, as a user's own work would
before, during = threads(), set()
result = solve(two_minima(), {"multistart": 4, "threads": 2}, lambda _: during.add(threads()))
print(sum(each.starts for each in result.minima), before, min(during), threads())
"""


@pytest.mark.parametrize("chosen", [{}, {"OMP_NUM_THREADS": "2"}])
def test_pools_of_threads_rest_during_a_solve_and_lose_no_start(chosen, pytestconfig):
    plain = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = sys.executable, "-c", SCRIPT
    said = subprocess.check_output(command, cwd=pytestconfig.rootpath, env=plain | chosen)
    starts, before, during, after = map(int, said.split())
    assert (starts, after) == (5, before)
    assert during == (before if chosen else 1)


def test_a_forked_start_has_one_thread_too(pytestconfig):
    """OpenMP forgets its limit in a child process, and its threads then crash there."""
    script = """
import mpecopt.solver
from threadpoolctl import threadpool_info
from mpecopt.engine.processes import in_parallel
from mpecopt.engine.threads import one_thread

with one_thread():
    found = in_parallel(lambda _: max(pool["num_threads"] for pool in threadpool_info()), 2, 2)
    print(*(threads for _, threads in found))
"""
    plain = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = sys.executable, "-c", script
    assert (
        subprocess.check_output(command, cwd=pytestconfig.rootpath, env=plain).split() == [b"1"] * 2
    )

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from mpecopt.engine.processes import in_parallel

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="starts run in the one process")

# Both workers report and then hang. A process that the caller forks later inherits their pipes.
CALLER = """
import os, sys, threading, time
import mpecopt

def objective(x):
    if os.getpid() != caller:
        os.write(1, b"%d\\n" % os.getpid())
        time.sleep(120)
    sys.platform = platform
    return (x[0] - 1) ** 2

def fork_a_bystander():
    os.read(0, 1)
    if not (bystander := os.fork()):
        time.sleep(120)
        os._exit(0)
    os.write(1, b"%d\\n" % bystander)

caller, platform = os.getpid(), sys.platform
problem = mpecopt.Problem(start=[0.0], objective=objective, gradient=lambda x: 2 * (x - 1))
mpecopt.solve(problem)  # loads every library for the true platform
platform = sys.argv[1]
threading.Thread(target=fork_a_bystander).start()
mpecopt.solve(problem, {"multistart": 2, "threads": 2})
"""


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("platform", sorted({sys.platform, "darwin"}))
def test_workers_end_when_their_parent_is_killed(platform):
    command, pipe, family = [sys.executable, "-c", CALLER, platform], subprocess.PIPE, []
    root = Path(__file__).parents[3]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, bufsize=0, cwd=root) as caller:
        try:
            family += (psutil.Process(int(caller.stdout.readline())) for _ in range(2))
            caller.stdin.write(b"\n")
            family.append(psutil.Process(int(caller.stdout.readline())))
            assert all(map(is_running, family))
            caller.kill()
            deadline = time.monotonic() + 30
            while any(map(is_running, family[:2])) and time.monotonic() < deadline:
                time.sleep(0.05)
            assert [is_running(each) for each in family] == [False, False, True]
        finally:
            for process in (caller, *family):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def test_a_task_that_crashes_is_left_out_and_an_error_is_raised():
    assert dict(in_parallel(lambda k: k * k if k else os._exit(1), 3, workers=2)) == {1: 1, 2: 4}
    with pytest.raises(ZeroDivisionError):
        list(in_parallel(lambda k: 1 / k, 3, workers=2))

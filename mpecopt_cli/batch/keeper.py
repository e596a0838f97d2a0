"""A small program that stands between a batch and one solver, and outlives neither.

A batch that is killed cannot end its solvers. Its end of the keeper's standard input closes
all the same, and the keeper then ends the solver and removes the scratch folder.

The first line of input is JSON with `command`, `folder`, `log` and `seconds`. The one line of
output is JSON with the solver's `exit_status` and `seconds`, and whether it was `overdue`.
This file runs as a script, on the standard library alone.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress


def main() -> None:
    order = json.loads(sys.stdin.buffer.readline())
    try:
        with open(order["log"], "wb") as log:
            began = time.perf_counter()
            solver = subprocess.Popen(
                order["command"], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log
            )
        watch = threading.Thread(target=_watch, args=(solver, began, order["seconds"]))
        watch.start()
        sys.stdin.buffer.read()
        solver.kill()
        watch.join()
    except OSError as error:
        _answer(error=f"{order['command'][0]}: {error.strerror}")
    finally:
        shutil.rmtree(order["folder"], ignore_errors=True)
        # The keeper leads a process group, which holds whatever the solver has started.
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)


def _watch(solver: "subprocess.Popen[bytes]", began: float, limit: float) -> None:
    # A timer, because waiting with a timeout polls, and would blur the measured time.
    timer = threading.Timer(min(limit, threading.TIMEOUT_MAX), solver.kill)
    timer.start()
    status = solver.wait()
    seconds = time.perf_counter() - began
    timer.cancel()
    _answer(exit_status=status, seconds=seconds, overdue=seconds >= limit)


def _answer(**fields: object) -> None:
    with suppress(OSError):  # nobody listens once the batch has gone
        os.write(sys.stdout.fileno(), json.dumps(fields).encode() + b"\n")


if __name__ == "__main__":
    main()

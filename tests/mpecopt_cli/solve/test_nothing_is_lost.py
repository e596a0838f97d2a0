"""Limits, signals, a dying worker, and files that cannot be written."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.support.executable import wait_until
from tests.support.models import corner

FEASIBLE, INFEASIBLE = (1, 0), (1, 1)
PROMISED_SECONDS = 2


def trapped(how, start=FEASIBLE):
    """A model whose native code hangs, deaf to signals, or dies on the way to the solution."""
    model = corner(start)
    model.row("trap", model.call("trap", model.variables[0], how), upper=100)
    return model


def start_hanging(solver, amplfunc, start=FEASIBLE):
    solver.write(trapped("hang", start))
    process = solver.start("model", "-AMPL", env=amplfunc, start_new_session=True)
    wait_until((solver.folder / "trapped").exists)
    return process, psutil.Process(process.pid).children(recursive=True)


def written_at(solver):
    return (solver.folder / "model.sol").stat().st_mtime


def assert_all_end(processes):
    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert processes
    wait_until(lambda: all(map(has_ended, processes)))


def assert_is_feasible(answer):
    x, y = answer.x
    assert min(x, y) == pytest.approx(0, abs=1e-6)
    assert answer.objective == pytest.approx((x - 3) ** 2 + (y - 1) ** 2)


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGTERM)],
    ids=["Ctrl-C", "SIGTERM", "SIGTERM to the group"],
)
def test_a_signal_yields_the_best_feasible_point(solver, amplfunc, send, number):
    process, workers = start_hanging(solver, amplfunc)
    send(process.pid, number)
    sent = time.time()
    assert (solver.finish(process).returncode, solver.solution().code) == (0, 401)
    assert written_at(solver) < sent + PROMISED_SECONDS
    assert_is_feasible(solver.solution())
    assert_all_end(workers)


def test_a_signal_before_any_feasible_point_says_so(solver, amplfunc):
    process, _ = start_hanging(solver, amplfunc, INFEASIBLE)
    process.terminate()
    assert (solver.finish(process).returncode, solver.solution().code) == (0, 471)


def test_the_time_limit_holds_against_native_code(solver, amplfunc):
    solver.write(trapped("hang"))
    process = solver.start("model", "-AMPL", "timelim=2", env=amplfunc)
    assert process.stdout.readline() == "timelim=2\n"  # the solver's clock is running by now
    limit = time.time() + 2
    assert solver.finish(process).returncode == 0
    assert written_at(solver) < limit + PROMISED_SECONDS
    answer = solver.solution()
    # On a very busy machine the limit may pass before the solver has seen the start.
    if (solver.folder / "trapped").exists():
        assert answer.code == 402
        assert_is_feasible(answer)
    assert answer.code in (402, 472)


def test_no_time_and_no_iterations_are_limits(solver):
    assert solver.solve(corner(INFEASIBLE), "timelim=0").code == 472
    answer = solver.solve(corner((0, 2), targets=(3, -1)), "phase1=start", "maxit=0")
    assert answer.code == 403
    assert answer.x == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(("how", "cause"), [("exit", "exit status 7"), ("die", "signal 9")])
def test_a_dying_worker_yields_the_best_feasible_point(solver, amplfunc, how, cause):
    report = solver.report(trapped(how), env=amplfunc)
    assert (report["solve_result_num"], report["feasible"]) == (500, True)
    assert cause in solver.solution().message
    assert_is_feasible(solver.solution())


def test_kill_leaves_no_worker_and_no_stale_answer(solver, amplfunc):
    (stale := solver.folder / "model.sol").write_text("stale")
    process, workers = start_hanging(solver, amplfunc)
    process.kill()
    solver.finish(process)
    assert_all_end(workers)
    assert not stale.exists()


def test_kill_while_the_asl_reads_leaves_no_working_copy(solver, amplfunc):
    process, workers = start_hanging(solver, amplfunc | {"HANG_WHILE_LOADING": "1"})
    process.kill()
    solver.finish(process)
    assert_all_end(workers)
    assert not list(solver.scratch.iterdir())


FORKING_WORK = """
import math, os, time, types
from mpecopt_cli.solve.interrupts import Interrupts
from mpecopt_cli.solve.supervisor import supervise

def work(send):
    if not os.fork() and not os.fork():
        print("ready", flush=True)
    time.sleep(600)

supervise(work, types.SimpleNamespace(has_point=True, finished=False), math.inf, Interrupts())
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_workers_own_children_end_with_it(number):
    with subprocess.Popen([sys.executable, "-c", FORKING_WORK], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"ready\n"
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
    assert len(family) == 3
    assert_all_end(family)


def test_a_read_only_folder_is_reported_before_solving(solver):
    solver.write(corner())
    solver.folder.chmod(0o555)
    # Root has to give up its right to write anywhere.
    through = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    done = solver.run("model", "-AMPL", through=through)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == "mpecopt: model.sol: cannot write the file (Permission denied)\n"


def test_a_full_disk_is_reported_and_the_verdict_still_shown(solver):
    solver.write(corner())
    (solver.folder / "model.sol").symlink_to("/dev/full")
    done = solver.run("model", "-s")
    assert done.returncode == 1
    assert "model.sol: cannot write the file (No space left on device)" in done.stderr
    assert "certified" in done.stdout


def test_a_file_that_does_not_fit_is_not_left_half_written(solver):
    solver.write(corner())
    done = solver.run(
        *("model", "-AMPL", "report=report.json"),
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert "report.json: cannot write the file" in done.stderr
    assert not (solver.folder / "report.json").exists()
    assert (done.returncode, solver.solution().code) == (0, 0)


# Each process of the solver finds the empty file that an earlier one of its number has left.
PLANTING = """
import os

def plant():
    path = f"/dev/shm/__KMP_REGISTERED_LIB_{os.getpid()}_{os.getuid()}"
    with open(path, "w"), open("planted", "a") as record:
        print(path, file=record)

plant()
os.register_at_fork(after_in_child=plant)
"""


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="OpenMP has its files there")
def test_openmps_files_neither_end_a_solve_nor_outlast_it(solver, tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text(PLANTING)
    keywords = "multistart=2", "threads=2", "report=report.json"
    answer = solver.solve(corner(), *keywords, env={"PYTHONPATH": str(site)})
    planted = (solver.folder / "planted").read_text().split()
    assert (answer.code, len(planted)) == (0, 4)
    assert not any(map(os.path.exists, planted))

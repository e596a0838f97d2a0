"""Batches on a real Dask cluster, whose processes run on this machine in a folder of their own."""

import json
import signal
import socket
import subprocess
from dataclasses import dataclass

import pytest

from mpecopt_cli.batch import cluster as cluster_module
from mpecopt_cli.batch.messages import BatchError
from tests.support.executable import wait_until

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@dataclass
class Cluster:
    batch: object
    address: str = ""

    def dask(self, *arguments):
        # With one failure allowed, a run survives its first lost worker and not its second.
        settings = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        folder = self.batch.scratch
        return self.batch.spawn("dask", *arguments, *LOCAL, env=settings, cwd=folder, **quiet)

    def scheduler(self):
        file = self.batch.scratch / "scheduler.json"
        process = self.dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        return process

    def worker(self):
        return self.dask("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture
def cluster(batch):
    batch.add("jr1")
    return Cluster(batch)


def test_a_lost_worker_s_run_starts_again_and_becomes_a_row_if_that_keeps_happening(batch, cluster):
    cluster.scheduler()
    configs = "--config", "first:", *batch.endless, "--config", "last:"
    process = batch.start(*configs, "--scheduler", cluster.address)
    for _ in range(2):
        worker = cluster.worker()
        solver = batch.endless_solver(worker)
        assert [row["config"] for row in batch.rows()] == ["first"]
        worker.kill()
        batch.wait_for_end(solver)
    cluster.worker()
    batch.finish(process)
    first, lost, last = batch.rows()
    assert (lost["config"], lost["verdict"]) == ("endless", "crashed")
    for row in (first, last):
        assert row["solve_result_num"] == "0"
        assert float(row["objective"]) == pytest.approx(0.5)


def test_ctrl_c_frees_the_cluster_and_a_lost_scheduler_stops_the_batch(batch, cluster):
    scheduler, worker = cluster.scheduler(), cluster.worker()
    command = "--config", "first:", *batch.endless, "--scheduler", cluster.address
    process = batch.start(*command)
    solver = batch.endless_solver(worker)
    process.send_signal(signal.SIGINT)
    batch.finish(process, 130)
    batch.wait_for_end(solver)

    process = batch.start(*command)
    batch.endless_solver(worker)
    scheduler.kill()
    assert "The same command resumes" in batch.finish(process, 1).stderr
    assert [row["config"] for row in batch.rows()] == ["first"]


def test_an_address_without_a_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(BatchError, match=f"cannot reach a Dask scheduler at {address}"),
            cluster_module.cluster_workers(address, None),
        ):
            pass

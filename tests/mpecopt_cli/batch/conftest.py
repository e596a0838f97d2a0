import csv
import os
import shutil
import subprocess
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import pytest

from macmpec_models import CATALOGUE, write_nl
from tests.support.executable import PATIENCE, SCRIPTS, wait_until

# A configuration that runs until it is stopped, so that no test races with a solver.
ENDLESS = "endless:multistart=1000000 threads=1"


@dataclass
class Batch:
    """The installed `mpecopt-batch`, in a folder with `models/` and the table `results.csv`."""

    folder: Path
    scratch: Path
    written: Path
    processes: list = field(default_factory=list)
    endless = ("--config", ENDLESS)

    @property
    def table(self):
        return self.folder / "results.csv"

    def add(self, name, as_name=None):
        shutil.copy(self.written / f"{name}.nl", self.folder / "models" / f"{as_name or name}.nl")

    def spawn(self, script, *arguments, env=None, **popen):
        process = subprocess.Popen(
            [SCRIPTS / script, *arguments],
            env=os.environ | {"TMPDIR": str(self.scratch)} | (env or {}),
            start_new_session=True,
            **popen,
        )
        self.processes.append(process)
        return process

    def start(self, *arguments, env=None):
        command = "run", "models", "--out", "results.csv", "--jobs", "1", *arguments
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        return self.spawn("mpecopt-batch", *command, env=env, cwd=self.folder, **pipes)

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=PATIENCE)
        assert "Traceback" not in err
        assert process.returncode == status, err
        return subprocess.CompletedProcess(process.args, status, out, err)

    def run(self, *arguments, status=0, env=None):
        return self.finish(self.start(*arguments, env=env), status)

    def rows(self):
        if not self.table.exists():
            return []
        with self.table.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def endless_solver(self, parent):
        """Wait until `parent` has an endless solver at work. Return it, and then its worker."""
        found = []

        def at_work():
            with suppress(psutil.Error):
                family = psutil.Process(parent.pid).children(recursive=True)
                found[:] = [each for each in family if "multistart=1000000" in each.cmdline()]
            return len(found) >= 2

        wait_until(at_work)
        return found

    def wait_for_end(self, processes):
        def has_ended(process):
            with suppress(psutil.NoSuchProcess):
                return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
            return True

        wait_until(lambda: all(map(has_ended, processes)))
        wait_until(lambda: not list(self.scratch.glob("mpecopt*")))


@pytest.fixture(scope="session")
def written_models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    for name in ("bard2", "jr1", "kth2"):
        write_nl(CATALOGUE[name].build(), folder / f"{name}.nl")
    return folder


@pytest.fixture
def batch(tmp_path, written_models):
    for folder in ("work/models", "scratch"):
        (tmp_path / folder).mkdir(parents=True)
    made = Batch(tmp_path / "work", tmp_path / "scratch", written_models)
    yield made
    for process in made.processes:
        with process:
            process.kill()

"""Running the installed `mpecopt` as a user or a client does."""

import json
import os
import subprocess
import sysconfig
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support.sol import read_sol

SCRIPTS = Path(sysconfig.get_path("scripts"))
PATIENCE = 120  # seconds after which a test gives up on a hang


@dataclass
class Executable:
    """Runs in `folder`, and keeps its temporary files in `scratch`."""

    folder: Path
    scratch: Path

    def start(self, *arguments, env=None, through=(), **popen):
        return subprocess.Popen(
            [*through, SCRIPTS / "mpecopt", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.scratch)} | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | popen,
        )

    def finish(self, process):
        try:
            out, err = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
        assert "Traceback" not in err
        assert not list(self.scratch.iterdir())
        assert not list(self.folder.glob(".*"))
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)

    def run(self, *arguments, **options):
        return self.finish(self.start(*arguments, **options))

    def write(self, model, form="g"):
        return model.write(self.folder / "model.nl", form)

    def solve(self, model, *keywords, form="g", **options):
        """Write model.nl, solve it as for a client, and return model.sol."""
        self.write(model, form)
        done = self.run("model.nl", "-AMPL", *keywords, **options)
        assert done.returncode == 0, done.stderr
        return self.solution()

    def solution(self):
        return read_sol(self.folder / "model.sol")

    def report(self, model, *keywords, **options):
        self.solve(model, "report=report.json", *keywords, **options)
        return json.loads((self.folder / "report.json").read_text("utf-8"))

    def refusal(self, *arguments, status=1, **options):
        """The one line with which the solver stops."""
        done = self.run(*arguments, **options)
        assert done.returncode == status
        (line,) = done.stderr.splitlines()
        return line


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)

"""What a benchmark is given, and one solver process, measured."""

import re
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.installed import Installed

JOBS = 2


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float  # the peak of its largest process
    code: int | None  # None if it left no answer within the limit

    @property
    def solved(self) -> bool:
        return self.code is not None and self.code < 100

    def time(self) -> str:
        if self.code is None:
            return f"no answer in {self.seconds:.0f} s"
        return f"{self.seconds:.3g} s" + ("" if self.solved else f" (code {self.code})")


@dataclass(frozen=True)
class Bench:
    out: Path
    own: Installed
    suite: Path | None = None
    release: Installed | None = None  # an earlier one, on the same Ipopt
    other: Installed | None = None  # this release, on the other route
    only: tuple[str, ...] = ()  # patterns for the names of models
    seeds: int = 1
    reuse: bool = False  # whether the runs that an earlier call left in `out` count
    finished: set[Path] = field(default_factory=set)  # the runs of this call

    def folder(self, name: str) -> Path:
        (folder := self.out / name).mkdir(parents=True, exist_ok=True)
        return folder

    def chosen(self, models: Iterable[Path]) -> list[Path]:
        patterns = self.only or ("*",)
        return sorted(m for m in models if any(fnmatch(m.stem, each) for each in patterns))

    def script(self, name: str) -> list[str]:
        """The command for one of the referee's programs."""
        assert self.suite
        return [sys.executable, "-B", str(self.suite / "referee" / f"{name}.py")]

    def scholtes(self) -> list[str]:
        """The suite's independent baseline, or else our own homotopy."""
        if self.suite is None:
            return self.own.command("method=scholtes")
        return [*self.script("baselines"), "scholtes", "{nl}", "{sol}"]

    @property
    def scholtes_name(self) -> str:
        return "independent Scholtes" if self.suite else "`method=scholtes`"


def measure(command: list[str], model: Path, limit: float) -> Measured:
    (sol := model.with_suffix(".sol")).unlink(missing_ok=True)
    words = [{"{nl}": str(model), "{sol}": str(sol)}.get(word, word) for word in command]
    launcher = sys.executable, "-I", str(Path(__file__).with_name("launch.py")), str(limit)
    seconds, kilobytes = map(float, subprocess.check_output([*launcher, *words]).split())
    code = re.search(r"^objno \d+ (\d+)", sol.read_text(), re.MULTILINE) if sol.exists() else None
    return Measured(seconds, kilobytes / 1024, int(code[1]) if code else None)

"""Runs a solver on a model as a whole process, and measures it."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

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
    folder: Path
    suite: Path | None

    def ours(self, *keywords: str) -> list[str]:
        return ["mpecopt", "{nl}", "-AMPL", *keywords]

    def scholtes(self) -> list[str]:
        """The suite's independent baseline, or else our own homotopy."""
        if self.suite is None:
            return self.ours("method=scholtes")
        script = self.suite / "referee" / "baselines.py"
        return [sys.executable, str(script), "scholtes", "{nl}", "{sol}"]

    @property
    def scholtes_name(self) -> str:
        return "Scholtes baseline" if self.suite else "`method=scholtes`"


def measure(command: list[str], model: Path, limit: float) -> Measured:
    (sol := model.with_suffix(".sol")).unlink(missing_ok=True)
    words = [{"{nl}": str(model), "{sol}": str(sol)}.get(word, word) for word in command]
    launcher = sys.executable, "-I", str(Path(__file__).with_name("launch.py")), str(limit)
    seconds, kilobytes = map(float, subprocess.check_output([*launcher, *words]).split())
    code = re.search(r"^objno \d+ (\d+)", sol.read_text(), re.MULTILINE) if sol.exists() else None
    return Measured(seconds, kilobytes / 1024, int(code[1]) if code else None)

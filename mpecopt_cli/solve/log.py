"""What a person sees while the solver runs, and the solution after it."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ampl_driver.protocol.keywords import Settings, show
from ampl_driver.transform.prepared import Outline
from mpecopt.nlp.build import HOW_TO_SPEED_UP, Build
from mpecopt.result import Progress, Result, Step
from mpecopt_cli.solve.console import say
from mpecopt_cli.wording import SOLVER, counted, number

LONG_RUN_SECONDS = 10.0  # from here on, a faster Ipopt is worth a word
_ROW = "{:<8} {:<8} {:>10} {:>16} {:>13} {:>8} {:>8}  {}"
_HEADINGS = _ROW.format(
    "phase", "kind", "tau/radius", "objective", "infeasibility", "biactive", "seconds", "outcome"
)


@dataclass
class Log:
    path: Path
    settings: Settings
    has_headings: bool = False
    advice: str = ""  # to be given once, if the run is long
    began: float = field(default_factory=time.monotonic)

    def model(self, outline: Outline) -> None:
        pairs = len(outline.pair_rows)
        sizes = [
            counted(len(outline.variable_names), "variable"),
            counted(len(outline.row_names) - pairs, "constraint"),
            counted(pairs, "complementarity pair"),
        ]
        kinds = {"binary": outline.binaries, "integer": outline.integers}
        if discrete := ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count):
            sizes[0] += f" ({discrete})"
        goal = "maximise" if outline.maximise else "minimise"
        goal = goal if outline.has_objective else "no objective"
        self._line(f"{SOLVER} on {self.path.name}\n{', '.join(sizes)}; {goal}")
        for remark in outline.remarks:
            self.remark(remark)
        values = self.settings.values().items()
        self.details("\n".join(f"  {name} = {show(value)}" for name, value in values))

    def remark(self, text: str) -> None:
        self._line(f"Note: {text}.")

    def build(self, build: Build) -> None:
        self._line(str(build))
        self.advice = HOW_TO_SPEED_UP if build.slow else ""

    def step(self, step: Step) -> None:
        self._row(
            step.phase,
            step.kind,
            "-" if step.parameter is None else f"{step.parameter:.1e}",
            *_point(step.objective, step.infeasibility),
            step.biactive,
            f"{step.seconds:.3f}",
            step.outcome,
        )

    def progress(self, state: Progress) -> None:
        work = counted(state.count, "node" if state.kind in ("lpec", "scip") else "iteration")
        bound = f", bound {number(state.bound)}" if math.isfinite(state.bound) else ""
        point = _point(state.objective, state.infeasibility)
        self._row("...", state.kind, "-", *point, "-", f"{state.seconds:.0f}", work + bound)

    def end(self, result: Result, seconds: float) -> None:
        self._line("")
        if certificate := result.certificate:
            self._line(
                f"Certificate: at radius {certificate.radius:.1e} no feasible step has a slope "
                f"under {certificate.bound + 0.0:.1e} (allowed: {-certificate.tolerance:.1e})."
            )
        self._line(f"Time: {seconds:.2f} s")

    def details(self, text: str) -> None:
        self._line(text, outlev=2)

    def _row(self, *cells: object) -> None:
        if not self.has_headings:
            self.has_headings = True
            self._line("\n" + _HEADINGS)
        self._line(_ROW.format(*cells))
        if self.advice and time.monotonic() > self.began + LONG_RUN_SECONDS:
            self._line(self.advice)
            self.advice = ""

    def _line(self, text: str, outlev: int = 1) -> None:
        if self.settings.driver.outlev >= outlev:
            say(text)


def _point(objective: float, infeasibility: float) -> tuple[str, str]:
    return (
        "-" if math.isnan(objective) else f"{objective + 0.0:.8e}",
        "-" if math.isnan(infeasibility) else f"{infeasibility:.1e}",
    )


def show_values(what: str, heading: str, names: Sequence[str], values: Sequence[float]) -> None:
    """A table as the ASL prints it."""
    if names and values:
        width = max(len(what), *map(len, names)) + 2
        rows = (f"{name:<{width}}{number(v)}" for name, v in zip(names, values, strict=True))
        say(f"\n{what:<{width}}{heading}\n" + "\n".join(rows))

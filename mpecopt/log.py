"""The log of a solve, which the command and the clients print alike."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from mpecopt import __version__
from mpecopt.options import Options
from mpecopt.result import Observers, Progress, Result, Step

if TYPE_CHECKING:
    from mpecopt.nlp.build import Build
    from mpecopt.problem import Problem

SOLVER = f"mpecopt {__version__}"
SUBSOLVER_OUTLEV = 3
LONG_RUN_SECONDS = 10.0  # from here on, a faster Ipopt is worth a word
_ROW = "{:<8} {:<8} {:>10} {:>16} {:>13} {:>8} {:>8}  {}"
_HEADINGS = _ROW.format(
    "phase", "kind", "tau/radius", "objective", "infeasibility", "biactive", "seconds", "outcome"
)


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"


class Log:
    """Gives each line to `write`."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self.write, self.began = write, time.monotonic()
        self._has_headings = False
        self._advice = ""  # to be given once, if the run is long

    @property
    def observers(self) -> Observers:
        return Observers(lambda e: self.step(e) if isinstance(e, Step) else None, self.progress)

    def sizes(
        self, name: str, variables: int, rows: int, pairs: int, *, goal: str, **discrete: int
    ) -> None:
        """`rows` include those of the pairs."""
        kinds = ", ".join(f"{count} {kind}" for kind, count in discrete.items() if count)
        sizes = (
            counted(variables, "variable") + (f" ({kinds})" if kinds else ""),
            counted(rows - pairs, "constraint"),
            counted(pairs, "complementarity pair"),
        )
        self.write(f"{SOLVER} on {name}\n{', '.join(sizes)}; {goal}")

    def problem(self, name: str, problem: "Problem", has_objective: bool = True) -> None:
        import numpy as np

        goal = ("maximise" if problem.maximise else "minimise") if has_objective else "no objective"
        counts = map(np.size, (problem.start, problem.row_lower, problem.pairs.rows))
        discrete = {"binary": np.size(problem.binaries), "integer": np.size(problem.integers)}
        self.sizes(name, *counts, goal=goal, **discrete)

    def build(self, build: "Build") -> None:
        from mpecopt.nlp.build import HOW_TO_SPEED_UP

        self.write(str(build))
        self._advice = HOW_TO_SPEED_UP if build.slow else ""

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
        self.write("")
        if certificate := result.certificate:
            self.write(
                f"Certificate: at radius {certificate.radius:.1e} no feasible step has a slope "
                f"under {certificate.bound + 0.0:.1e} (allowed: {-certificate.tolerance:.1e})."
            )
        self.write(f"Time: {seconds:.2f} s")

    def _row(self, *cells: object) -> None:
        if not self._has_headings:
            self._has_headings = True
            self.write("\n" + _HEADINGS)
        self.write(_ROW.format(*cells))
        if self._advice and time.monotonic() > self.began + LONG_RUN_SECONDS:
            self.write(self._advice)
            self._advice = ""


def with_outlev(options: Options, outlev: int) -> Options:
    """At the highest `outlev`, the subsolvers print their own logs too."""
    if outlev < SUBSOLVER_OUTLEV:
        return options
    return replace(
        options,
        nlp_log=True,
        highs={"output_flag": "true", **options.highs},
    )


def summary(result: Result) -> str:
    """The outcome in a few lines, for a client that gets no .sol file."""
    bound, words = result.global_bound, result.status.value.replace("_", " ")
    if result.certificate:
        words += " B-stationary point" + (", globally optimal" if bound and bound.closed else "")
    has_value = result.feasible and math.isfinite(result.objective)
    objective = f"; objective {number(result.objective)}" if has_value else ""
    lines = [f"{SOLVER}: {words}{objective}"]
    lines += (f"{e[0].upper()}{e[1:].rstrip('.')}." for e in result.detail.splitlines() if e)
    if result.violations and not result.feasible:
        lines.append("Worst violations:")
        lines += (f"  {each.kind} {each.name} by {each.amount:.3g}" for each in result.violations)
    return "\n".join(lines)


def _point(objective: float, infeasibility: float) -> tuple[str, str]:
    return (
        "-" if math.isnan(objective) else f"{objective + 0.0:.8e}",
        "-" if math.isnan(infeasibility) else f"{infeasibility:.1e}",
    )

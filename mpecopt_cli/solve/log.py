"""What a person sees while the solver runs, and the solution after it."""

from collections.abc import Sequence
from pathlib import Path

from ampl_driver.protocol.keywords import Settings, show
from ampl_driver.transform.prepared import Outline
from mpecopt.log import Log, number
from mpecopt_cli.solve.console import say


class CommandLog(Log):
    def __init__(self, path: Path, settings: Settings) -> None:
        super().__init__(say if settings.driver.outlev else lambda _: None)
        self._path, self._settings = path, settings

    def model(self, outline: Outline) -> None:
        goal = "maximise" if outline.maximise else "minimise"
        self.sizes(
            self._path.name,
            len(outline.variable_names),
            len(outline.row_names),
            len(outline.pair_rows),
            goal=goal if outline.has_objective else "no objective",
            binary=outline.binaries,
            integer=outline.integers,
        )
        for remark in outline.remarks:
            self.remark(remark)
        values = self._settings.values().items()
        self.details("\n".join(f"  {name} = {show(value)}" for name, value in values))

    def remark(self, text: str) -> None:
        self.write(f"Note: {text}.")

    def details(self, text: str) -> None:
        if self._settings.driver.outlev > 1:
            self.write(text)


def show_values(what: str, heading: str, names: Sequence[str], values: Sequence[float]) -> None:
    """A table as the ASL prints it."""
    if names and values:
        width = max(len(what), *map(len, names)) + 2
        rows = (f"{name:<{width}}{number(v)}" for name, v in zip(names, values, strict=True))
        say(f"\n{what:<{width}}{heading}\n" + "\n".join(rows))

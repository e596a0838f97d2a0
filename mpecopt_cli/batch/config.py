"""A configuration: a label, and the solver's keywords in a form that can be compared."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ampl_driver.protocol import keywords
from mpecopt.options import OptionError
from mpecopt_cli.batch.cells import same_number, tidy
from mpecopt_cli.batch.messages import BatchError
from mpecopt_cli.batch.row import Row

DEFAULT_CONFIG = "default:"
_REFUSED = {
    "writemodel": "every run would write the same file",
    "report": "the batch reads each run's report itself",
    "start": "one .sol file cannot start every model",
}
# These change only what the solver prints, which a batch does not keep.
_WITHOUT_EFFECT = ("outlev", "wantsol")


@dataclass(frozen=True)
class Config:
    label: str
    assignments: Mapping[str, str]  # of the keywords that are not at their defaults, less timelim
    timelim: float

    @property
    def options(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.assignments.items())

    @property
    def arguments(self) -> tuple[str, ...]:
        assigned = (f"{name}={value}" for name, value in self.assignments.items())
        return (*assigned, f"timelim={self.timelim!r}")


def parse_configs(texts: Sequence[str], timelim: float) -> list[Config]:
    """Read each 'LABEL:keyword=value ...'. `timelim` holds where a configuration has none."""
    configs: dict[str, Config] = {}
    for text in texts or [DEFAULT_CONFIG]:
        label, colon, words = text.partition(":")
        if not (colon and tidy(label)):
            raise BatchError(f"--config {text!r} has no label. Write 'LABEL:keyword=value ...'.")
        try:
            config = _config(tidy(label), words, timelim)
        except OptionError as error:
            raise BatchError(f"--config {text!r}: {error}") from None
        if configs.setdefault(config.label, config) != config:
            raise BatchError(f"two configurations have the label {config.label!r}")
    return list(configs.values())


def check_unchanged(configs: Iterable[Config], rows: Iterable[Row], table: Path) -> None:
    """Refuse a label whose rows in the table were made with other options."""
    by_label = {config.label: config for config in configs}
    for label, options, timelim in dict.fromkeys((r.config, r.options, r.timelim) for r in rows):
        now = by_label.get(label)
        if now and not _is_same(now, options, timelim):
            raise BatchError(
                f"{table} has runs of {label!r} with {_described(options, timelim)}, and now it "
                f"has {_described(now.options, now.timelim)}. "
                "Choose another label or another --out."
            )


def _config(label: str, words: str, timelim: float) -> Config:
    values = keywords.parse(f"timelim={timelim!r} {words}").values()
    for name, reason in _REFUSED.items():
        if values[name]:
            raise OptionError(f"{name} cannot be set here, since {reason}")
    own_timelim = float(values.pop("timelim"))
    assignments = {
        name: keywords.show(value)
        for name, value in sorted(values.items())
        if name not in _WITHOUT_EFFECT
        and (name not in keywords.KEYWORDS or value != keywords.KEYWORDS[name].default)
    }
    return Config(label, assignments, own_timelim)


def _is_same(config: Config, options: str, timelim: float | None) -> bool:
    try:
        earlier = _config(config.label, options, config.timelim)
    except OptionError:
        return False
    same_limit = timelim is not None and same_number(timelim, config.timelim)
    return same_limit and tidy(earlier.options) == tidy(config.options)


def _described(options: str, timelim: float | None) -> str:
    return " ".join(filter(None, (options, f"timelim={keywords.show(timelim)}")))

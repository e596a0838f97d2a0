"""Keywords as AMPL solvers take them. Nothing here loads the numerics."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpecopt.options import OptionError, Options, Rule, check, option, rules, unknown_option

ENVIRONMENT_VARIABLE = "mpecopt_options"
SUBSOLVERS = {"ipopt": "Ipopt", "highs": "HiGHS"}
VERSION = "version"  # the one keyword without a value
QUERY = "?"  # as a value, asks for the present one


@dataclass(frozen=True, kw_only=True)
class DriverOptions:
    """The keywords that concern files and printing, which the method knows nothing of."""

    outlev: int = option(
        int,
        1,
        "0 prints the verdict, 1 a log too, 2 the options, 3 the subsolvers' output.",
        low=0,
    )
    wantsol: int | None = option(
        int,
        None,
        "Without -AMPL, the sum of 1 (write the .sol file), 2 (print variables), 4 (print duals) "
        "and 8 (no message); auto prints a small solution.",
        low=0,
        high=15,
    )
    objno: int = option(int, 1, "Which objective to use, counted from 1; 0 is none.", low=0)
    relax_integrality: bool = option(
        bool, False, "Whether integer and binary variables count as continuous."
    )
    report: str = option(str, "", "A JSON file to write the verdict, certificate and history to.")
    writemodel: str = option(
        str, "", "A text file to write the model to, with its followers as their KKT conditions."
    )
    start: str = option(str, "", "A .sol file whose point is the starting point.")

    def __post_init__(self) -> None:
        check(self)


@dataclass(frozen=True)
class Settings:
    options: Options = field(default_factory=Options)
    driver: DriverOptions = field(default_factory=DriverOptions)
    echo: tuple[str, ...] = ()  # the assignments, as a solver repeats them
    show_version: bool = False

    def values(self) -> dict[str, Any]:
        """The value in force of every keyword."""
        tables = self.options, self.driver
        return {name: getattr(table, name) for table in tables for name in rules(table)} | {
            f"{solver}_{name}": value
            for solver in SUBSOLVERS
            for name, value in getattr(self.options, solver).items()
        }


KEYWORDS: dict[str, Rule] = dict(sorted((rules(Options) | rules(DriverOptions)).items()))
_SPELLINGS = {word: name for name, rule in KEYWORDS.items() for word in (name, *rule.synonyms)}
_TRUTH = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_NAME = re.compile(r"[^\s=]+")
_WORD = re.compile(r"\S+")
_QUOTED = re.compile(r"""(?:"[^"]*")+|(?:'[^']*')+""")
_NEXT_ASSIGNMENT = re.compile(r"\s\w+\s*=")


class _Assignment(NamedTuple):
    word: str  # the keyword as typed, in lower case
    value: str


def parse(text: str = "", arguments: Sequence[str] = ()) -> Settings:
    """Read `text`, as in $mpecopt_options, and then a command line's `arguments`, which win.

    Raises `OptionError`. Names of Ipopt's and HiGHS's options are checked when solving starts.
    """
    values = {name: rule.default for name, rule in KEYWORDS.items()}
    passed: dict[str, Any] = {solver: {} for solver in SUBSOLVERS}
    echo: list[str] = []
    show_version = False
    for word, typed in _assignments(text, arguments):
        if word == VERSION:
            show_version = True
            continue
        shown = _shown_text(typed)
        if word not in _SPELLINGS:
            solver, _, name = word.partition("_")
            passed[solver][name] = typed
        elif typed == QUERY:
            shown = show(values[_SPELLINGS[word]])
        else:
            values[_SPELLINGS[word]] = _convert(word, typed)
        # Pyomo sends each keyword twice. The last place counts, so that is the one to keep.
        line = f"{word}={shown}"
        echo = [*(earlier for earlier in echo if earlier != line), line]
    return Settings(
        Options(**{name: values[name] for name in rules(Options)} | passed),
        DriverOptions(**{name: values[name] for name in rules(DriverOptions)}),
        tuple(echo),
        show_version,
    )


def show(value: Any) -> str:
    """A value as it would be typed."""
    if value is None:
        return "auto"
    return _shown_text(value) if isinstance(value, str) else f"{value:.15g}"


def _shown_text(text: str) -> str:
    plain = _WORD.fullmatch(text) and text[0] not in "'\""
    return text if plain else '"' + text.replace('"', '""') + '"'


class _Cursor:
    """Reads on through the text and then the arguments, whose ends count as white space."""

    def __init__(self, text: str, arguments: Iterable[str]) -> None:
        self.rest = text
        self.in_argument = False
        self._arguments = iter(arguments)

    def more(self) -> bool:
        self.rest = self.rest.lstrip()
        while not self.rest and (argument := next(self._arguments, None)) is not None:
            self.rest, self.in_argument = argument.lstrip(), True
        return bool(self.rest)

    def take(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self.rest)
        self.rest = self.rest[match.end() if match else 0 :]
        return match[0] if match else ""


def _assignments(text: str, arguments: Iterable[str]) -> Iterator[_Assignment]:
    cursor = _Cursor(text, arguments)
    while cursor.more():
        word = cursor.take(_NAME).lower()
        if not word:
            raise OptionError(f"a keyword is missing before {cursor.take(_WORD)}")
        if word == VERSION:
            yield _Assignment(word, "")
            continue
        solver, _, name = word.partition("_")
        if word not in _SPELLINGS and not (solver in SUBSOLVERS and name):
            raise unknown_option(word, [*_SPELLINGS, VERSION])
        if cursor.more() and cursor.rest[0] == "=":
            cursor.rest = cursor.rest[1:]
        if not cursor.more() or _begins_assignment(cursor.rest):
            raise OptionError(f"{word} needs a value")
        yield _Assignment(word, _value(cursor, word))


def _begins_assignment(text: str) -> bool:
    word, equals, _ = text.partition("=")
    return bool(equals) and word.lower() in _SPELLINGS


def _value(cursor: _Cursor, word: str) -> str:
    if (quote := cursor.rest[0]) in "'\"":
        if not (quoted := cursor.take(_QUOTED)):
            raise OptionError(f"the value of {word} lacks its closing quote")
        return quoted[1:-1].replace(quote * 2, quote)
    # The shell and Pyomo hand over report="my file.json" as one argument, without the quotes.
    rule = KEYWORDS.get(word)
    is_file = "file" in word if rule is None else rule.kind is str and not rule.choices
    if is_file and cursor.in_argument and not _NEXT_ASSIGNMENT.search(cursor.rest):
        value, cursor.rest = cursor.rest.rstrip(), ""
        return value
    return cursor.take(_WORD)


def _convert(word: str, typed: str) -> Any:
    rule, text = KEYWORDS[_SPELLINGS[word]], typed.lower()
    value: Any
    if text == "auto" and rule.default is None:
        return None
    if rule.kind is str:
        value = text if rule.choices else typed
    else:
        value = _TRUTH.get(text) if rule.kind is bool else _number(text, rule.kind)
    if value is not None and rule.accepts(value) and "\0" not in typed:
        return value
    from difflib import get_close_matches

    hint = "".join(f"; did you mean {near}?" for near in get_close_matches(text, rule.choices, 1))
    raise OptionError(f"{word} must be {rule.expected()}, not {typed!r}{hint}")


def _number(text: str, kind: type) -> float | None:
    if "_" in text:
        return None
    try:
        if kind is int and text.isdecimal():
            return int(text)
        number = float(text.replace("d", "e"))  # the ASL takes Fortran's 1d-6
    except ValueError:
        return None
    return int(number) if kind is int and number.is_integer() else number

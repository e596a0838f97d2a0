"""The tables of keywords and result codes, for `-=`, `-!` and the manual.

`python -m mpecopt_cli.solve.reference docs/keywords.md` brings that page's table up to date.
"""

import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from ampl_driver.protocol.codes import all_verdicts
from ampl_driver.protocol.keywords import KEYWORDS, SUBSOLVERS, VERSION, show

BEGIN = "<!-- The table below is written by `make keywords`. -->"
END = "<!-- End of the table. -->"
_WIDTH = 100
_COLUMN = 28


def _keywords() -> Iterator[tuple[str, str, str, str]]:
    """Name, default, accepted values and help."""
    for name, rule in KEYWORDS.items():
        also = f" Also {' or '.join(rule.synonyms)}." if rule.synonyms else ""
        yield name, show(rule.default), rule.expected(), rule.help + also
    for prefix, solver in SUBSOLVERS.items():
        yield (
            f"{prefix}_NAME",
            "",
            "",
            f"Sets {solver}'s option NAME; never weakens the certificate.",
        )
    yield VERSION, "", "", "Takes no value, and prints the version before solving."


def keyword_listing() -> str:
    entries = []
    for name, default, values, description in _keywords():
        head = f"{name}={default}" if default else name
        text = f"{description} Takes {values}." if values else description
        first = f"{head} ".ljust(_COLUMN)
        entries.append(
            textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * _COLUMN)
        )
    return "Keywords, each with its default:\n\n" + "\n".join(entries)


def code_listing() -> str:
    return "Result codes (solve_result_num):\n\n" + "\n".join(
        f"{code:>5}  {words}" for code, words in all_verdicts()
    )


def with_keyword_table(page: str) -> str:
    rows = ["| Keyword | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, default, values, description in _keywords():
        cells = f"`{name}`", default and f"`{default}`", values, description.replace("|", "\\|")
        rows.append(f"| {' | '.join(cells)} |")
    before, after = page[: page.index(BEGIN)], page[page.index(END) :]
    return "\n".join((before + BEGIN, "", *rows, "", after))


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_keyword_table(path.read_text("utf-8")), "utf-8")

"""Tables in Markdown, and their places in docs/benchmarks.md."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PAGE = DOCS / "benchmarks.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def listed(label: str, names: Iterable[str]) -> str:
    return f"\n\n{label}: {', '.join(f'`{name}`' for name in sorted(names)) or 'none'}."


def replace_section(name: str, text: str) -> None:
    opening, closing = f"<!-- {name} -->\n", f"\n<!-- /{name} -->"
    before, rest = PAGE.read_text("utf-8").split(opening)
    PAGE.write_text(before + opening + text + rest[rest.index(closing) :], "utf-8")

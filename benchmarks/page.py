"""Tables in Markdown, and their places in docs/benchmarks.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PAGE = DOCS / "benchmarks.md"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def listed(label: str, names: Iterable[str]) -> str:
    return f"\n\n{label}: {', '.join(f'`{name}`' for name in sorted(names)) or 'none'}."


def seconds(value: float) -> str:
    return f"{value:.0f} s" if value >= 10 else f"{value:.2f} s"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(
        r"^model name\s*: (.*)", info.read_text() if info.exists() else "", re.MULTILINE
    )
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor} with Python {platform.python_version()}"


def replace_section(name: str, text: str) -> None:
    opening, closing = f"<!-- {name} -->\n", f"\n<!-- /{name} -->"
    before, rest = PAGE.read_text("utf-8").split(opening)
    PAGE.write_text(before + opening + text + rest[rest.index(closing) :], "utf-8")

"""The manual's pages as scripts. A `print` line ends in a comment that says what it prints."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def printed_and_promised(page):
    code = "".join(re.findall(r"(?s)```python\n(.*?)```", (DOCS / page).read_text("utf-8")))
    printed = []
    exec(code, {"print": lambda *values: printed.append(" ".join(map(str, values)))})
    return printed, re.findall(r"(?m)^print\(.*\)  # (.*)$", code)

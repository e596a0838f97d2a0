"""Printing that cannot cost the user a run, whatever the terminal or the pipe is like."""

import os
import sys
from typing import TextIO


def say(text: str) -> None:
    _write(sys.stdout, text)


def complain(text: str) -> None:
    _write(sys.stderr, f"mpecopt: {text}")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Nobody is reading any more. Later writes, and the worker's, go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

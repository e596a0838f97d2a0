"""Finding a stub's files, and reading them as people really save them."""

import codecs
import os
import stat
from pathlib import Path

from ampl_driver.errors import InputError

# The ASL counts in 32 bits, and no count can exceed the file's size.
MAX_FILE_BYTES = 2**30

_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
HOW_TO_WRITE = "in AMPL, load the model and its data, then run `write gNAME;` to get NAME.nl"


def sibling(stub: str | os.PathLike[str], extension: str) -> Path:
    """The stub's file of that extension. Only `.nl` is taken off, since a stub may hold dots."""
    name = os.fspath(stub)
    return Path((name[:-3] if name.lower().endswith(".nl") else name) + extension)


def find_model(stub: str | os.PathLike[str]) -> Path:
    """As in the ASL, `stub` means stub.nl. A file named just `stub` is the second choice."""
    usual, literal = sibling(stub, ".nl"), Path(stub)
    if literal.suffix.lower() == ".nl" or (not os.path.exists(usual) and os.path.isfile(literal)):
        usual = literal
    source = usual if usual.suffix.lower() == ".mod" else sibling(stub, ".mod")
    if source == usual or (not os.path.exists(usual) and os.path.isfile(source)):
        raise InputError(f"{source}: this is AMPL source, not an .nl file; {HOW_TO_WRITE}")
    return usual


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is over the limit of {MAX_FILE_BYTES >> 30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file ({error.strerror})") from None


def without_mark(data: bytes) -> bytes:
    """The same text without a byte-order mark, and in UTF-8 if it was in UTF-16 or UTF-32."""
    for mark, encoding in _WIDE_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace").encode()
    # Without a mark, the zero half of the first two characters gives UTF-16 away.
    if data[:4].count(0) == 2 and b"\0\0" in (data[0:4:2], data[1:4:2]):
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def unix_lines(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def decode(data: bytes) -> str:
    """Text for showing only, so that a wrong guess at the code page does no harm.

    An invisible character, which may be just what is wrong with a line, shows as its escape.
    """
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text.replace("\t", " "))


def quoted(data: bytes) -> str:
    """The start of a line from a file, fit for a message."""
    shown = decode(data[:40]).strip()
    return f"'{shown}...'" if len(data) > 40 else f"'{shown}'"


def read_names(path: Path, count: int, others: int, default: str) -> tuple[list[str], str]:
    """Names from a .col or .row file, in which up to `others` lines may follow the `count` wanted.

    Without a file that fits, they are AMPL's own generic names, such as _svar[1]. The second value
    says why a file that exists was not used.
    """
    try:
        lines = unix_lines(without_mark(read_bytes(path))).split(b"\n")
        names = [decode(line.strip()) for line in lines if line.strip()]
        if count <= len(names) <= count + others:
            return names[:count], ""
        cause = f"{path}: the model needs {count} names, but the file has {len(names)}"
    except InputError as error:
        cause = str(error) if os.path.exists(path) else ""
    generic = [f"{default}[{number}]" for number in range(1, count + 1)]
    return generic, cause and f"{cause}, so the names are {default}[1] and so on"

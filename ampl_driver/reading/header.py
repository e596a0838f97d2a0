"""The ten text lines that open an .nl file (D. M. Gay, "Writing .nl Files")."""

import re
from dataclasses import dataclass
from pathlib import Path

from ampl_driver.errors import InputError, Malformed
from ampl_driver.files import HOW_TO_WRITE, quoted, read_bytes, unix_lines, without_mark

# Of variables, constraints, defined variables and so on. The ASL's sizes overflow not far above.
MAX_COUNT = 10_000_000
MAX_OPTIONS = 9  # the ASL's own limit

# How many numbers lines 2 to 10 must have, and how many they may have.
_WIDTHS = ((3, 6), (2, 6), (2, 2), (3, 3), (2, 4), (5, 5), (2, 2), (2, 2), (5, 5))
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}
_LINE = re.compile(rb"([^\r\n]*)(?:\r*\n|\r|\Z)")
_OPENING = re.compile(rb"\s*(?:#[^\r\n]*\s*)*+([gbzh])(?=[\d\s#])", re.IGNORECASE)
_AMPL_SOURCE = re.compile(rb"^[ \t]*(?:var|param|set|minimize|maximize|model)\s", re.MULTILINE)


@dataclass(frozen=True)
class Header:
    form: str  # "g" for text, "b" for binary, "z" for binary with short opcodes
    byte_order: str  # as `struct` writes it
    options: tuple[int, ...]  # AMPL wants these and `vbtol` back in the .sol file
    vbtol: float | None
    variables: int
    rows: int
    objectives: int
    pair_counts: tuple[int, int]  # linear and nonlinear
    functions: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    binaries: range  # declared so; they come before the linear integer variables
    integers: tuple[range, ...]  # the binaries included


@dataclass(frozen=True)
class NlFile:
    """A file whose header is checked, and whose body is not yet."""

    path: Path
    header: Header
    data: bytes
    body: int  # where the segments begin


def open_model(path: Path) -> NlFile:
    return split_header(path, read_bytes(path))


def split_header(path: Path, data: bytes) -> NlFile:
    data = without_mark(data)
    opening = _OPENING.match(data)
    if opening is None:
        raise InputError(f"{path}: {_what_instead(data)}")
    form = opening[1].decode().lower()
    if form == "g":
        data = unix_lines(data)

    lines: list[tuple[int, bytes]] = []
    for number, line in enumerate(_LINE.finditer(data), 1):
        if content := line[1].partition(b"#")[0].strip():
            lines.append((number, content))
            if len(lines) > len(_WIDTHS):
                break
    else:
        raise InputError(f"{path}: the file ends inside its ten-line header; is it truncated?")

    number, content = lines[0]
    try:
        options, vbtol = _options(content[1:].split())
        counts = []
        for (number, content), (least, most) in zip(lines[1:], _WIDTHS, strict=True):  # noqa: B007
            words = content.split()[:most]
            if len(words) < least or not all(word.isdigit() for word in words):
                raise ValueError
            counts.append([int(word) for word in words] + [0] * (most - len(words)))
    except ValueError:
        raise InputError(f"{path}, line {number}: {quoted(content)} is corrupt") from None
    try:
        header = _header(form, options, vbtol, counts, room=len(data) - line.end())
    except Malformed as cause:
        raise InputError(f"{path}: {cause}") from None
    return NlFile(path, header, data, line.end())


def _what_instead(data: bytes) -> str:
    if not data.strip():
        return "the file is empty"
    if _AMPL_SOURCE.search(data, endpos=2**16):
        return f"this is AMPL source, not an .nl file; {HOW_TO_WRITE}"
    first_line = data.lstrip()[:80].splitlines()[0]
    return f"this is not an .nl file, which begins with g or b, not {quoted(first_line)}"


def _options(words: list[bytes]) -> tuple[tuple[int, ...], float | None]:
    count, *rest = words or [b"0"]
    if not 0 <= int(count) <= MAX_OPTIONS:
        raise ValueError
    # As in the ASL, a number that is left out is zero.
    rest += [b"0"] * (MAX_OPTIONS + 1)
    options = tuple(map(int, rest[: int(count)]))
    return options, float(rest[len(options)]) if options[1:2] == (3,) else None


def _header(
    form: str, options: tuple[int, ...], vbtol: float | None, counts: list[list[int]], room: int
) -> Header:
    sizes, nonlinear, _, in_expressions, imports, discrete, entries, _, defined = counts
    variables, rows, objectives, _, _, logical = sizes
    _, functions, arithmetic, _ = imports
    if logical:
        raise Malformed(
            f"logical constraints are not supported, and the model has {logical}; "
            "state them with `complements` or binary variables"
        )
    if sum(defined) and not variables:
        raise Malformed("the header claims defined variables, but no variables to define them by")
    if form == "h":
        raise Malformed(f"the 64-bit binary format is not supported; {HOW_TO_WRITE}")
    if form != "g" and arithmetic not in _BYTE_ORDERS:
        raise Malformed(f"the binary format of kind {arithmetic} is not supported; {HOW_TO_WRITE}")

    claims = {
        "variables": variables,
        "constraints": rows,
        "objectives": objectives,
        "imported functions": functions,
        "defined variables": sum(defined),
    }
    for what, count in (claims | {"nonzeros": sum(entries)}).items():
        if count > room:  # each takes at least a byte
            raise Malformed(
                f"the header claims {count} {what}, more than the {room} bytes after it can hold; "
                "the file is truncated or corrupt"
            )
    for what, count in claims.items():
        if count > MAX_COUNT:
            raise Malformed(f"{count} {what} are over the limit of {MAX_COUNT}")

    # Integer variables close each group of nonlinear variables, and the whole list.
    in_rows, in_objectives, in_both = in_expressions
    binary, integer, *nonlinear_integers = discrete
    groups = zip(
        (in_both, in_rows, in_objectives, variables),
        (*nonlinear_integers, binary + integer),
        strict=True,
    )
    integers = tuple(range(end - count, end) for end, count in groups)
    if any(group.start < 0 or group.stop > variables for group in integers):
        raise Malformed("the header claims more nonlinear or integer variables than it has in all")
    if max(nonlinear[0], *nonlinear[2:4]) > rows or nonlinear[1] > objectives:
        raise Malformed("the header claims more pairs or nonlinear functions than it has in all")
    return Header(
        form=form,
        byte_order=_BYTE_ORDERS.get(arithmetic, "="),
        options=options,
        vbtol=vbtol,
        variables=variables,
        rows=rows,
        objectives=objectives,
        pair_counts=(nonlinear[2], nonlinear[3]),
        functions=functions,
        defined_variables=sum(defined),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
        binaries=integers[-1][:binary],
        integers=integers,
    )

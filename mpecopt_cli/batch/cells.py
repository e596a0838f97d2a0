"""Text and numbers in the cells of a CSV file, written for a spreadsheet and read back from one."""

import re
import unicodedata
from collections.abc import Iterable

# Before a cell's text, this keeps a spreadsheet from evaluating or converting it.
TEXT_MARK = "'"
_ACTIVE_STARTS = ("=", "+", "-", "@", "#", "＝", "＋", "－", "＠", TEXT_MARK)
_MONTH = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
# What a spreadsheet may take for a number, an amount, a date, a time or a truth value.
_CONVERTIBLE = re.compile(
    rf"true|false|(?=.*\d)(?:[\d\s.,:/()%$€£+-]|(?<=[\d.,])[et](?=[\d+-])|{_MONTH}|[ap]m)+",
    re.IGNORECASE,
)
_SPACES_IN_NUMBERS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: about one, or over a thousand?
_FRACTION = re.compile(r"[+-]?[\d.,]*([.,])\d+(?:e[+-]?\d+)?", re.IGNORECASE)
_MILLIONS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_BRACKETED = re.compile(r"\((\d[\d.,]*)\)")  # how accountants write a negative number
_AS_ASCII = str.maketrans(
    "０１２３４５６７８９．，＋－\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "0123456789.,+----"
)
# What people, spreadsheets, R and databases write where there is no value.
_BLANK = re.compile(r"[-?.]*|#?n[/.]?a\.?|nan|none|null|nil|unknown|tb[ad]|\\n", re.IGNORECASE)


class Ambiguous(ValueError):
    """A number that its file does not tell how to read."""


def tidy(text: str) -> str:
    """The form in which text is stored and compared: one printable line, without padding."""
    spaced = (" " if unicodedata.category(each) == "Zs" else each for each in text)
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in spaced)
    return unicodedata.normalize("NFC", shown).strip()


def protect(text: str) -> str:
    """The cell that a spreadsheet shows as `text`, and saves unchanged."""
    text = tidy(text)
    if text.startswith(_ACTIVE_STARTS) or _CONVERTIBLE.fullmatch(text):
        return TEXT_MARK + text
    return text


def unprotect(cell: str) -> str:
    return tidy(cell.removeprefix(TEXT_MARK))


def line(cells: Iterable[str], separator: str = ",", end: str = "\n") -> str:
    """One line of CSV. Unlike `csv`, this also quotes what other locales split a line at."""
    special = re.compile(rf'[{separator};\t"\r\n]')
    quoted = (
        '"' + cell.replace('"', '""') + '"' if special.search(cell) else cell for cell in cells
    )
    return separator.join(quoted) + end


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(_plain(cell)))


def reads_either_way(cell: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(_plain(cell)))


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some of these numbers use, beyond doubt, before their decimals."""
    plain = {_plain(cell) for cell in cells}
    fractions = (_FRACTION.fullmatch(each) for each in plain if not _EITHER_WAY.fullmatch(each))
    return frozenset(found[1] for found in fractions if found and found[0].count(found[1]) == 1)


def number(cell: str, marks: frozenset[str]) -> float:
    """Read a number from a file whose `decimal_marks` are `marks`, or raise ValueError."""
    text = _plain(cell)
    if "_" in text:
        raise ValueError(cell)
    if "." in text and "," in text:
        marks = frozenset(max(".,", key=text.rindex))
    elif not marks and (grouped := _MILLIONS.fullmatch(text)):
        marks = frozenset(".,") - {grouped[1]}
    elif len(marks) != 1 and _EITHER_WAY.fullmatch(text):
        small, large = text.replace(",", ".") + "0", re.sub("[.,]", "", text)
        raise Ambiguous(f"{cell!r}, which may mean {small} or {large}. Write one of those.")
    for group in {".", ","} - marks if marks else ():
        if re.fullmatch(_GROUPED % re.escape(group) + rf"(?:[^\d{group}]\d*)?", text):
            text = text.replace(group, "")
    return float(text.replace(",", "."))


def same_number(one: float, other: float) -> bool:
    """A spreadsheet keeps fifteen digits."""
    return f"{one:.15g}" == f"{other:.15g}"


def _plain(cell: str) -> str:
    text = _SPACES_IN_NUMBERS.sub("", cell.removeprefix(TEXT_MARK)).translate(_AS_ASCII)
    return f"-{negative[1]}" if (negative := _BRACKETED.fullmatch(text)) else text

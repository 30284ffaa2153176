"""Lines, cells and numbers of a text file, however it was saved."""

import codecs
import csv
import math
import re
from collections.abc import Callable, Generator
from datetime import datetime
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError

MAX_LINE_CHARS = 100_000
SPACES = " "  # as a delimiter: any run of white space
EPOCH = datetime(1970, 1, 1)
NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d+|\.)?|\.\d+)([eE][-+]?\d+)?")
CLOCK = re.compile(r"(?:\d[-./\d]+[ T])?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([AP]M)?(?:Z|[-+]\d\d:?\d\d)?")
# Not a spreadsheet's #DIV/0!, #N/A or ####, which stand for a sample.
COMMENT = re.compile(r'[ "]*(%|//|#(?![A-Z/0]+[!?]|N/A|#{2,12}([,;\t]|$)))')
NOTES_NAME = re.compile(r"(annotation|note|comment|event|marker|element)s?( channel)?")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "?", "inf", "-inf"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip


def encoding_of(path: Path) -> str | None:
    """None if the file is not text."""
    with path.open("rb") as file:
        head = file.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if b"\0" not in head:
        return "utf-8"
    for name, zeros, others in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in others:
            return name
    return None


def numbered_lines(
    path: Path, on_guess: Callable[[int], None] = lambda number: None
) -> Generator[tuple[int, str], None, None]:
    """Without their endings. A line that is not UTF-8 is taken as Windows-1252; `on_guess` hears of it."""
    if not (encoding := encoding_of(path)):
        raise PocketEEGError("it is neither text nor a format that is known here. Export it as EDF, BDF or CSV.")
    with path.open(encoding=encoding, errors="surrogateescape" if encoding == "utf-8" else "replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARS:
                raise PocketEEGError(
                    f"line {number} is over the limit of {MAX_LINE_CHARS} characters. Save one sample a line."
                )
            if not line.isascii():
                try:
                    line.encode()
                except UnicodeEncodeError:
                    line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
                    if not re.sub("[\xb5\xb0\xa0]", "", line).isascii():
                        on_guess(number)
                line = line.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ")
            yield number, line.rstrip("\n\x1a")


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip() if delimiter == SPACES else line
        return next(csv.reader([line], delimiter=delimiter[0], skipinitialspace=True))
    return line.split(None if delimiter == SPACES else delimiter)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_stamp(cell: str) -> bool:
    """Whether it is a time of day, a date, or a number as large as Unix time."""
    if NUMBER.fullmatch(cell):
        return to_number(cell, "," if "," in cell else ".") >= 1e9
    return bool(CLOCK.fullmatch(cell))


def to_number(cell: str, decimal: str) -> float:
    if is_missing(cell):
        return math.nan
    if not NUMBER.fullmatch(cell := cell.strip()):
        raise ValueError("is not a number. Correct it, or leave the cell empty")
    if ("," if decimal == "." else ".") in cell:
        raise ValueError(f"does not fit the decimal mark {decimal!r}. Use one mark, and no thousands separator")
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def to_date(cell: str) -> datetime | None:
    """Only with the year first: the order of 01/02/2024 is anybody's guess."""
    text = re.sub(r"^(\d{4})[./](\d\d)[./]", r"\1-\2-", cell.strip())
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def to_seconds_of_day(cell: str) -> float:
    if not (match := CLOCK.fullmatch(cell.strip())):
        raise ValueError("is not a time like those above it. Correct it")
    hours = int(match[1] or 0)
    hours = hours % 12 + 12 * (match[4] == "PM") if match[4] else hours
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))

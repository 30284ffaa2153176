"""Finds the table in a text file from its first lines: delimiter, decimal mark, title lines and column names."""

import itertools
import re
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_CHANNELS
from pocketeeg.core.signal_names import plainly_named
from pocketeeg.io.text.lines import (
    CLOCK,
    COMMENT,
    NOTES_NAME,
    NUMBER,
    SPACES,
    is_missing,
    is_stamp,
    numbered_lines,
    split,
)
from pocketeeg.io.units import microvolts_per

_HEAD_LINES = 500
_PROBE_LINES = 40
_DELIMITERS = ("\t", ";", ", ", ",", "|", SPACES)
_UNIT_IN_ROW = re.compile(r"|[mu\u00b5n]?s|sec\w*|g|%|-")
_HEXADECIMAL_ROW = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8}")
_ZERO = re.compile(r"0([.,]0*)?|(1969-12-31|1970-01-01) .*")
_CARD_ROW_CELLS = 9  # at the least: a counter and eight channels
_NO_TABLE = "it does not begin with a table of plain numbers. One sample a line is needed."


@dataclass(frozen=True)
class Layout:
    """`names` is None without a header row. `rows` are the first rows of data, each cut or padded to one width.

    Rows often have as few as `shortest` cells. An OpenBCI card log also holds the board's statistics, in shorter ones.
    """

    delimiter: str
    decimal: str
    titles: list[str]
    names: list[str] | None
    first_line: int
    rows: list[list[str]]
    shortest: int
    is_card_log: bool


def find_layout(path: Path) -> Layout:
    with closing(numbered_lines(path)) as lines:
        head = list(itertools.islice(((n, line) for n, line in lines if line.strip(" \t,;|")), _HEAD_LINES))
    body = [line for _, line in head if not _is_comment(line) and re.search(r"\d", line)]
    if not body:
        raise PocketEEGError(_NO_TABLE if head else "it is empty.")
    probe = body[len(body) // 2 :][-_PROBE_LINES:]
    if _HEXADECIMAL_ROW.match(probe[0]) and any(re.search("[A-F]", line) for line in probe):
        raise PocketEEGError("it is an OpenBCI card log in hexadecimal. Convert it with the OpenBCI GUI first.")
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fitness(probe, delimiter))
    if delimiter == "," and all(NUMBER.fullmatch(line.strip()) for line in body[len(body) // 10 + 1 :] or body):
        delimiter = _one_column_or_two(head, probe)
    table = [[] if _is_comment(line) else _cells(line, delimiter) for _, line in head]
    if is_card_log := head[0][1].startswith("%OBCI"):
        table = [cells if len(cells) >= _CARD_ROW_CELLS else [] for cells in table]
    probed = [_cells(line, delimiter) for line in probe]
    numeric = [at for at, cells in enumerate(itertools.zip_longest(*probed, fillvalue="")) if holds_values(cells)]
    first = next((at for at, cells in enumerate(table) if _is_data(cells, numeric)), None)
    if first is None:
        raise PocketEEGError(_NO_TABLE)
    first += _is_numbered_header(table[first : first + 2])
    titles = [line for _, line in head[:first]]
    first += _placeholders(table[first:])
    rows = [cells for cells in table[first:] if cells]
    # Cells that are empty at the end of every row still count.
    lengths = [
        len(split(line, delimiter)) for (_, line), cells in zip(head[first:], table[first:], strict=True) if cells
    ]
    width, shortest = max(_usual([len(cells) for cells in rows])), min(_usual(lengths))
    if is_card_log:  # the accelerometer's three cells come only now and then
        shortest = 17 if shortest >= 17 else _CARD_ROW_CELLS
        width = max(min(len(cells), shortest + 3) for cells in rows)
    if width > MAX_CHANNELS:
        raise PocketEEGError(f"it has {width} columns; the limit is {MAX_CHANNELS}. Save one channel a column.")
    names = None if is_card_log else _take_names(titles, delimiter, width, max(lengths), rows[0])
    if not names and width > len(rows):
        raise PocketEEGError(f"it has {width} columns but only {len(rows)} rows. Save one channel a column.")
    width = len(names) if names else width
    rows = [(cells + [""] * width)[:width] for cells in rows]
    return Layout(delimiter, _decimal_mark(rows, delimiter), titles, names, head[first][0], rows, shortest, is_card_log)


def holds_values(cells: tuple[str, ...]) -> bool:
    """Whether a column is mostly numbers or times."""
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(_is_value, present)) > len(present)


def _usual(lengths: list[int]) -> list[int]:
    """Those that are too common to be damage."""
    counts = Counter(lengths)
    most = max(counts.values())
    return [length for length, count in counts.items() if 10 * count >= most or (count >= 5 and 50 * count >= most)]


def _placeholders(rows: list[list[str]]) -> int:
    """The rows of zeros, even for their time stamps, with which version 5 of the OpenBCI GUI may begin."""
    count = len(list(itertools.takewhile(lambda cells: cells and all(map(_ZERO.fullmatch, cells)), rows)))
    return count if count < len(rows) and any(map(is_stamp, rows[count])) else 0


def _is_comment(line: str) -> bool:
    return bool(COMMENT.match(line))


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in split(line, delimiter)]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _fitness(lines: list[str], delimiter: str) -> tuple[bool, float]:
    """Whether it splits most lines into values, and the share of the cells that are values."""
    rows = [[cell.strip() for cell in split(line, delimiter)] for line in lines]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    if delimiter == ", " and not any("," in cell and NUMBER.fullmatch(cell) for cell in cells):
        return False, -1  # it differs from a plain comma only between decimal commas
    share = sum(map(_is_value, cells)) / max(len(cells), 1)
    splits = 2 * sum(len(row) > 1 for row in rows) > len(rows) or (delimiter == "," and any(row[1:] for row in rows))
    return splits and share > 0, share


def _one_column_or_two(head: list[tuple[int, str]], probe: list[str]) -> str:
    """Lines such as 12,5 are one number or two. The line above them, or a line with no comma, tells which."""
    titles = list(itertools.takewhile(lambda line: not NUMBER.fullmatch(line), (line.strip() for _, line in head)))
    if titles and len(_cells(titles[-1], ",")) == 2:
        return ","
    if (titles and not _is_comment(titles[-1])) or sum("," not in line for line in probe) > 1:
        return ";"
    raise PocketEEGError(
        f"{probe[0].strip()!r} may be two columns or one number with a decimal comma. Add a line of column names."
    )


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    present = [cells[at] for at in numeric if at < len(cells) and not is_missing(cells[at])]
    if not present:  # a first row of NaN is still a sample
        return (
            bool(numeric)
            and len(cells) > numeric[-1]
            and all(map(is_missing, cells))
            and bool("".join(cells).strip("-"))
        )
    return 2 * sum(map(_is_value, present)) > len(present)


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """Columns named 0, 1, 2 as pandas does, or 1, 2, 3, perhaps after a time column."""
    if len(rows) < 2 or len(rows[0]) < 2 or not rows[1]:
        return False
    named = not _is_value(rows[0][0])
    counted = any(rows[0][named:] == [str(n + base) for n in range(len(rows[0]) - named)] for base in (0, 1))
    return counted and ((named and _is_value(rows[1][0])) or any(re.search("[.,]", cell) for cell in rows[1]))


def _take_names(titles: list[str], delimiter: str, width: int, most: int, row: list[str]) -> list[str] | None:
    """Removes the header row from the end of `titles`, with the row of units below it if there is one."""

    def cells_of(line: str) -> list[str]:
        line = re.sub(r"^\s*(#|%|//)\s*(?=[\w\"])", "", line)
        if most == 1:
            return [line.strip().strip('"')]
        if delimiter == SPACES and '"' not in line:
            return re.findall(r"\S+(?:\s+[(\[]\S*[)\]])?", line)
        return _cells(line, delimiter[0])

    while len(titles) > 1 and not titles[-1].strip("-=_+| \t,;"):  # a ruled line
        titles.pop()
    if not titles:
        return None
    names = cells_of(titles[-1])
    units = [name.strip("()[]") for name in names]
    known = [bool(microvolts_per(unit) or _UNIT_IN_ROW.fullmatch(unit)) for unit in units]
    bracketed = all(re.fullmatch(r"|[(\[].*[)\]]", name) for name in names)
    if bracketed or (any(units) and 2 * sum(known) > len(known)):
        above = cells_of(titles[-2]) if len(titles) > 1 else []
        if width <= len(above) <= most:
            del titles[-2:]
            pairs = itertools.zip_longest(above, units[: len(above)], fillvalue="")
            return [f"{name} ({unit})" if unit.strip("-") else name for name, unit in pairs]
    if re.search(r"=|\d\s*Hz", titles[-1]) and (_is_comment(titles[-1]) or len(names) == 1):
        return None
    # A column of notes or of a slower signal may be absent from all of the first rows.
    may_be_absent = all(NOTES_NAME.fullmatch(name.lower()) or plainly_named(name) for name in names[most:])
    if width <= len(names) and may_be_absent and not (most == 1 and _is_comment(titles[-1])):
        if odd := next((name for name in names if NUMBER.fullmatch(name) and not name.isdecimal()), None):
            raise PocketEEGError(f"the row with {odd!r} mixes text and numbers. Correct it, or add column names.")
        titles.pop()
        return names
    if len(names) > 1 and not _is_comment(titles[-1]) and not (delimiter == SPACES and len(names) > width + 1):
        cut_in_two = delimiter == "," and len(names) < width <= 2 * len(names) and "." not in "".join(row)
        advice = "With decimal commas, separate columns by semicolons" if cut_in_two else "Give each column one name"
        raise PocketEEGError(f"{len(names)} names stand above {width} columns of data. {advice}.")
    return None


def _decimal_mark(rows: list[list[str]], delimiter: str) -> str:
    columns = [[cell for cell in cells if NUMBER.fullmatch(cell)] for cells in zip(*rows, strict=True)]
    marked = [cell for cells in columns for cell in cells if "," in cell or "." in cell]
    for cells in columns:
        grouped = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
        small = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
        if grouped and len(small) > 2 and len(grouped) + len(small) == len(cells) and len(set(small)) > 2:
            raise PocketEEGError(f"{grouped[0]!r} may hold a thousands separator. Save the numbers without one.")
    commas = sum("," in cell for cell in marked)
    return "," if 2 * commas > len(marked) or (not marked and delimiter == ";") else "."

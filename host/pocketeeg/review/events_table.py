"""A table of events in SzCORE's form, however it was saved."""

import math
import re
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_DURATION_S
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.text.lines import COMMENT, SPACES, encoding_of, is_missing, numbered_lines, split, to_number

_NEEDED = ("onset", "duration", "eventtype")
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LIKE_A_SEIZURE = re.compile(r"seiz|sz\b|(?<![a-z-])(?<!inter )(?<!post )(?<!pre )ictal")


class Events(NamedTuple):
    seizures_s: list[tuple[float, float]]  # start and end, in order and apart
    duration_s: float | None


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]
    has_decimal_commas: bool  # as some number in the table shows beyond doubt


def read_events(path: Path) -> Events:
    spans_s: list[tuple[float, float]] = []
    duration_s = None
    unknown: dict[str, int] = {}
    try:
        for row in _rows(path):
            if not is_missing(row.cells.get("recordingduration", "")):
                duration_s = _seconds(row, "recordingDuration")
            if (kind := row.cells["eventtype"]).lower().startswith("sz"):
                onset_s = _seconds(row, "onset")
                spans_s.append((onset_s, onset_s + _seconds(row, "duration")))
            elif kind.lower() != "bckg":
                unknown.setdefault(kind, row.line)
    except PocketEEGError as error:
        raise PocketEEGError(f"{path}: {error}") from None
    names = listed([f"{kind!r} (line {line})" for kind, line in unknown.items()])
    if any(_LIKE_A_SEIZURE.search(kind.lower()) for kind in unknown):
        raise PocketEEGError(
            f"{path}: unknown eventType {names}. SzCORE's for a seizure is sz, or begins with that, and bckg for none."
        )
    if unknown:
        warn(path, f"counted as no seizure, as neither sz nor bckg: eventType {names}")
    merged_s: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans_s):
        if merged_s and start_s <= merged_s[-1][1]:
            start_s, end_s = merged_s[-1][0], max(end_s, merged_s.pop()[1])
        merged_s.append((start_s, end_s))
    return Events(merged_s, duration_s)


def _rows(path: Path) -> list[_Row]:
    """Those below the first line that names the columns, which also shows the delimiter."""
    if not encoding_of(path):
        raise PocketEEGError("it is not text. Give an _events.tsv file.")
    with closing(numbered_lines(path)) as lines:
        headers = ((_names(line, delimiter), delimiter) for _, line in lines for delimiter in _DELIMITERS)
        names, delimiter = next((header for header in headers if set(_NEEDED) <= set(header[0])), ([], ""))
        if not names:
            raise PocketEEGError("no line names the columns onset, duration and eventType. Give an _events.tsv file.")
        table = []
        for number, line in lines:
            if not line.strip(' \t,;|"') or COMMENT.match(line):
                continue
            cells = [cell.strip() for cell in split(line, delimiter)]
            if delimiter != "\t" and any(cells[len(names) :]):
                raise PocketEEGError(
                    f"line {number} has {len(cells)} cells under {len(names)} names. Quote a cell that holds "
                    f"{delimiter!r}, or separate the columns by tabs."
                )
            table.append((number, dict(zip(names, cells + [""] * len(names), strict=False))))
    with_commas = (cell for _, row in table for cell in row.values() if re.fullmatch(r"\d+,\d+", cell))
    has_decimal_commas = delimiter == ";" or not all(map(_MAYBE_THOUSANDS.fullmatch, with_commas))
    return [_Row(number, row, has_decimal_commas) for number, row in table]


def _names(line: str, delimiter: str) -> list[str]:
    """`Event type`, `event_type` and `eventType` are one name, and so are `onset` and `Onset (s)`."""
    cells = split(line.lstrip("#% "), delimiter) if line.strip("#% \t") else []
    return [re.sub(r"[(\[]s\w*[)\]]|[\W_]", "", cell.lower()) for cell in cells]


def _seconds(row: _Row, column: str) -> float:
    cell = row.cells[column.lower()]
    if _MAYBE_THOUSANDS.fullmatch(cell) and not row.has_decimal_commas:
        raise PocketEEGError(f"line {row.line}: {column} {cell!r} may hold a thousands separator. Save it without one.")
    try:
        value = to_number(cell, "," if "," in cell else ".")
    except ValueError:
        value = math.nan
    if not 0 <= value <= MAX_DURATION_S:
        raise PocketEEGError(f"line {row.line}: {column} is {cell!r}; it must be seconds, from 0 to a year.")
    return value

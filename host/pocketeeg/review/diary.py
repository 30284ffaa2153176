"""The wearer's diary: a table of clock times and notes, as a spreadsheet saves it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import chain
from typing import NamedTuple

from pocketeeg.core.clock_changes import WallClock
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.io.edf.header import MONTHS
from pocketeeg.review.decisions import MAX_NOTE_CHARACTERS, Event

MAX_BYTES = 500_000
_DATE = r"(\d{1,4})[-./](\d\d?)[-./](\d{1,4})"
_TIME = r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)?"
_MOMENT = re.compile(rf"(?:{_DATE}[ ,T]+)?{_TIME}", re.IGNORECASE)
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_NAMED_DATE = re.compile(rf"(?:(\d\d?)\.?[ -]{_MONTH}|{_MONTH} (\d\d?)),?[ -](\d{{4}}|\d\d)(?= |$)", re.IGNORECASE)
_SERIAL_DATE = re.compile(r"([3-6]\d{4})(?:[.,](\d+))?")  # a spreadsheet's count of days, from 1982 to 2091
_SERIAL_EPOCH = datetime(1899, 12, 30)
_ADVICE = "Give each row a clock time, such as 14:30, and then a note."
_FORM_TITLE = "pocketeeg diary of subject "
_SUBJECT_LINE = re.compile(rf"{_FORM_TITLE}([\w.-]+)")
_DAY = timedelta(days=1)


class Diary(NamedTuple):
    entries: list[Event]
    warnings: list[str]  # of rows that were left out, and of guesses


class _Row(NamedTuple):
    line: int
    day: tuple[int, ...]  # the date's three numbers as written, if there is one
    clock: timedelta
    note: str


def diary_form(subject: str, began: datetime) -> str:
    """An empty diary as CSV, with the columns of the wearer's sheet."""
    example = f"# {began:%Y-%m-%d},# 14:30,# an example: add a row for each entry below"
    return f"{_FORM_TITLE}{subject},,\nDate,Time,What happened\n{example}\n"


def parse_diary(content: bytes, name: str, recording: Recording) -> Diary:
    """`name` stands for the file in messages. Entries of the same time become one."""
    if not recording.start:
        raise PocketEEGError(f"{recording.name} has no start time, so the clock times of {name} cannot be placed.")
    if len(content) > MAX_BYTES:
        raise PocketEEGError(f"{name} is over the limit of {MAX_BYTES} bytes for a diary.")
    start, previous_s = recording.start.replace(tzinfo=None), 0.0
    wall_clock = WallClock(recording.annotations)
    notes: dict[float, list[str]] = {}
    text, warnings = _decoded(content, name)
    named = _SUBJECT_LINE.search(text)
    if named and recording.subject and named[1] != recording.subject:
        raise PocketEEGError(f"{name} is the diary of {named[1]}, but {recording.name} is of {recording.subject}.")
    for row in _rows(text, name):
        # An entry in the minute in which the recording began belongs to it.
        shown_s = ((moment - start).total_seconds() for moment in _moments(row, start, recording.duration_s + 3600))
        offsets_s = chain.from_iterable(map(wall_clock.times_showing, shown_s))
        inside_s = [round(max(offset_s, 0), 3) for offset_s in offsets_s if -60 < offset_s <= recording.duration_s]
        if inside_s:
            previous_s = next((offset_s for offset_s in inside_s if offset_s >= previous_s), inside_s[0])
            notes.setdefault(previous_s, []).append(row.note)
        else:
            warnings.append(f"{name}, line {row.line}: its time lies outside the recording, and it is left out.")
    if not notes:
        span = f"{start:%Y-%m-%d %H:%M} to {start + timedelta(seconds=recording.duration_s):%Y-%m-%d %H:%M}"
        raise PocketEEGError(f"{name} has no entry from {span}, when the recording ran. {_ADVICE}")
    entries = [Event("diary", onset_s, 0, note="; ".join(filter(None, notes[onset_s]))) for onset_s in sorted(notes)]
    if any(len(entry.note) > MAX_NOTE_CHARACTERS for entry in entries):
        raise PocketEEGError(f"{name} has a note of over {MAX_NOTE_CHARACTERS} characters. Shorten it.")
    return Diary(entries, warnings)


def _decoded(content: bytes, name: str) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding is a guess."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace"), []
    if b"\0" in content:
        raise PocketEEGError(f"{name} is not text. Save the diary as CSV.")
    try:
        return content.decode("utf-8-sig"), []
    except UnicodeDecodeError:
        guess = f"{name} is read as Windows-1252. If its letters look wrong, save it as CSV UTF-8."
        return content.decode("cp1252", "replace"), [guess]


def _rows(text: str, name: str) -> list[_Row]:
    """Lines above the first entry are headings, unless they begin with a digit. Below it, each must be an entry."""
    try:
        tables = [list(_cells(text, delimiter)) for delimiter in "\t;,"]
    except csv.Error as error:
        raise PocketEEGError(f"{name} is not a table ({error}). Save the diary as CSV.") from None
    table = max(tables, key=lambda lines: sum(bool(_row(*line)) for line in lines))
    rows: list[_Row] = []
    for line, cells in table:
        if row := _row(line, cells):
            rows.append(row)
        elif (rows and not cells[0].startswith("#")) or cells[0][0].isdigit():
            raise PocketEEGError(f"{name}, line {line}: {', '.join(cells)[:40]!r} has no clock time. {_ADVICE}")
    return rows


def _cells(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells, without the empty ones."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if filled := list(filter(None, (" ".join(cell.replace("\u200b", "").split()) for cell in cells))):
            yield reader.line_num, filled


def _row(line: int, cells: list[str]) -> _Row | None:
    """The date may share the time's cell, or have one of its own. All other cells are the note."""
    cells = [*map(_with_plain_date, cells[:2]), *cells[2:]]
    found = next(filter(None, map(_MOMENT.fullmatch, cells)), None)
    if not found:
        return None
    others = list(cells)
    others.remove(found.string)
    day = found.groups()[:3] if found[1] else ()
    if not day and (dated := next((match for cell in others if (match := re.fullmatch(_DATE, cell))), None)):
        day = dated.groups()
        others.remove(dated.string)
    hours, minutes, seconds = int(found[4]), int(found[5] or 0), float((found[6] or "0").replace(",", "."))
    if hours > (12 if found[7] else 24) or minutes > 59 or seconds >= 60:
        return None
    if found[7]:
        hours = hours % 12 + (12 if found[7].lower() == "p" else 0)
    return _Row(line, tuple(map(int, day)), timedelta(hours=hours, minutes=minutes, seconds=seconds), ", ".join(others))


def _with_plain_date(cell: str) -> str:
    """A date with its month's English name, or as a count of days, is put in numbers."""
    if serial := _SERIAL_DATE.fullmatch(cell):
        moment = _SERIAL_EPOCH + timedelta(int(serial[1]), round(86_400 * float(f"0.{serial[2] or 0}")))
        return f"{moment:%Y-%m-%d %H:%M:%S}" if serial[2] else f"{moment:%Y-%m-%d}"
    if named := _NAMED_DATE.match(cell):
        year, month = (
            2000 + int(named[5]) if len(named[5]) == 2 else named[5],
            1 + MONTHS.index((named[2] or named[3]).upper()),
        )
        return f"{year}-{month}-{named[1] or named[4]}{cell[named.end() :]}"
    return cell


def _moments(row: _Row, start: datetime, duration_s: float) -> Iterator[datetime]:
    """All that the row may mean. Day and month come in either order, and the recording's own dates tell which."""
    for count in range(-1, int(duration_s // 86_400) + 2):
        day = start.date() + count * _DAY
        if not row.day or row.day in _spellings(day):
            yield datetime.combine(day, time()) + row.clock


def _spellings(day: date) -> list[tuple[int, ...]]:
    orders = (day.day, day.month), (day.month, day.day)
    return [
        (day.year, day.month, day.day),
        *((*order, year) for order in orders for year in (day.year, day.year % 100)),
    ]

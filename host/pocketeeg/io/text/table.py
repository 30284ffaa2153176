"""One pass over a text table, into temporary files."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray
from pocketeeg.io.notices import warn
from pocketeeg.io.stores import Rows
from pocketeeg.io.text.columns import Columns
from pocketeeg.io.text.layout import Layout
from pocketeeg.io.text.lines import (
    COMMENT,
    NUMBER,
    is_missing,
    numbered_lines,
    split,
    to_date,
    to_number,
    to_seconds_of_day,
)
from pocketeeg.io.timing.columns import MAX_EVENTS

_BATCH_CELLS = 100_000
_STATISTIC_CELLS = 3
_DAY_S = 86_400


class Table:
    """A row with no value at all repeats the row before, and is listed in `blanks` as (first, past the last).

    `times` holds the time column or, failing that, the clock in seconds. `notes` are (row, text).
    A line with only a time and a note is an event between two samples, and no row.
    """

    def __init__(self, path: Path, layout: Layout, columns: Columns) -> None:
        self._path, self._layout, self._columns = path, layout, columns
        self.samples = Rows(len(columns.signals))
        self.times = Rows(1) if columns.time is not None or columns.clock is not None else None
        self.counts = Rows(1) if columns.counter is not None else None
        self.notes: list[tuple[int, str]] = []
        self.blanks: list[tuple[int, int]] = []
        self.missing = np.zeros(len(columns.signals), np.int64)
        self.blank_lines = 0
        self.first_clock = ""
        self._last_row: FloatArray | None = None
        self._last_clock_s: float | None = None
        self._last_note = dict.fromkeys(columns.notes, "")
        self._first_date = to_date(layout.rows[0][columns.clock]) if columns.clock is not None else None
        self._guessed = False
        with closing(numbered_lines(path, self._warn_of_guess)) as lines:
            rows = self._rows(itertools.islice(lines, layout.first_line - 1, None))
            while batch := list(itertools.islice(rows, _BATCH_CELLS // len(layout.rows[0]))):
                numbers, cells = zip(*batch, strict=True)
                self._add(numbers, list(zip(*cells, strict=True)))
        if self._last_row is None:
            raise PocketEEGError("it holds no sample.")

    def _warn_of_guess(self, number: int) -> None:
        if not self._guessed:
            warn(
                self._path, f"line {number} is not UTF-8, and is read as Windows-1252. If that is wrong, save as UTF-8"
            )
        self._guessed = True

    def _since_first_date_s(self, cell: str) -> float:
        date, first = to_date(cell), self._first_date
        if not date or not first or bool(date.tzinfo) != bool(first.tzinfo):
            raise ValueError("is not a date and time like those above it. Correct it")
        return (date - first).total_seconds()

    def _rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        delimiter, width, columns = self._layout.delimiter, len(self._layout.rows[0]), self._columns
        used = [columns.signals[-1].column, columns.time, columns.clock, columns.counter]
        needed = 1 + max(column for column in used if column is not None)
        fewest = min(needed, self._layout.shortest)
        is_card_log = self._layout.is_card_log
        shows_losses = columns.vendor and columns.counter is not None  # so a damaged line can be passed over
        blank_lines, count, short, passed_over, cut = 0, 0, None, [], 0
        for number, line in lines:
            if not line.strip(" \t,;|\0"):
                blank_lines += 1
                continue
            if COMMENT.match(line):
                continue
            cells = split(line, delimiter)
            if is_card_log:
                cells = [cell for cell in cells if cell.strip()]
                if len(cells) <= _STATISTIC_CELLS:
                    continue
                cells, cut = cells[:width], cut + (len(cells) > width)
            if (events := self._events(cells, needed)) is not None:
                self.notes += [(count, text) for text in events]
                continue
            if len(cells) < fewest and shows_losses:
                passed_over.append(number)
                continue
            if short or (len(cells) > width and any(map(str.strip, cells[width:]))):
                number, cells = short or (number, cells)
                raise PocketEEGError(
                    f"line {number} has {len(cells)} cells, where {width} belong. Correct it; no cell may span lines."
                )
            if len(cells) < fewest:
                short = number, cells
                continue
            self.blank_lines, blank_lines, count = self.blank_lines + blank_lines, 0, count + 1
            yield number, cells if len(cells) == width else (cells + [""] * width)[:width]
        if short:
            warn(self._path, f"left out the last line, {short[0]}, which is incomplete")
        if passed_over:
            warn(self._path, f"left out {len(passed_over)} incomplete lines, of which the first is {passed_over[0]}")
        if cut:
            warn(self._path, f"left out the cells past the first {width} in {cut} lines")

    def _events(self, cells: list[str], needed: int) -> list[str] | None:
        """The notes of a line that holds a time and no sample. None for any other line."""
        columns = self._columns
        if not self.times or (len(cells) >= needed and cells[columns.signals[0].column].strip()):
            return None
        filled = {column: text for column, cell in enumerate(cells) if (text := cell.strip())}
        values = [signal.column for signal in columns.signals if signal.column in filled]
        notes = [_note(name, filled[at]) for at, name in columns.notes.items() if _is_note(filled.get(at, ""))]
        if not values:  # an empty row stands for a lost sample only where times say when samples were taken
            return notes if notes or (columns.vendor and len(cells) >= needed) else None
        last = cells[-1].strip()  # some programs do not pad such a line
        is_text = _is_note(last) and any(map(str.isalpha, last)) and not NUMBER.fullmatch(last)
        return [last] if columns.notes and len(cells) < needed and values == [len(cells) - 1] and is_text else None

    def _add(self, numbers: Sequence[int], cells: list[tuple[str, ...]]) -> None:
        columns, first = self._columns, self.samples.count
        if not first and columns.clock is not None:
            self.first_clock = cells[columns.clock][0].strip()
        for store, column in ((self.times, columns.time), (self.counts, columns.counter)):
            if store and column is not None:
                values = self._numbers(numbers, cells[column])
                if np.isnan(values).any():
                    raise PocketEEGError(
                        f"line {numbers[int(np.isnan(values).argmax())]} lacks its time or index. Add it."
                    )
                store.append(values)
        if self.times and columns.time is None and columns.clock is not None and self._first_date:
            self.times.append(_each(self._since_first_date_s, numbers, cells[columns.clock]))
        elif self.times and columns.time is None and columns.clock is not None:
            clock_s = _each(to_seconds_of_day, numbers, cells[columns.clock])
            before_s = clock_s[0] if self._last_clock_s is None else self._last_clock_s
            clock_s = np.unwrap(np.append(before_s, clock_s), period=_DAY_S)[1:]  # past midnight
            self._last_clock_s = clock_s[-1]
            self.times.append(clock_s)
        for column, name in columns.notes.items():
            for row, text in enumerate(map(str.strip, cells[column]), first):
                if text != self._last_note[column] and _is_note(text):
                    self.notes.append((row, _note(name, text)))
                self._last_note[column] = text
        data = np.column_stack([self._numbers(numbers, cells[signal.column]) for signal in columns.signals])
        self.samples.append(self._without_blanks(data, first))
        if len(self.notes) + len(self.blanks) > MAX_EVENTS:
            raise PocketEEGError(f"it holds more notes and gaps than the limit of {MAX_EVENTS}.")

    def _numbers(self, numbers: Sequence[int], cells: Sequence[str]) -> FloatArray:
        decimal, joined = self._layout.decimal, "\n".join(cells)
        try:
            if "_" in joined or (decimal == "," and "." in joined):  # float() would take these
                raise ValueError
            values = np.array(joined.replace(",", ".").split("\n") if decimal == "," else cells, np.float64)
        except ValueError:
            values = _each(lambda cell: to_number(cell, decimal), numbers, cells)
        return np.where(np.abs(values) > 1e30, np.nan, values)  # infinity, or a fill value

    def _without_blanks(self, data: FloatArray, first: int) -> FloatArray:
        missing = np.isnan(data)
        blank = np.asarray(missing.all(axis=1))
        self.missing += missing[~blank].sum(axis=0)
        if blank.any():
            for start, stop in (first + np.flatnonzero(np.diff(blank, prepend=False, append=False))).reshape(-1, 2):
                joins = self.blanks and self.blanks[-1][1] == start
                self.blanks.append((self.blanks.pop()[0] if joins else int(start), int(stop)))
            before = np.nan_to_num(data[blank.argmin()]) if self._last_row is None else self._last_row
            data = np.vstack([before, data])[np.maximum.accumulate(np.where(blank, 0, np.arange(1, len(data) + 1)))]
        if not blank.all():
            self._last_row = data[-1]
        return data


def _is_note(text: str) -> bool:
    return not is_missing(text) and bool(text.strip("0.,"))


def _note(column_name: str, text: str) -> str:
    return f"{column_name} {text}" if NUMBER.fullmatch(text) else text


def _each(parse: Callable[[str], float], numbers: Sequence[int], cells: Sequence[str]) -> FloatArray:
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        try:
            values[at] = parse(cell)
        except ValueError as error:
            raise PocketEEGError(f"line {numbers[at]}: {cell.strip()[:40]!r} {error}.") from None
    return values

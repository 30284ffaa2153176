"""CSV, TSV, one-column text and OpenBCI GUI files. The numbers wait in a temporary file."""

from pathlib import Path

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import GAP, MAX_DURATION_S, MAX_RATE_HZ, MIN_RATE_HZ, Annotation, FloatArray, Recording
from pocketeeg.core.roles import Signal, judge
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.stores import Rows
from pocketeeg.io.text.clock import NO_RATE, rate_and_gaps, start_time
from pocketeeg.io.text.columns import Columns, find_columns
from pocketeeg.io.text.layout import Layout, find_layout
from pocketeeg.io.text.sidecar import with_sidecar
from pocketeeg.io.text.table import Table
from pocketeeg.io.units import to_microvolts

_CYTON_LIMITS_UV = (-187_500.0, 187_500.0)  # at its default gain of 24


def inspect_text(path: Path, rate_hz: float | None) -> tuple[Layout, Columns]:
    """Reads only the first lines, and raises if they are not those of a recording with a rate."""
    layout = find_layout(path)
    columns = find_columns(layout)
    if not (rate_hz or columns.rate_hz) and columns.time is None and columns.clock is None:
        raise PocketEEGError(NO_RATE)
    if columns.rate_hz is not None:
        _check_rate(columns.rate_hz)
    return layout, columns


def read_text(path: Path, given_hz: float | None) -> Recording:
    layout, columns = inspect_text(path, given_hz)
    table = Table(path, layout, columns)
    rate_hz, lost = rate_and_gaps(path, table, columns, given_hz)
    _check_rate(rate_hz)
    sample_count = table.samples.count + sum(lost.values())
    if sample_count > MAX_DURATION_S * rate_hz:
        raise PocketEEGError(f"it claims to span {sample_count / rate_hz:g} s; the limit is {MAX_DURATION_S} s.")
    labels = [signal.label for signal in columns.signals]
    for remark in columns.remarks:
        warn(path, remark)
    if table.missing.any():
        names = [label for label, count in zip(labels, table.missing, strict=True) if count]
        warn(path, f"{table.missing.sum()} missing values are read as NaN, in {listed(names)}")
    if table.blank_lines and not (table.times or table.counts):
        warn(path, f"{table.blank_lines} blank lines are passed over. If they stand for samples, write NaN in them")
    if layout.decimal == "," and len(layout.rows[0]) == 1 and any("," in row[0] for row in layout.rows):
        warn(path, "read as one column with decimal commas")
    roles = judge([Signal(signal.label, signal.unit) for signal in columns.signals])
    factors, units = to_microvolts(path, roles, [signal.unit for signal in columns.signals])
    samples = _Samples(table.samples, lost, factors)
    gaps = [(samples.position(row) - count, samples.position(row)) for row, count in lost.items()]
    gaps += [(samples.position(first), samples.position(stop - 1) + 1) for first, stop in table.blanks]
    notes = [Annotation(first / rate_hz, (stop - first) / rate_hz, GAP) for first, stop in gaps]
    notes += [Annotation(samples.position(row) / rate_hz, 0.0, text) for row, text in table.notes]
    recording = Recording(
        labels,
        rate_hz,
        sample_count,
        samples.read_uv,
        sorted(notes),
        start_time(path, layout, table, columns),
        path.stem,
        [_CYTON_LIMITS_UV] * len(labels) if columns.openbci else None,
        units,
        {"format": "OpenBCI GUI text" if columns.openbci else "text"},
        roles,
    )
    return with_sidecar(path, recording)


def _check_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise PocketEEGError(f"it claims {rate_hz:g} Hz; the limits are {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz.")


class _Samples:
    """Rows as stretches with gaps between them. A gap holds the last sample before it."""

    def __init__(self, rows: Rows, lost: dict[int, int], factors: list[float]) -> None:
        self._rows, self._factors = rows, np.array(factors)[:, np.newaxis]
        self._first_rows = np.array([0, *sorted(lost), rows.count])
        self._shifts = np.cumsum([0, *(lost[row] for row in sorted(lost))])
        self._starts = self._first_rows[:-1] + self._shifts

    def position(self, row: int) -> int:
        return row + int(self._shifts[np.searchsorted(self._first_rows, row, side="right") - 1])

    def read_uv(self, start: int, stop: int) -> FloatArray:
        if start == stop:
            return np.empty((len(self._factors), 0))
        positions = np.arange(start, stop)
        stretch = np.searchsorted(self._starts, positions, side="right") - 1
        rows = np.minimum(positions - self._shifts[stretch], self._first_rows[stretch + 1] - 1)
        data = self._rows.read(int(rows[0]), int(rows[-1]) + 1)[rows - rows[0]]
        return np.ascontiguousarray(data.T * self._factors)

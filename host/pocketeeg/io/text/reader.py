"""CSV, TSV and other text. The numbers wait in a temporary file."""

import re
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import GAP, Annotation, Recording
from pocketeeg.core.roles import Signal, judge
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.text.columns import Columns, find_columns
from pocketeeg.io.text.layout import Layout, find_layout
from pocketeeg.io.text.sidecar import with_sidecar
from pocketeeg.io.text.start import start_time, time_unit_s
from pocketeeg.io.text.table import Table
from pocketeeg.io.timing.rate import NO_RATE, Clues, rate_and_gaps
from pocketeeg.io.timing.spaced import Spaced, check_rate
from pocketeeg.io.units import to_microvolts


def inspect_text(path: Path, rate_hz: float | None) -> tuple[Layout, Columns]:
    """Reads only the first lines, and raises if they are not those of a recording with a rate."""
    layout = find_layout(path)
    columns = find_columns(layout)
    if not (rate_hz or columns.rate_hz) and columns.time is None and columns.clock is None:
        unread = [remark for remark in columns.remarks if re.search(r"\d:\d\d", remark)]
        raise PocketEEGError(f"{unread[0]}. Write dates as YYYY-MM-DD, or give --rate." if unread else NO_RATE)
    if columns.rate_hz is not None:
        check_rate(columns.rate_hz)
    return layout, columns


def read_text(path: Path, given_hz: float | None) -> Recording:
    layout, columns = inspect_text(path, given_hz)
    table = Table(path, layout, columns)
    vendor, unit_s = columns.vendor, time_unit_s(table, columns)
    clues = Clues(table.times, unit_s, columns.rate_hz, given_hz, table.counts, bool(vendor), bool(vendor))
    rate_hz, lost = rate_and_gaps(path, clues)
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
    samples = Spaced(table.samples, rate_hz, lost, factors)
    blanks = [(samples.position(first), samples.position(stop - 1) + 1) for first, stop in table.blanks]
    notes = [*samples.gaps, *(Annotation(first / rate_hz, (stop - first) / rate_hz, GAP) for first, stop in blanks)]
    notes += [Annotation(samples.position(row) / rate_hz, 0.0, text) for row, text in table.notes]
    recording = Recording(
        labels,
        rate_hz,
        samples.count,
        samples.read_uv,
        sorted(notes),
        start_time(path, table),
        path.stem,
        [vendor.limits_uv] * len(labels) if vendor and vendor.limits_uv else None,
        units,
        {"format": vendor.format if vendor else "text"},
        roles,
    )
    return with_sidecar(path, recording)

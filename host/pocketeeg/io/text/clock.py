"""Settles a text file's rate, gaps and start from its title lines, its columns and the user's rate."""

import math
import re
from datetime import datetime, timedelta
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.io.notices import warn
from pocketeeg.io.text.columns import Columns
from pocketeeg.io.text.layout import Layout
from pocketeeg.io.text.lines import CLOCK, EPOCH, to_date, to_seconds_of_day
from pocketeeg.io.text.table import Table
from pocketeeg.io.text.timing import Counts, Times, fit_times, follow_counter

NO_RATE = "it does not state its sampling rate. Give it with --rate (rate_hz in Python)."
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIME_S = (1e9, 4e9)
_CLOCK_ERROR = 0.03  # between a converter's clock and the one that stamps its samples
_ZONE_STEP_S = 900


def rate_and_gaps(path: Path, table: Table, columns: Columns, given_hz: float | None) -> tuple[float, dict[int, int]]:
    """The gaps map a row to the number of samples lost before it."""
    counts = _counts(path, table, columns)
    lost = dict(counts.lost) if counts else {}
    times = fit_times(table.times, list(lost)) if table.times else None
    known_hz = columns.rate_hz or given_hz
    unit_s = _unit_s(path, table, columns, times, known_hz) if times else None
    if not times or not unit_s:
        if not known_hz:
            raise PocketEEGError(NO_RATE)
        if times:
            lost = {row: round(jump / times.period) for row, jump in times.jumps.items()}
        return known_hz, lost
    rate_hz = _rate_hz(path, columns, times, unit_s, given_hz)
    if times.even:
        lost |= {row: round(jump / times.period) for row, jump in times.jumps.items()}
    else:
        for row, jump in times.jumps.items():
            samples = round(jump / times.period)
            if not counts:
                lost[row] = samples
            elif counts.turn and samples > counts.turn / 2:  # the counter is exact, but cannot tell whole turns
                seen = lost.get(row, 0)
                lost[row] = seen + counts.turn * max(round((samples - seen) / counts.turn), 0)
    if not (counts and columns.rate_hz) and (not times.even or times.scatter > times.period):
        if times.scatter * unit_s > 2 or (times.even and times.doubt > _CLOCK_ERROR):
            raise PocketEEGError(
                f"its times stray {times.scatter * unit_s:.3g} s from any one rate. "
                "Split the file where the rate changes, or remove the time column and give --rate."
            )
        unseen = "" if counts else f", and a loss of under {times.least_jump * unit_s:.3g} s would not show"
        warn(path, f"its times are uneven; the samples are taken as evenly spaced at {rate_hz:g} Hz{unseen}")
    return rate_hz, {row: count for row, count in lost.items() if count > 0}


def start_time(path: Path, layout: Layout, table: Table, columns: Columns) -> datetime | None:
    clock = layout.rows[0][columns.clock] if columns.clock is not None else ""
    if date := to_date(clock):
        return date.replace(tzinfo=None)
    if not (unit_s := _unix_unit_s(table)) or not table.times:
        if re.match(r"\d+[-./]\d+[-./]", clock):
            warn(
                path, f"only the time of day in {clock!r} is used, and the start is unknown. Write dates as YYYY-MM-DD"
            )
        return None
    unix_s = float(table.times.read(0, 1)[0, 0]) * unit_s
    if not CLOCK.fullmatch(clock):
        return datetime.fromtimestamp(unix_s)
    # The time of day beside it gives the zone in which it was recorded.
    zone_s = (to_seconds_of_day(clock) - unix_s + 11 * 3600) % 86_400 - 11 * 3600
    return EPOCH + timedelta(seconds=round(unix_s + _ZONE_STEP_S * round(zone_s / _ZONE_STEP_S), 6))


def _counts(path: Path, table: Table, columns: Columns) -> Counts | None:
    if not table.counts:
        return None
    if not (counts := follow_counter(table.counts, columns.openbci)):
        warn(path, "its sample counter does not count evenly, so it cannot show lost samples")
    elif counts.repeats:
        warn(path, f"its sample counter repeats a value {counts.repeats} times; all those rows are kept")
    elif counts.turn & (counts.turn - 1) and not columns.openbci:
        warn(path, f"its sample counter starts again after {counts.turn} samples; the pieces are joined end to end")
    return counts


def _unix_unit_s(table: Table) -> float | None:
    first = table.times.read(0, 1)[0, 0] if table.times else 0
    return next((unit_s for unit_s in _UNITS_S if _UNIX_TIME_S[0] < first * unit_s < _UNIX_TIME_S[1]), None)


def _unit_s(path: Path, table: Table, columns: Columns, times: Times, known_hz: float | None) -> float | None:
    """None if the column may as well count samples."""
    if unit_s := 1.0 if columns.time is None else columns.time_unit_s or _unix_unit_s(table):
        return unit_s
    for unit_s in _UNITS_S:
        if known_hz and abs(known_hz * times.period * unit_s - 1) < _CLOCK_ERROR + times.doubt:
            return unit_s
    if times.period < 0.0201:  # 50 Hz or more as seconds, and no EEG rate as anything else
        return 1.0
    if math.isclose(times.period, 1):
        return None
    if 0.1 < times.period < 20.1 and not known_hz:
        warn(path, f"its time column states no unit, and is taken as milliseconds: {1000 / times.period:g} Hz")
        return 1e-3
    raise PocketEEGError(
        f"its time column rises by {times.period:g} a row, in no stated unit. "
        "Name it 'time (s)' or 'time (ms)', or give a --rate that fits it."
    )


def _rate_hz(path: Path, columns: Columns, times: Times, unit_s: float, given_hz: float | None) -> float:
    measured_hz = 1 / (times.period * unit_s)

    def fits(rate_hz: float, slack: float) -> bool:
        return abs(rate_hz / measured_hz - 1) <= times.doubt + slack

    if columns.rate_hz:
        if not fits(columns.rate_hz, _CLOCK_ERROR):
            conflict = f"it states {columns.rate_hz:g} Hz, but its times show {measured_hz:.4g} Hz"
            if times.even:
                raise PocketEEGError(f"{conflict}. Correct one of them.")
            warn(path, f"{conflict}; the stated rate is used")
        return columns.rate_hz
    if given_hz and fits(given_hz, 0 if times.even else _CLOCK_ERROR):
        return given_hz
    # The plainest rate that the times allow: 256 Hz, not 256.0007.
    rounded = (round(measured_hz, digits) for digits in range(10))
    return next((rate_hz for rate_hz in rounded if rate_hz and fits(rate_hz, 0)), measured_hz)

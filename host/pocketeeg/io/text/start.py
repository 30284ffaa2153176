"""When a text file's recording began, and the unit of its times."""

import re
from datetime import datetime, timedelta
from pathlib import Path

from pocketeeg.io.notices import warn
from pocketeeg.io.text.columns import Columns
from pocketeeg.io.text.lines import CLOCK, EPOCH, to_date, to_seconds_of_day
from pocketeeg.io.text.table import Table
from pocketeeg.io.timing.rate import UNITS_S

_UNIX_TIME_S = (1e9, 4e9)
_ZONE_STEP_S = 900


def time_unit_s(table: Table, columns: Columns) -> float | None:
    """None if neither the column's name nor its size tells."""
    return 1.0 if columns.time is None else columns.time_unit_s or _unix_unit_s(table)


def start_time(path: Path, table: Table) -> datetime | None:
    clock = table.first_clock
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


def _unix_unit_s(table: Table) -> float | None:
    first = table.times.read(0, 1)[0, 0] if table.times else 0
    return next((unit_s for unit_s in UNITS_S if _UNIX_TIME_S[0] < first * unit_s < _UNIX_TIME_S[1]), None)

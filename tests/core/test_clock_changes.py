"""Against the dates of the changes in 2027, as the zones' laws set them."""

from datetime import UTC, datetime, timedelta

import pytest

from pocketeeg.core.clock_changes import WallClock, next_other_time
from tests.support import BERLIN, in_zone

HOUR = timedelta(hours=1)


@pytest.mark.parametrize(
    ("zone", "now", "expected"),
    [
        (BERLIN, datetime(2027, 1, 10, 9, 7), (datetime(2027, 3, 28, 2), datetime(2027, 10, 31, 2), HOUR)),
        (BERLIN, datetime(2027, 10, 31, 0, 59), (datetime(2027, 10, 31, 3), datetime(2028, 3, 26, 3), -HOUR)),
        ("EST5EDT,M3.2.0,M11.1.0", datetime(2027, 3, 1), (datetime(2027, 3, 14, 2), datetime(2027, 11, 7, 1), HOUR)),
        (
            "LHST-10:30LHDT-11,M10.1.0,M4.1.0",
            datetime(2027, 6, 1),
            (datetime(2027, 10, 3, 2), datetime(2028, 4, 2, 1, 30), HOUR / 2),
        ),
        ("JST-9", datetime(2027, 1, 1), None),
    ],
)
def test_the_next_two_changes(zone, now, expected):
    with in_zone(zone):
        assert next_other_time(now.replace(tzinfo=UTC)) == expected


def test_the_wall_clock_through_a_change():
    with in_zone(BERLIN):
        other_time = next_other_time(datetime(2027, 10, 1, tzinfo=UTC))
    clock = WallClock(other_time.annotations(datetime(2027, 10, 31, 2, 50)))
    assert clock.changes[0] == (600, -3600)
    assert [clock.shown_at(time_s) for time_s in (599, 600, 700)] == [599, -3000, -2900]
    assert [clock.times_showing(shown_s) for shown_s in (300, 900)] == [[300, 3900], [4500]]

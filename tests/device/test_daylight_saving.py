"""Recordings through both changes of 2027 in Berlin, on a computer whose clock we move."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

import pocketeeg
from pocketeeg.device import Device
from pocketeeg.device import device as device_module
from pocketeeg.device import recorder as recorder_module
from pocketeeg.device.card_import import import_card
from pocketeeg.device.recorder import Recorder
from tests.cards import wear
from tests.firmware.test_sampling import altered_firmware
from tests.rig import Cable, board, gaps_in, record, wait_for
from tests.support import BERLIN, in_zone

SPRING, AUTUMN = (datetime(2027, month, day, 1, tzinfo=UTC).timestamp() for month, day in ((3, 28), (10, 31)))


@pytest.fixture
def set_clock(monkeypatch):
    """Sets what the device's modules take for the time now, in seconds since 1970 in UTC."""
    real_time, lead_s = time.time, [0.0]

    class Moved(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromtimestamp(time.time(), tz)

    monkeypatch.setattr(time, "time", lambda: real_time() + lead_s[0])
    for module in (device_module, recorder_module):
        monkeypatch.setattr(module, "datetime", Moved)
    with in_zone(BERLIN):
        yield lambda now_s: lead_s.__setitem__(0, now_s - real_time())


def clock_notes(path):
    return [(note.onset_s, note.text) for note in pocketeeg.read(path).annotations if note.text.startswith("Clocks")]


@pytest.mark.parametrize(("change_s", "outage_s", "text"), [(SPRING, 60, "forward"), (AUTUMN, 600, "back")])
def test_an_outage_across_a_change_keeps_its_length(tmp_path, set_clock, change_s, outage_s, text):
    cable = Cable(tmp_path)
    recorder = Recorder(cable.port, tmp_path / "a.bdf", None, {})
    with ThreadPoolExecutor() as pool:
        try:
            with board(speed=1) as simulator, cable.plug(simulator.port):
                set_clock(change_s - 40)
                running = pool.submit(recorder.run, lambda progress: None)
                wait_for(lambda: recorder.progress.seconds > 1)
                lost_at_s = time.time()
            with board(speed=1) as simulator:
                set_clock(lost_at_s + outage_s)
                with cable.plug(simulator.port):
                    wait_for(lambda: recorder.progress.lost_samples)
                    recorder.stop_requested.set()
                    running.result()
        finally:
            recorder.stop_requested.set()
    assert gaps_in(tmp_path / "a.bdf")[0][1] / 250 == pytest.approx(outage_s, abs=20)  # a busy machine takes a while
    ((_, note),) = clock_notes(tmp_path / "a.bdf")
    assert note == f"Clocks go {text} 60 min"


@pytest.mark.parametrize("knows_the_command", [True, False], ids=["this firmware", "firmware 0.1.0"])
def test_record_marks_the_moment_of_a_change(tmp_path, set_clock, knows_the_command):
    test = "kind == frames.SET_OTHER_TIME"
    firmware = altered_firmware(tmp_path, "commands.py", test, test if knows_the_command else "False")
    with board(firmware_dir=firmware) as simulator:
        set_clock(SPRING - 30)
        record(simulator.port, tmp_path / "a.bdf", 32)
    ((onset_s, _),) = clock_notes(tmp_path / "a.bdf")
    start = pocketeeg.read(tmp_path / "a.bdf").start
    assert onset_s == pytest.approx((datetime(2027, 3, 28, 2) - start).total_seconds(), abs=0.001)


@pytest.mark.parametrize(
    ("rtc", "hour", "notes"),
    [("54590107280327", 1, ["Clocks go forward 60 min"]), ("00300807280327", 9, []), ("00300801011127", 8, [])],
    ids=["through the change", "on the morning after it", "after the next one"],
)
def test_a_card_is_right_wherever_it_is_imported_if_the_clock_was_set_before(tmp_path, set_clock, rtc, hour, notes):
    with board() as simulator, Device(simulator.port) as device:
        set_clock(SPRING - 86400)
        device.set_time()
    kept_by_the_coin_cell = simulator.report["rtc"][14:28]
    card, _, _ = wear(tmp_path, 6, script=[(None, "set_rtc", rtc + kept_by_the_coin_cell)])
    with in_zone("JST-9"):
        (imported,) = import_card(card, tmp_path / "a.bdf")
    assert imported.start.hour == pocketeeg.read(tmp_path / "a.bdf").start.hour == hour
    assert [text for _, text in clock_notes(tmp_path / "a.bdf")] == notes

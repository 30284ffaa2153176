"""Button, LED, battery, clock, settings and watchdog."""

import itertools
from datetime import datetime, timedelta

import pytest

import pocketeeg
from pocketeeg.device import Config, DeviceError, Mark, Samples, Status
from pocketeeg.device.card_import import import_card
from pocketeeg.device.frames import Frame, Kind
from pocketeeg.sim.simulator import Simulator
from tests.cards import blinks_between, format_card, logs_in, messages_in, of_kind, put_on_card, stored_indices, wear
from tests.firmware.test_sampling import altered_firmware
from tests.rig import (
    assert_true_outside_gaps,
    board,
    noise_recording,
    read_tap,
    read_until,
    real_micropython,
    record,
    wait_for,
)

WATCH_LED = (None, "watch_led", None)


def logged(kind, folder):
    return of_kind(kind, messages_in(*logs_in(folder)))


def test_a_press_marks_its_moment_once_even_during_a_stall_and_no_grip_stops_the_recording(tmp_path):
    presses = [(2.5, "press_button_ms", 80), (5.1, "press_button_ms", 100), (7, "press_button_ms", 60_000)]
    script = [WATCH_LED, *presses, (4.5, "stall_card_ms", 500), (1, "press_button_ms", 10)]
    folder, codes, report = wear(tmp_path, 18, script=script)
    marks = logged(Mark, folder)  # the last is never let go
    assert [mark.cause for mark in marks] == ["button"] * 3
    assert [mark.index / 250 for mark in marks] == pytest.approx([2.5, 5.1, 7], abs=0.02)
    assert stored_indices(messages_in(*logs_in(folder)), codes).sum() == 18 * 250
    changes = [(at_s - report["first_sample_s"], lit) for at_s, lit in report["led"]]
    lit_s, dark_s = next(pair for pair in itertools.pairwise(changes) if pair[0][1] and pair[1][0] > 3)
    assert (lit_s[0], dark_s[0]) == pytest.approx((2.55, 3.55), abs=0.06)
    assert blinks_between(report, 11, 14) == 1, "a held button must not hide the code"
    assert report["led"][-1][1] == 1


def test_a_flat_battery_warns_then_closes_cleanly_and_a_dip_does_neither(tmp_path):
    levels = [(2, 3300), (4, 3800), (8, 3450), (15, 3350)]
    folder, codes, report = wear(tmp_path, 28, script=[WATCH_LED, *((at_s, "battery_mv", mv) for at_s, mv in levels)])
    statuses = logged(Status, folder)
    assert statuses[0].battery_v == pytest.approx(4.15, abs=0.01)
    assert (statuses[6].faults, statuses[10].faults) == ((), ("battery low",))
    assert blinks_between(report, 11, 14) == 5
    assert 19 <= codes.shape[1] / 250 <= 20.1
    assert stored_indices(messages_in(*logs_in(folder)), codes).all()
    assert [mark.cause for mark in logged(Mark, folder)] == ["battery low"]
    assert not statuses[-1].recording


def test_an_empty_battery_refuses_to_start_and_none_at_all_does_not():
    with (
        board(script=[(None, "battery_mv", 3300)]) as simulator,
        pocketeeg.Device(simulator.port) as device,
        pytest.raises(DeviceError, match="battery is empty"),
    ):
        device.start()
    with board(script=[(None, "battery_mv", 0)]) as simulator, pocketeeg.Device(simulator.port) as device:
        assert device.start().battery_v is None


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ((None, "set_rtc", "30591304290228"), datetime(2028, 2, 29, 13, 59, 30)),
        ((None, "set_rtc", "00000005311227"), datetime(2027, 12, 31)),
        ((None, "set_rtc", "00000001300227"), None),
        ((None, "remove_rtc", None), None),
        ((None, "stop_rtc", None), None),
        (WATCH_LED, None),
    ],
    ids=["leap day", "year's end", "no such day", "no clock", "clock stands still", "clock never set"],
)
def test_the_time_comes_from_the_clock_chip_or_is_unknown(step, expected):
    script = [step] if step[1] != "stop_rtc" else [(None, "set_rtc", "30591304290228"), step]
    with board(script=script) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        start = of_kind(Config, read_until(device, 1))[0].start
    since_boot = timedelta(seconds=simulator.report["first_sample_s"])
    assert start is None if expected is None else abs(start - since_boot - expected) < timedelta(seconds=0.05)


@pytest.mark.parametrize("time", [datetime(2000, 1, 1), datetime(2032, 2, 29, 23, 59, 58), datetime(2083, 12, 31, 7)])
def test_the_host_sets_the_clock_chip(time):
    with board() as simulator, pocketeeg.Device(simulator.port) as device:
        device.set_time(time)
    assert simulator.report["rtc"][:14] == time.strftime("%S%M%H0%u%d%m%y")
    assert simulator.report["rtc"][30:32] == "00"


@pytest.mark.parametrize(
    ("text", "gain", "faults"),
    [
        (b'{"gain": 12}', 12, ()),
        ('{"gain": "12", "mains_hz": 60.0,}'.encode("utf-16"), 12, ()),
        (b'{"gain": 12, "mains_hz": 55}', 24, ("settings",)),
        (b"\xff\xfe{\0", 24, ("settings",)),
        (b"", 24, ("settings",)),
        (b"[" * 5000, 24, ("settings",)),
    ],
    ids=["good", "as people save it", "one bad value", "cut short", "empty", "nested"],
)
def test_settings_come_from_the_card_and_a_bad_file_is_a_visible_fault(tmp_path, text, gain, faults):
    image = format_card(tmp_path / "card.img")
    put_on_card(image, "settings.json", text)
    folder, _, report = wear(tmp_path, 8, image, script=[WATCH_LED])
    assert logged(Config, folder)[0].settings["gain"] == gain
    assert logged(Status, folder)[-1].faults == faults
    assert blinks_between(report, 1, 4) == (4 if faults else 1)


@pytest.mark.parametrize("trouble", [("stall_main_loop_ms", 60_000), ("crash", None)])
def test_after_a_watchdog_reset_recording_resumes_marked_and_at_its_true_time(tmp_path, trouble):
    folder, _, report = wear(tmp_path, 24, script=[(6.5, *trouble)])
    assert report["resets"] == 1
    before, after = logs_in(folder)
    assert messages_in(after)[0].settings["resumes"] == messages_in(before)[0].session
    import_card(folder, tmp_path / "day.bdf")
    assert [path.name for path in tmp_path.glob("*.bdf")] == ["day.bdf"]
    recording = pocketeeg.read(tmp_path / "day.bdf")
    assert any("watchdog" in note.text for note in recording.annotations)
    assert recording.duration_s == pytest.approx(24, abs=1)
    lost_s = 24 - sum(samples.count for samples in logged(Samples, folder)) / 250
    assert lost_s < (3.6 if trouble[0] == "crash" else 8.6)  # the converters' 3.2 s; a hang adds 4 and the unsaved 1


def test_the_hosts_settings_outlive_a_reset_and_record_carries_on(tmp_path):
    with board(script=[(3, "crash", None)], speed=4) as simulator:
        progress = record(simulator.port, tmp_path / "a.bdf", 14, gain=8)
    assert simulator.report["resets"] == 1
    assert progress.seconds == 14
    assert 3 * 250 < progress.lost_samples < 5 * 250


def test_exit_stops_the_watchdog():
    with board() as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        device._link.send(Frame(Kind.EXIT, 0, 1, b""))
        wait_for(lambda: not simulator.running)
    assert (simulator.report["ending"], simulator.report["resets"]) == ("exit", 0)


def test_hosts_come_and_go_without_disturbing_the_card(tmp_path):
    card = tmp_path / "card"
    with board(card_dir=card, settings={"autostart": True}, speed=10, tap_path=tmp_path / "tap") as simulator:
        wait_for(lambda: (tmp_path / "tap").exists() and (tmp_path / "tap").stat().st_size)
        for name in "ab":
            progress = record(simulator.port, tmp_path / f"{name}.bdf", 4)
            assert (progress.joined, progress.seconds) == (True, 4)
        with pocketeeg.Device(simulator.port) as device:
            count = device.stop().index
    import_card(card, tmp_path / "card.bdf")
    gaps = assert_true_outside_gaps(tmp_path / "card.bdf", read_tap(tmp_path / "tap")[1])
    assert [first for first, _ in gaps] in ([], [count])


def test_a_trial_is_not_logged_ends_by_itself_and_changes_no_setting(tmp_path):
    with board(card_dir=tmp_path) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start(input="shorted")
        read_until(device, 60 * 250 + 2)
        assert not device.status().recording
        assert device.identify()["settings"]["input"] == "electrodes"
    assert logs_in(tmp_path) == []


def test_an_error_while_idle_ends_in_a_restart_too():
    with board(script=[(None, "crash", None)]) as simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
    assert simulator.report["resets"] == 1


@pytest.mark.parametrize("careless", [False, True])
def test_pulling_the_cable_while_streaming_costs_the_card_nothing(tmp_path, careless):
    real_micropython()
    guard = "at < end and self._wait_for_room()"
    folder = altered_firmware(tmp_path, "usb_port.py", guard, "at < end" if careless else guard)
    script = [(2, "pull_cable", None), (8, "plug_cable", None)]
    options = {"script": script, "firmware_dir": folder, "card_dir": tmp_path / "card", "tap_path": tmp_path / "tap"}
    simulator = Simulator(noise_recording(), speed=4, wait_for_host=False, **options)
    with simulator, pocketeeg.Device(simulator.port) as device:
        device.start()
        read_until(device, 10 * 250)
        device.stop()
    assert (simulator.report["resets"], bool(simulator.report["violations"])) == (int(careless), careless)
    if not careless:
        assert stored_indices(messages_in(*logs_in(tmp_path / "card")), read_tap(tmp_path / "tap")[1]).all()

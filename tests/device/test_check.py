import subprocess

import pytest

import pocketeeg
from pocketeeg.device import Device, DeviceError
from pocketeeg.sim.simulator import Simulator
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.cards import MIB, format_card, put_on_card
from tests.rig import board, indices_in, read_until, real_micropython
from tests.support import COMMAND

LOADS_KOHM = [5, 10, 51, 200] * 4
LOADS = [(None, "electrode_kohm", pair) for pair in enumerate(LOADS_KOHM)]
CURRENT_ERRORS = [(None, "lead_off_current_percent", [n, 80 if n < 8 else 120]) for n in range(16)]
SIGNAL_ROWS = {"test signal", "shorted noise", "impedances", "reference"}


def checked(script, recording=None, zero_kohm=None, **options):
    with board(recording, script=script, **options) as simulator:
        return pocketeeg.check(simulator.port, zero_kohm=zero_kohm)


def run_check(port, *arguments):
    return subprocess.run([*COMMAND, "check", "--port", port, *arguments], capture_output=True, text=True)


def test_a_sound_recorder_passes_and_keeps_its_settings(tmp_path):
    options = {"settings": {"gain": 4, "lead_off_na": 0}, "script": [(None, "battery_mv", 3900)], "card_dir": tmp_path}
    with board(**options) as simulator, Device(simulator.port) as device:
        before = device.identify()
        report = pocketeeg.check(device)
        assert device.identify() == before
        assert not device.status().recording
    assert [row.result for row in report.rows] == ["pass"] * 9, report
    assert report.passed


@pytest.mark.parametrize(
    ("faults", "failing", "words"),
    [
        ([("remove_chip", 1)], {"chip IDs", *SIGNAL_ROWS}, "(channels 9-16) 0x00"),
        (
            [("channel_gain_percent", [n, 0]) for n in range(8, 16)],
            SIGNAL_ROWS,
            "only zeros",
        ),
        ([("garble_chip_b", 10**6)], SIGNAL_ROWS, "status word"),
        ([("stick_register", 0x0F)], {"impedances", "reference"}, "register 0x0F"),
        ([("channel_gain_percent", [3, 0])], {"test signal", "shorted noise", "impedances"}, "channel 4 "),
        ([("channel_gain_percent", [11, 90])], {"test signal"}, "channel 12 "),
        ([("clock_error_ppm", 50_000)], {"test signal"}, "1.025 Hz"),
        ([("channel_noise_percent", [6, 500])], {"shorted noise"}, "channel 7 "),
        ([("battery_mv", 3520)], {"battery"}, "Charge it"),
        ([("remove_rtc", None)], {"clock"}, "no clock chip"),
        ([("stop_rtc", None)], {"clock"}, "does not count on"),
        ([("loosen_lead", 9)], {"impedances"}, "E10 loose"),
        ([("electrode_kohm", [0, 80])], {"impedances"}, "channel 1 (E1) should be under"),
        ([("loosen_reference", None)], {"reference"}, "loose. Refit the reference"),
        ([("reference_kohm", 80)], {"reference"}, "in contact, 80.0 kOhm"),
        ([("loosen_lead", n) for n in range(16)], {"impedances", "reference"}, "every channel is railed"),
    ],
)
def test_a_fault_fails_its_rows_and_no_others(tmp_path, faults, failing, words):
    report = checked([(None, *fault) for fault in faults], card_dir=tmp_path)
    assert {row.name for row in report.rows if row.result == "fail"} == failing, report
    assert words in str(report)
    assert not report.passed


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_known_loads_are_read_under_eeg_offsets_and_hum(mains_hz):
    report = checked(LOADS, synthetic_eeg(), settings={"mains_hz": mains_hz})
    assert report.impedances_kohm == pytest.approx(LOADS_KOHM, rel=0.2)


def test_the_currents_tolerance_swamps_small_loads_until_a_zero_is_given():
    assert checked(LOADS + CURRENT_ERRORS).impedances_kohm[::8] == pytest.approx([-16, 26], abs=1)
    zero_kohm = checked([(None, "electrode_kohm", [n, 0]) for n in range(16)] + CURRENT_ERRORS).impedances_kohm
    report = checked(LOADS + CURRENT_ERRORS, synthetic_eeg(), zero_kohm)
    assert report.impedances_kohm == pytest.approx(LOADS_KOHM, rel=0.2)


@pytest.mark.parametrize("zero_kohm", [[0] * 15, [60] * 16, [float("nan")] * 16])
def test_an_impossible_zero_is_refused(tmp_path, zero_kohm):
    with pytest.raises(pocketeeg.PocketEEGError, match="all leads joined"):
        pocketeeg.check(str(tmp_path / "port"), zero_kohm=zero_kohm)


def test_rows_that_do_not_apply_are_skipped(tmp_path):
    report = checked([(None, "battery_mv", 0)], settings={"front_end": "mux"}, card_dir=tmp_path)
    assert [row.name for row in report.rows if row.result != "skipped"] == ["card", "clock", "settings"]
    assert report.passed


@pytest.mark.parametrize(("left_open", "words"), [(0, "IN8N is not wired"), (0xFFFF, "IN7N tied to AVDD")])
def test_a_reference_that_is_not_sensed_neither_passes_nor_fails(left_open, words):
    row = checked([(None, "wire_n_pins", [0, left_open])]).rows[6]
    assert (row.name, row.result) == ("reference", "skipped")
    assert words in row.detail


@pytest.mark.parametrize(
    ("hours", "card_mib", "battery_mv", "failing"),
    [(1, 64, 3750, []), (1.5, 64, 3750, ["card"]), (12, 1024, 3750, ["battery"]), (72, 4096, 4150, [])],
)
def test_the_card_and_the_cell_must_last_the_hours_asked(tmp_path, hours, card_mib, battery_mv, failing):
    """An hour takes 43 MiB. A study of over a day needs a cell that lasts until its first change."""
    real_micropython()
    options = {"card_image": format_card(tmp_path / "card.img", card_mib * MIB, 32), "settings": {"front_end": "mux"}}
    with board(script=[(None, "battery_mv", battery_mv)], **options) as simulator:
        assert pocketeeg.check(simulator.port, hours=hours).failures == failing


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"mains_hz": 55}', "mains_hz is 55; it must be one of (50, 60)"),
        ('{"mains": 60}', "there is no setting mains"),
        ("{\n\u201cgain\u201d: 12}", "line 2 has a character that is not ASCII"),
        ('{"gain": 12} // half', "no comment"),
        ('{"input": "test"}', "no EEG would be recorded"),
    ],
)
def test_what_is_wrong_with_the_cards_settings_is_named(tmp_path, text, cause):
    (tmp_path / "settings.json").write_text(text, encoding="utf-8")
    report = checked([], settings={"front_end": "mux"}, card_dir=tmp_path)
    assert report.failures == ["settings"]
    assert cause in report.rows[-1].detail


def test_a_settings_file_that_was_mended_is_read_again(tmp_path):
    real_micropython()
    image = format_card(tmp_path / "card.img", 1024 * MIB, 32)
    put_on_card(image, "settings.json", b'{"gain": 13}')
    with board(card_image=image, settings={"front_end": "mux"}) as simulator:
        assert pocketeeg.check(simulator.port).failures == ["settings"]
        put_on_card(image, "settings.json", b'{"gain": 12}')
        assert pocketeeg.check(simulator.port).rows[-1].detail.startswith("gain 12")


def test_a_recording_is_left_undisturbed():
    with board() as simulator, Device(simulator.port) as device:
        session = device.start().session
        with pytest.raises(DeviceError, match="is recording"):
            pocketeeg.check(device)
        indices = indices_in(read_until(device, 500))
        assert device.status().session == session
    assert indices == list(range(len(indices)))


@pytest.mark.parametrize("has_card", [True, False])
def test_the_command_prints_the_table_and_fails_without_a_card(tmp_path, has_card):
    with Simulator(speed=0, card_dir=tmp_path if has_card else None) as simulator:
        done = run_check(simulator.port)
    assert done.stdout.startswith("Simulated device")
    assert len(done.stdout.splitlines()) == 10
    assert (done.returncode, done.stderr) == ((0, "") if has_card else (1, "error: failed: card.\n"))

"""How a study goes on through power cuts, empty cells and restarts, and the ways in which it ends."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

import pocketeeg
from pocketeeg.core.recording import BUTTON
from pocketeeg.device import Config, Device, DeviceError
from pocketeeg.device.card_import import import_card
from pocketeeg.sim.interpreter import CHOICE_VARIABLE
from tests.benchmarks.study_worn import first_sample_before, wear_study
from tests.cards import blinks_between, logs_in, messages_in, of_kind
from tests.firmware.test_sampling import altered_firmware
from tests.rig import board, read_tap, read_until, real_micropython
from tests.untidy_study import compare_with_tap, unmarked_presses

NO_CLOCK = (None, "remove_rtc", None)


def worn(folder, steps, off_at_s, seconds=3600, script=(), began=datetime(2030, 12, 31, 23, 59, 50), **options):
    """Begin P07's study, or with no `seconds` a nameless one; unplug; follow the steps; import the card."""
    options |= {"card_dir": folder / "card", "tap_path": folder / "tap"}
    script = [(None, "watch_led", None), (None, "watch_speed", None), *script]
    with board(script=script, worn_script=[*steps, (off_at_s, "power_off", None)], **options) as simulator:
        with Device(simulator.port) as device:
            device.set_time(began)
            device.configure(gain=12)
            device.begin_study("P07", seconds) if seconds else device.start()
        simulator.wait()
    report = simulator.report | {"first_sample_s": simulator.report["unplugged_s"]}
    sampled_s = read_tap(folder / "tap")[0] + simulator.report["first_sample_s"] - report["unplugged_s"]
    return SimpleNamespace(
        report=report, last_sample_s=sampled_s[-1], files=import_card(folder / "card", folder / "a.bdf")
    )


def test_an_untidy_study_of_real_eeg_is_one_recording_with_every_sample_at_its_true_time(tmp_path):
    real_micropython()
    unplugged_s, presses_s = wear_study(tmp_path, 0.1, cut_count=14, press_count=12)
    (imported,) = import_card(tmp_path / "card", tmp_path / "a.bdf")
    assert (imported.subject, imported.stopped) == ("P07", True)
    assert 360 <= imported.sample_count / 250 <= 362
    truth = compare_with_tap(imported.path, tmp_path / "tap", first_sample_before(tmp_path / "tap", unplugged_s))
    assert (truth.wrong_samples, len(truth.stretches) > 10) == (0, True)
    assert abs(truth.errors_s).max() < 0.012
    assert sum(stop - first for first, stop in truth.stretches) > 200 * 250
    count, unmarked = unmarked_presses(imported.path, truth, presses_s)
    assert (count > 10, unmarked) == (True, [])


@pytest.mark.parametrize("interpreter", ["", "cpython"])
def test_it_resumes_with_its_settings_across_new_year_and_ends_by_the_clock(tmp_path, monkeypatch, interpreter):
    monkeypatch.setenv(CHOICE_VARIABLE, interpreter)
    study = worn(tmp_path, [(3, "cut_power_s", 600)], 640, seconds=612)
    (imported,) = study.files
    assert study.last_sample_s == pytest.approx(612.5, abs=1)
    assert (imported.stopped, study.report["led"][-1][1]) == (True, 1)
    assert {config.settings["gain"] for config in of_kind(Config, messages_in(*logs_in(tmp_path / "card")))} == {12}
    assert abs(compare_with_tap(imported.path, tmp_path / "tap", 0).errors_s).max() < 0.012


def test_many_cuts_share_a_few_folders(tmp_path):
    firmware = altered_firmware(tmp_path, "card.py", "_FILES_PER_FOLDER = const(50)", "_FILES_PER_FOLDER = const(3)")
    worn(tmp_path, [(2 + 6 * cut, "cut_power_s", 0.1) for cut in range(4)], 26, firmware_dir=firmware)
    assert [len(list(folder.iterdir())) for folder in sorted((tmp_path / "card").iterdir())] == [3, 2]


def test_a_cut_within_the_sampling_interrupt_is_a_cut_like_any_other(tmp_path):
    study = worn(tmp_path, [], 12, script=[(3.00004, "cut_power_s", 0.5)])
    assert (len(study.files), study.last_sample_s) == (1, pytest.approx(12, abs=0.1))


def test_a_study_whose_hours_ran_out_in_the_dark_does_not_resume(tmp_path):
    study = worn(tmp_path, [(3, "cut_power_s", 100)], 120, seconds=60)
    assert (study.last_sample_s < 3.1, study.report["led"][-1][1]) == (True, 1)


@pytest.mark.parametrize("step", [NO_CLOCK, (2, "drain_coin_cell", None)])
def test_with_no_time_it_resumes_for_all_that_was_left_and_the_parts_stay_apart(tmp_path, step):
    study = worn(tmp_path, [(3, "cut_power_s", 100)], 130, seconds=10, script=[step])
    first, second = study.files
    assert (first.apart, "lost its power and its time" in second.apart) == (None, True)
    assert (second.subject, second.stopped, second.sample_count > 7 * 250) == ("P07", True, True)


def test_an_empty_cell_rests_and_blinks_until_a_fresh_one_resumes_the_study(tmp_path):
    steps = [(3, "battery_mv", 3380), (12, "battery_mv", 3550), (20, "battery_mv", 2900), (40, "battery_mv", 4100)]
    study = worn(tmp_path, steps, 50)
    (imported,) = study.files
    assert imported.pauses_s == pytest.approx([36], abs=1.2)
    assert [blinks_between(study.report, at_s, at_s + 3) for at_s in (15, 30)] == [5, 5]
    assert [hz for _, hz in study.report["speeds"]] == [64e6, 18e6, 64e6, 125e6, 64e6]


def test_a_press_while_it_is_starting_up_again_is_marked_at_the_first_sample(tmp_path):
    (imported,) = worn(tmp_path, [(3, "cut_power_s", 1), (5.5, "press_button_ms", 100)], 12).files
    (press,) = [note for note in pocketeeg.read(imported.path).annotations if note.text == BUTTON]
    assert press.onset_s == pytest.approx(3 + 1 + 3.6, abs=0.5)  # the cut, and the start-up


def taps(*times_s):
    return [(at_s, "press_button_ms", 150) for at_s in times_s]


@pytest.mark.parametrize(
    ("cause", "held_s", "presses", "ends"),
    [
        (("cut_power_s", 1), 7, taps(11, 11.5, 12), True),
        (("cut_power_s", 1), 7, [], False),
        (("cut_power_s", 1), 60, [], False),
        (("cut_power_s", 1), 7, taps(11, 11.5), False),
        (("cut_power_s", 1), 7, taps(11, 11.5, 12, 12.5), False),
        (("cut_power_s", 1), 4, taps(11, 11.5, 12), False),
        (("crash", None), 7, taps(10.5, 11, 11.5), False),
    ],
    ids=["the gesture", "a grip", "lying on it", "two presses", "four", "let go early", "not switched on"],
)
def test_only_the_whole_gesture_at_switching_on_ends_a_study(tmp_path, cause, held_s, presses, ends):
    steps = [(2.9, "press_button_ms", 1000 * held_s), (3, *cause), *presses, (20, "cut_power_s", 1)]
    assert worn(tmp_path, steps, 28).last_sample_s == pytest.approx(15 if ends else 28, abs=0.2)


@pytest.mark.parametrize(("battery_mv", "last_sample_s"), [(4000, 12), (0, 3)])
def test_a_hosts_recording_outlasts_the_power_only_if_it_has_a_cell(tmp_path, battery_mv, last_sample_s):
    study = worn(tmp_path, [(3, "cut_power_s", 1)], 12, seconds=None, script=[(None, "battery_mv", battery_mv)])
    assert (study.last_sample_s, len(study.files)) == (pytest.approx(last_sample_s, abs=0.1), 1)


def test_a_loop_of_restarts_blinks_eight_times_until_a_minute_has_gone_well(tmp_path):
    study = worn(tmp_path, [(3, "crash", 4)], 100)
    assert study.report["resets"] == 4
    lit_s = np.array([at_s - study.report["unplugged_s"] for at_s, lit in study.report["led"] if lit])
    groups = [len(group) for group in np.split(lit_s, np.flatnonzero(np.diff(lit_s) > 0.5) + 1) if group[0] > 3]
    assert (groups[0], groups.count(8) > 15, groups[-1]) == (8, True, 1)
    assert study.last_sample_s == pytest.approx(100, abs=0.1)


def test_a_subjects_study_keeps_its_clock_and_its_settings_even_while_it_waits_for_a_cell():
    with board(script=[(1, "battery_mv", 3300)]) as simulator, Device(simulator.port) as device:
        device.begin_study("P07", 3600)
        while device.status().recording:
            device.read()
        refused = [device.set_time, device.configure, device.test_card, lambda: device.begin_study("P08", 60)]
        for command in [*refused, lambda: device.start(input="test")]:
            with pytest.raises(DeviceError, match=r"study of P07.*pocketeeg stop"):
                command()
        device.stop()
        assert device.identify()["study"] is None


@pytest.mark.parametrize(
    ("subject", "seconds"), [("", 60), ("a b", 60), ("x" * 33, 60), (["a"], 60), ("P", 0), ("P", "1")]
)
def test_a_study_that_makes_no_sense_is_refused(subject, seconds):
    with board() as simulator, Device(simulator.port) as device:
        with pytest.raises(DeviceError, match="a study needs"):
            device.begin_study(subject, seconds)
        device.start()
        assert of_kind(Config, read_until(device, 1))[0].subject is None

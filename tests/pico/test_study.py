"""A short untidy study on real EEG, with the commands that a technician types."""

import pocketeeg
from tests.benchmarks.study_worn import first_sample_before
from tests.cards import copy_off_card
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import BOOT_S
from tests.rig import read_tap
from tests.support import public_data, run_cli
from tests.untidy_study import compare_with_tap, unmarked_presses

STUDY_S = 720


def test_from_start_through_grips_cuts_and_changes_of_cell_to_the_reports(tmp_path, flashed, card):
    seizure = pocketeeg.read(public_data("siena/PN00-1_ictal.edf"))
    presses_s = []
    with EmulatedPico(tmp_path, flashed, recording=seizure, card_image=card) as pico:

        def press(held_s, then_wait_s):
            presses_s.append(pico.do("press_button_ms", round(1000 * held_s)))
            pico.wait(then_wait_s)

        pico.wait(BOOT_S)
        done = pico.run_cli("start", "--subject", "P07", "--hours", STUDY_S / 3600, "--no-input", "--out", tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
        began_s = pico.clock.now_s()
        first_sample_s = first_sample_before(pico.tap_path, read_tap(pico.tap_path)[0][-1])
        pico.set_cable("out")
        for _ in range(3):
            press(0.15, 0.4)
        press(7, 4)  # gripped, and still down when the power returns
        for lasted_s in 0.7, 2.1, 3.9, 6:  # three cuts come while it starts up
            pico.cut_power(0.2)
            pico.wait(lasted_s)
        pico.do("pull_card")
        pico.wait(6)
        pico.do("insert_card")
        pico.do("battery_mv", 3380)
        pico.wait(7)
        assert pico.read_meter()["clock_hz"] == 18e6
        pico.do("battery_mv", 4180)
        pico.cut_power(300)
        pico.wait(6)
        press(0.15, 1.5)
        pico.cut_power(began_s + STUDY_S - 11 - pico.clock.now_s())
        pico.wait(13)
    assert pico.report["resets"] == 0

    done = run_cli("import", copy_off_card(card, tmp_path / "copy"), "--out", tmp_path / "a.bdf", check=True)
    assert ([path.name for path in tmp_path.glob("*.bdf")], "breaks off" in done.stdout) == (["a.bdf"], False)
    truth = compare_with_tap(tmp_path / "a.bdf", pico.tap_path, first_sample_s)
    print(done.stdout, truth)
    assert truth.wrong_samples == 0
    assert len(truth.stretches) in (4, 5)  # the card may be pulled before the first write after the cuts
    assert STUDY_S <= truth.stretches[-1][1] / 250 <= STUDY_S + 2
    assert abs(truth.errors_s).max() < 0.1
    tap_presses_s = [at_s - pico.report["first_sample_s"] for at_s in presses_s]
    assert unmarked_presses(tmp_path / "a.bdf", truth, tap_presses_s) == (5, [])
    run_cli("analyze", tmp_path / "a.bdf", "--out", tmp_path, "--only", "spikes,seizures", check=True)
    run_cli("report", tmp_path / "a.bdf", "--results", tmp_path, check=True)
    assert all("Subject P07" in (tmp_path / name).read_text() for name in ("a_report.html", "a_reviewed.html"))

"""With no host: the card, the button, the battery, the clock chip and the leads."""

from datetime import datetime, timedelta

import pytest

import pocketeeg
from pocketeeg.device import Config, Mark, Status
from tests.cards import (
    MIB,
    blinks_between,
    copy_off_card,
    forget_free_space,
    format_card,
    litter,
    of_kind,
    put_on_card,
    use_clusters,
)
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import (
    card_messages,
    plug_in_and_stop,
    sampled_s,
    samples_missing,
    start_by_button,
    wait_until_sampled,
)
from tests.pico.test_budget import STACK_BYTES
from tests.support import run_cli
from tests.untidy_study import compare_with_tap

BIAS_FOLLOWS_WITHIN_S = 0.35  # a frame, a pass of the main loop, and two writes to the card at 64 MHz


def test_a_card_that_is_out_for_a_while_loses_nothing(tmp_path, flashed, card):
    script = [
        (1.95, "pull_card", None),
        (3.55, "insert_card", None),
        (5.9, "pull_card", None),
        (8.9, "insert_card", None),
    ]
    with EmulatedPico(tmp_path, flashed, card_image=card, script=script, cable="out") as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 12)
        plug_in_and_stop(pico)
    assert samples_missing(card_messages(card), pico) == []


def test_a_large_half_full_card_that_does_not_state_its_free_space_records_at_once(tmp_path, flashed):
    card = format_card(tmp_path / "card.img", 128 * 1024 * MIB, 32)
    free_bytes = forget_free_space(card, used_share=0.5)
    with EmulatedPico(tmp_path, flashed, card_image=card, cable="out") as pico:
        start_by_button(pico)
        plug_in_and_stop(pico)
    assert pico.report["first_sample_s"] < 6
    messages = card_messages(card)
    assert samples_missing(messages, pico) == []
    assert of_kind(Status, messages)[-1].card_minutes_left == pytest.approx(free_bytes / 737 / 1024, rel=0.001)


def test_a_tick_wrap_a_press_a_loose_lead_the_clock_chip_and_an_empty_battery(tmp_path, flashed, card):
    script = [
        (None, "set_rtc", "30591304290228"),
        (None, "watch_bias", None),
        (1, "loosen_lead", 9),
        (1.5, "refit_lead", 9),
        (1.9, "stall_card_ms", 500),
        (2.2, "press_button_ms", 100),
        (2, "battery_mv", 3350),
    ]
    with EmulatedPico(tmp_path, flashed, card_image=card, script=script, cable="out", wrap_after_s=8) as pico:
        start_by_button(pico)
        pico.wait(9)
    first_sample_s = pico.report["first_sample_s"]
    assert first_sample_s < 7, "the wrap must come during the recording"
    messages = card_messages(card)
    assert samples_missing(messages, pico) == []

    started = datetime(2028, 2, 29, 13, 59, 30) + timedelta(seconds=first_sample_s)
    assert abs(messages[0].start - started) < timedelta(seconds=0.1)
    assert isinstance(messages[0], Config)
    press, battery = of_kind(Mark, messages)
    assert (press.cause, press.index / 250) == ("button", pytest.approx(2.2, abs=0.02))
    assert (battery.cause, battery.index / 250) == ("battery low", pytest.approx(6.5, abs=0.6))
    last = of_kind(Status, messages)[-1]
    assert (last.recording, last.elapsed_s) == (False, pytest.approx((last.index - 1) / 250, abs=0.001))

    times_s, p_sides, n_sides = zip(*pico.report["bias"], strict=True)
    assert p_sides == n_sides == (0xFFFF, 0xFDFF, 0xFFFF)
    assert 1 < times_s[1] < 1 + BIAS_FOLLOWS_WITHIN_S


@pytest.mark.parametrize(("padding", "gains"), [(0, {12}), (4000, {12, 24})])
def test_the_button_reads_the_cards_settings_in_a_heap_that_is_in_pieces(tmp_path, flashed, card, padding, gains):
    """A file that no free piece can hold counts as a bad one."""
    put_on_card(card, "settings.json", b'{"gain": 12}' + b" " * padding)
    with EmulatedPico(tmp_path, flashed, card_image=card, cable="out") as pico:
        start_by_button(pico)
        plug_in_and_stop(pico)
    messages = card_messages(card)
    gain, faults = messages[0].settings["gain"], of_kind(Status, messages)[-1].faults
    assert (gain in gains, faults, pico.report["resets"]) == (True, () if gain == 12 else ("settings",), 0)
    assert pico.report["stack_bytes"] <= STACK_BYTES


def test_a_loose_reference_that_rails_no_channel_reaches_the_led_and_the_annotation(tmp_path, flashed, card):
    put_on_card(card, "settings.json", b'{"gain": 1}')
    script = [(None, "watch_led", None), (None, "watch_bias", None)]
    script += [(0.959, "loosen_reference", None), (6.959, "refit_reference", None)]
    with EmulatedPico(tmp_path, flashed, card_image=card, script=script, cable="out") as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 11)
        plug_in_and_stop(pico)
    assert blinks_between(pico.report, 4, 7) == 7
    times_s, p_sides, n_sides = zip(*pico.report["bias"], strict=True)
    assert p_sides == n_sides == (0xFFFF, 0, 0xFFFF)
    assert times_s[1] < 0.959 + BIAS_FOLLOWS_WITHIN_S
    assert samples_missing(card_messages(card), pico) == []
    run_cli("import", tmp_path / "copy", "--out", tmp_path / "a.bdf", check=True)
    recording = pocketeeg.read(tmp_path / "a.bdf")
    assert abs(recording.data()).max() < 0.6 * 4.5e6
    assert [tuple(note) for note in recording.annotations if " off" in note.text] == [(0.96, 6, "Reference off")]


def test_foreign_names_and_gigabytes_of_other_files_on_the_card(tmp_path, flashed, card):
    litter(card)
    use_clusters(card, 0.25, 0.75, hint_share=0.25)
    with EmulatedPico(tmp_path, flashed, card_image=card, cable="out") as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 6)
        plug_in_and_stop(pico)
    assert (samples_missing(card_messages(card), pico), pico.report["resets"]) == ([], 0)


def test_the_noise_of_a_converter_that_was_reset_is_not_logged(tmp_path, flashed, card):
    with EmulatedPico(tmp_path, flashed, card_image=card, script=[(1.5, "brown_out_chip", 1)], cable="out") as pico:
        start_by_button(pico)
        pico.wait(6)
        plug_in_and_stop(pico)
    run_cli("import", copy_off_card(card, tmp_path / "copy"), "--out", tmp_path / "a.bdf", check=True)
    truth = compare_with_tap(tmp_path / "a.bdf", pico.tap_path, 0)
    (_, lost_from), (resumed, _) = truth.stretches
    assert (1.3 < lost_from / 250 <= 1.5, resumed / 250 < 5.3, truth.wrong_samples) == (True, True, 0)
    assert abs(truth.errors_s).max() < 0.003


def test_the_gesture_at_switching_on_ends_a_study_for_good(tmp_path, flashed, card):
    with EmulatedPico(tmp_path, flashed, card_image=card, cable="out") as pico:
        start_by_button(pico)
        pico.do("press_button_ms", 8000)
        pico.wait(0.5)
        pico.cut_power(0.5)
        pico.wait(7.5)
        for _ in range(3):
            pico.do("press_button_ms", 150)
            pico.wait(0.5)
        pico.wait(4)
        ended_s = sampled_s(pico)
        pico.cut_power(0.5)
        pico.wait(6)
        assert sampled_s(pico) == ended_s > 6

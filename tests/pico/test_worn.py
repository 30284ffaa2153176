"""With no host: the card, the button, the battery, the clock chip and the leads."""

from datetime import datetime, timedelta

import pytest

from pocketeeg.device import Config, Mark, Status
from tests.cards import MIB, forget_free_space, format_card, of_kind
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import card_messages, samples_missing, start_by_button, stop_by_button, wait_until_sampled


def test_a_card_that_is_out_for_a_while_loses_nothing(tmp_path, flashed, card):
    script = [
        (1.95, "pull_card", None),
        (3.55, "insert_card", None),
        (5.9, "pull_card", None),
        (8.9, "insert_card", None),
    ]
    with EmulatedPico(tmp_path, flashed, card_image=card, script=script, cable="out") as pico:
        start_by_button(pico)
        wait_until_sampled(pico, 7)
        stop_by_button(pico)
    assert samples_missing(card_messages(card), pico) == 0


def test_a_large_half_full_card_that_does_not_state_its_free_space_records_at_once(tmp_path, flashed):
    card = format_card(tmp_path / "card.img", 128 * 1024 * MIB, 32)
    free_bytes = forget_free_space(card, used_share=0.5)
    with EmulatedPico(tmp_path, flashed, card_image=card, cable="out") as pico:
        start_by_button(pico)
        stop_by_button(pico)
    assert pico.report["first_sample_s"] < 6
    messages = card_messages(card)
    assert samples_missing(messages, pico) == 0
    assert of_kind(Status, messages)[-1].card_minutes_left == pytest.approx(free_bytes / 735 / 1024, rel=0.001)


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
    assert samples_missing(messages, pico) == 0

    started = datetime(2028, 2, 29, 13, 59, 30) + timedelta(seconds=first_sample_s)
    assert abs(messages[0].start - started) < timedelta(seconds=0.6)
    assert isinstance(messages[0], Config)
    press, battery = of_kind(Mark, messages)
    assert (press.cause, press.index / 250) == ("button", pytest.approx(2.2, abs=0.02))
    assert (battery.cause, battery.index / 250) == ("battery low", pytest.approx(6.5, abs=0.6))
    last = of_kind(Status, messages)[-1]
    assert (last.recording, last.elapsed_s) == (False, pytest.approx((last.index - 1) / 250, abs=0.001))

    times_s, p_sides, n_sides = zip(*pico.report["bias"], strict=True)
    assert p_sides == n_sides == (0xFFFF, 0xFDFF, 0xFFFF)
    assert 1 < times_s[1] < 1.2

"""The multiplexer route, whose hard timer came with MicroPython 1.26."""

import numpy as np
import pytest

from pocketeeg.device import DeviceError
from tests.cards import put_on_card
from tests.pico.emulated import EmulatedPico, find_image_since, flash_new_board, version_of
from tests.pico.sessions import card_messages, connect, plug_in_and_stop, samples_missing, start_by_button

HARD_TIMERS = (1, 26)


def test_every_scan_reaches_the_card_at_full_speed_and_its_last_channel_lags_by_under_a_millisecond(tmp_path, card):
    image = find_image_since(HARD_TIMERS) or pytest.skip("needs a Pico image of MicroPython 1.26 or later")
    put_on_card(card, "settings.json", b'{"front_end": "mux"}')
    script = [(2, "stall_card_ms", 250)]
    with EmulatedPico(tmp_path, flash_new_board(tmp_path, image), card_image=card, script=script, cable="out") as pico:
        start_by_button(pico)
        pico.clear_meter()
        pico.wait(6)
        meter = pico.read_meter()
        plug_in_and_stop(pico)
    lags_us = pico.report["mux_lags_us"]
    print(f"busy {meter['busy']:.1%}; channel 16 lags by {np.median(lags_us):.0f} us, at most {max(lags_us)}")
    assert (samples_missing(card_messages(card), pico), len(lags_us) > 6 * 250) == ([], True)
    assert (meter["clock_hz"] >= 125e6, meter["busy"] < 0.6) == (True, True)
    assert np.median(lags_us) < 1000


def test_it_starts_only_where_the_timer_can_be_hard(tmp_path, stock_image, flashed):
    with EmulatedPico(tmp_path, flashed) as pico, connect(pico) as device:
        device.configure(front_end="mux")
        if version_of(stock_image) >= HARD_TIMERS:
            assert device.start().recording
        else:
            with pytest.raises(DeviceError, match=r"MicroPython 1\.26"):
                device.start()

"""Boards that cannot start, hosts that speak too soon, and errors."""

import re

import numpy as np
import pytest
import serial

import pocketeeg
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Config, Samples
from pocketeeg.device.raw_repl import raw_repl
from tests.cards import of_kind
from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import card_messages, put_on_board, sampled_s, start_by_button, wait_until_sampled

# A firmware with a bug: a battery reading of 3.7 V, where 4.15 V is usual, makes it fail.
FAULTY_BATTERY = (
    (FIRMWARE_DIR / "eegfw/battery.py").read_text()
    + """
    def is_low(self):
        if 3690 < self.mv < 3710:
            {}
        return False
"""
)


def test_a_board_with_too_little_memory_is_refused_by_name_and_left_alone(tmp_path, stock_image):
    with EmulatedPico(tmp_path, stock_image) as pico:
        put_on_board(pico, "boot.py", "taken = bytearray(50_000)")
        pico.wait(1)
        done = pico.run_cli("flash")
        with raw_repl(pico.port) as board:
            assert [entry.name for entry in board.fs_listdir()] == ["boot.py"]
    assert done.returncode == 1
    assert re.search(r"this Raspberry Pi Pico with RP2040 has 1[89]\d kB of memory free", done.stderr)


def test_flash_shows_why_the_firmware_does_not_start_and_can_still_get_in(tmp_path, stock_image):
    with EmulatedPico(tmp_path, stock_image) as pico:
        put_on_board(pico, "boot.py", "import sys; sys.modules['select'] = sys")
        pico.wait(1)
        done = pico.run_cli("flash")
        resets = pico.read_meter()["resets"]
        pico.wait(7)
        assert pico.read_meter()["resets"] > resets, "a board that cannot start must keep trying"
        put_on_board(pico, "boot.py", "")
        pico.wait(2)
        pocketeeg.Device(pico.port).close()
    assert done.returncode == 1
    assert 'File "eegfw/usb_port.py"' in done.stderr
    assert "AttributeError" in done.stderr


@pytest.mark.parametrize(("bug", "longest_gap_s"), [("raise ValueError", 5.5), ("while True: pass", 10.5)])
def test_a_recording_resumes_after_a_bug_though_the_host_sends_ctrl_c(tmp_path, flashed, card, bug, longest_gap_s):
    with EmulatedPico(tmp_path, flashed, card_image=card, script=[(None, "set_rtc", "00001201010130")]) as pico:
        put_on_board(pico, "eegfw/battery.py", FAULTY_BATTERY.format(bug))
        start_by_button(pico)
        wait_until_sampled(pico, 2)
        pico.do("battery_mv", 3700)
        pico.wait(1.1)
        pico.do("battery_mv", 3900)
        with serial.Serial(pico.port) as port:
            end_s = pico.clock.now_s() + longest_gap_s
            while pico.clock.now_s() < end_s:
                port.write(b"\x03")
                pico.wait(0.001)
        wait_until_sampled(pico, sampled_s(pico) + 1.5)
    assert pico.report["resets"] == 2  # the first put the bug in
    messages = card_messages(card)
    before, after = {config.session: config for config in of_kind(Config, messages)}.values()
    assert after.settings["resumes"] == before.session
    kept_s = sum(samples.count for samples in of_kind(Samples, messages) if samples.session == before.session) / 250
    gap_s = (after.start - before.start).total_seconds() - kept_s
    print(f"{bug}: a gap of {gap_s:.1f} s")
    assert gap_s < longest_gap_s
    assert of_kind(Samples, messages)[-1].session == after.session


def test_a_loop_of_restarts_blinks_eight_times(tmp_path, flashed):
    """A hang leaves no chance to blink, so this takes the count that the watchdog's register keeps."""
    with EmulatedPico(tmp_path, flashed, script=[(None, "watch_led", None)]) as pico:
        put_on_board(pico, "eegfw/battery.py", "import machine\nmachine.WDT(timeout=50)\nwhile True: pass")
        from_s = pico.clock.now_s()
        pico.wait(9)
    lit_s = np.array([at_s for at_s, lit in pico.report["led"] if lit and at_s > from_s])
    assert len(np.split(lit_s, np.flatnonzero(np.diff(lit_s) > 0.5) + 1)[0]) == 8

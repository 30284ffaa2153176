"""The rig itself."""

import pytest

from tests.pico.emulated import EmulatedPico
from tests.pico.sessions import BOOT_S


def test_the_short_cut_gives_the_memory_and_the_cycles_that_rp2040js_gives(tmp_path, flashed):
    """From power-up into a recording, so through the compiler, the interrupt and the detector."""
    endings = []
    for short_cut in (True, False):
        with EmulatedPico(tmp_path, flashed, cable="out", short_cut=short_cut) as pico:
            pico.wait(BOOT_S)
            pico.do("press_button_ms", 100)
            pico.wait(3)
            endings.append((pico.digest_memory(), pico.read_meter()))
    assert endings[0] == (endings[1][0], pytest.approx(endings[1][1], rel=1e-9))
    assert endings[0][1]["interrupts"] > 100

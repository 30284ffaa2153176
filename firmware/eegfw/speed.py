"""The processor's clock. The timers, the SPI buses and USB have clocks of their own, and do not follow it."""

import os

import machine
from micropython import const

from eegfw import usb_port
from eegfw.acquisition import Acquisition

_WORN_HZ = const(64_000_000)
_RESTING_HZ = const(18_000_000)  # near the least that the PLL gives. The SPI controllers need 48 MHz, so must be idle.


class Speed:
    def __init__(self, acquisition: Acquisition) -> None:
        self._acquisition = acquisition
        self._hz = self._full_hz = machine.freq()
        self._resting_hz = _WORN_HZ if "RP2350" in os.uname().machine else _RESTING_HZ  # its erratum E12: USB needs 53
        self._frame_number = usb_port.frame_number()

    def adapt(self, is_resting: bool, needs_full_speed: bool) -> None:
        """Call once a second."""
        last_number, self._frame_number = self._frame_number, usb_port.frame_number()
        if self._frame_number != last_number or (needs_full_speed and not is_resting):
            self.hurry()
        else:
            self._change_to(self._resting_hz if is_resting else _WORN_HZ)

    def hurry(self) -> None:
        self._change_to(self._full_hz)

    def _change_to(self, hz: int) -> None:
        if hz == self._hz:
            return
        if not self._acquisition.running:
            machine.freq(hz)
        elif self._acquisition.sampler.hold_in_lull():  # the SPI's clock stops for a moment, which would hang a read
            machine.freq(hz)
            self._acquisition.sampler.release()
        else:
            return
        self._hz = hz

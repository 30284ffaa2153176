"""The watchdog, and the count of its restarts. Registers: RP2040 datasheet, 4.7.6; the RP2350 has the same."""

import os
from time import sleep_ms

import machine
from micropython import const

from eegfw import pins

LOOP_BLINKS = const(8)
BLINK_EVERY_MS = const(300)
BLINK_MS = const(60)

_TIMEOUT_MS = const(4000)
_LOOP_RESTARTS = const(3)
_ENABLE = 1 << 30
_SCRATCH = const(0x0C)  # keeps its value through a restart, and no write to it stops the interrupts


class Watchdog:
    """`has_bitten` is False if the board has just been switched on."""

    def __init__(self) -> None:
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed
        self._control = 0x400D8000 if "RP2350" in os.uname().machine else 0x40058000
        self._scratch = self._control + _SCRATCH
        self.has_bitten = machine.reset_cause() == machine.WDT_RESET
        restarts = machine.mem32[self._scratch] + 1 if self.has_bitten else 0
        machine.mem32[self._scratch] = restarts
        self.is_looping = restarts >= _LOOP_RESTARTS

    def forget_restarts(self) -> None:
        """Call once the firmware has run for long enough to count as sound."""
        machine.mem32[self._scratch] = 0
        self.is_looping = False

    def blink_loop_code(self) -> None:
        """For firmware that may not get as far as its main loop, which otherwise works the LED."""
        led = machine.Pin(pins.LED, machine.Pin.OUT, value=0)
        for _ in range(LOOP_BLINKS):
            self.feed()
            sleep_ms(BLINK_EVERY_MS - BLINK_MS)
            led(1)
            sleep_ms(BLINK_MS)
            led(0)

    def stop(self) -> None:
        """MicroPython has no call for this."""
        self.forget_restarts()
        machine.mem32[self._control] &= ~_ENABLE

"""One LiPo cell, seen through a divider that halves it."""

import machine
from machine import ADC, Pin
from micropython import const

from eegfw import pins

_LOW_MV = const(3500)
_EMPTY_MV = const(3400)
_ABSENT_MV = const(3000)  # a protected cell has cut itself off by about here
_FRESH_MV = const(3600)  # an empty cell recovers a little once it has less to drive
_REMOVED_MV = const(1000)
_EMPTY_FOR_S = const(5)  # a card's writes make the voltage dip


class Battery:
    def __init__(self) -> None:
        self._adc = ADC(Pin(pins.BATTERY_ADC))
        self.mv = 0  # 0 with no battery
        self._empty_s = 0
        self.measure()
        self._empty_s *= _EMPTY_FOR_S

    def measure(self) -> None:
        """Call once a second."""
        total = 0
        for _ in range(16):
            interrupts = machine.disable_irq()  # the multiplexer's interrupt uses this converter too
            total += self._adc.read_u16() >> 4
            machine.enable_irq(interrupts)
        mv = total * 6600 >> 16
        self.mv = mv if mv >= _ABSENT_MV else 0
        if not (self.is_empty() and _REMOVED_MV < mv < _FRESH_MV):
            self._empty_s = self._empty_s + 1 if 0 < self.mv < _EMPTY_MV else 0

    def is_low(self) -> bool:
        return 0 < self.mv < _LOW_MV or self.is_empty()

    def is_empty(self) -> bool:
        """It stays so until the cell is changed, charged or taken out."""
        return self._empty_s >= _EMPTY_FOR_S

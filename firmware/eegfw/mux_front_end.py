"""The microcontroller's 12-bit ADC behind a 16:1 multiplexer, for amplifiers whose output is centred on 1.65 V."""

from array import array
from time import sleep_us

import micropython
from machine import ADC, Pin, Timer
from micropython import const

from eegfw import pins
from eegfw.errors import DeviceError
from eegfw.front_end import FrontEnd
from eegfw.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from eegfw.viper import ptr8, ptr16

_HALF_SUPPLY_UV = const(1_650_000)
_SETTLING_US = const(20)  # ten time constants of 2 us bring a full-scale step within half a code
_PERIOD_MS = const(4)


@micropython.viper
def pack_scan(readings: ptr16, target: ptr8, slot: int) -> bool:
    """Centre 16 of `read_u16`'s values, left-justify them in a ring slot, and flag those at a rail."""
    railed = 0
    for channel in range(16):
        reading = readings[channel] ^ 0x8000
        high = reading >> 8
        target[slot] = 0
        target[slot + 1] = reading & 0xF0  # the lowest four bits only repeat the highest
        target[slot + 2] = high
        if high == 0x7F or high == 0x80:  # within 1/128 of a rail
            railed |= 1 << channel
        slot += 3
    target[slot] = railed
    target[slot + 1] = railed >> 8
    return True


class MuxFrontEnd(FrontEnd):
    late_us = 1000  # nothing holds the inputs, so a late scan is a sample of the wrong moment
    needs_full_speed = True  # or the channels would lie twice as far apart in time

    def __init__(self) -> None:
        self._adc = ADC(Pin(pins.MUX_ADC))
        self._timer = Timer(-1)
        self._readings = array("H", bytes(32))
        lines = [Pin(number, Pin.OUT, value=1) for number in (pins.MUX_S0, pins.MUX_S1, pins.MUX_S2, pins.MUX_S3)]
        # For each channel, the lines that differ from the channel before it.
        self._switches = [
            [(lines[bit], channel >> bit & 1) for bit in range(4) if (channel ^ (channel - 1)) >> bit & 1]
            for channel in range(16)
        ]

    def full_scale_uv(self, settings: Settings) -> int:
        return (_HALF_SUPPLY_UV + settings.mux_gain // 2) // settings.mux_gain

    def prepare(self, settings: Settings) -> None:
        if settings.input != "electrodes":
            raise DeviceError(f"the mux front end has no {settings.input} input. Set input to electrodes.")
        try:
            self.start(lambda _timer: None)
        except TypeError:
            # Before 1.26 a timer's callback waits for the collector and the card, for many samples at a time.
            raise DeviceError("the mux front end needs hard timer interrupts. Install MicroPython 1.26 or later.")  # noqa: B904
        self.stop()

    def start(self, on_sample: "Callable[[object], None]") -> None:
        self._timer.init(mode=Timer.PERIODIC, period=_PERIOD_MS, callback=on_sample, hard=True)  # type: ignore[call-overload]

    def stop(self) -> bool:
        self._timer.deinit()
        return True

    def read(self, ring: bytearray, slot: int) -> bool:
        # Only calls into the runtime, which viper would not make faster.
        readings = self._readings
        adc = self._adc
        for channel in range(16):
            for line, level in self._switches[channel]:
                line(level)
            sleep_us(_SETTLING_US)
            readings[channel] = adc.read_u16()
        return pack_scan(readings, ring, slot)

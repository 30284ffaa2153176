"""Two ADS1299s on one bus and one clock, as a 16-channel front end. Timing: SBAS499C, sections 7.6 and 11.1."""

from array import array
from time import sleep_ms, sleep_us, ticks_diff, ticks_ms

import micropython
from machine import SPI, Pin
from micropython import const

from eegfw import pins
from eegfw.ads1299 import Ads1299
from eegfw.front_end import FrontEnd
from eegfw.settings import Settings

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from eegfw.viper import ptr8, ptr16

_COMMAND_HZ = const(4_000_000)  # the fastest at which command bytes need no pause between them
_DATA_HZ = const(12_000_000)  # shortens the interrupt; the chip allows 20 MHz
_CHIP_BYTES = const(27)
# The reset must wait until VCAP1 is above 1.1 V, which no register shows. The band gap's 1.2 V charges the circuit's
# 100 uF through 9.8 kOhm (figure 25): 2.44 s, or 2.92 s with a capacitor 20% over. That covers the 2^18 clocks too.
_POWER_ON_MS = const(3000)
_POWER_OFF_US = const(1000)
_REFERENCE_SETTLING_MS = const(160)
_FOUR_CLOCKS_US = const(2)
_RESET_US = const(20)  # covers the pulse (2 clocks) and the recovery (18)
_REFERENCE_UV = const(4_500_000)

# Chip B's IN8N is wired to the reference electrode, and sinks the lead-off current from it. IN7N sinks it too, as a
# witness: at AVDD it never reads as loose, so if it does, this board leaves its N pins open and IN8N means nothing.
_REFERENCE_PIN = const(0x80)
_WITNESS_PIN = const(0x40)
_UNSENSED = const(0)
_ON = const(1)
_JUST_LOOSE = const(_ON + 500)  # counts down to _ON in 2 s, so that a status a second misses no loosening


@micropython.viper
def unpack_chips(source: ptr8, ring: ptr8, at: int, reference: ptr16) -> bool:
    """Copy both chips' conversions into a ring slot. False if they cannot be real ones."""
    mask_at = at + 48
    read = 0
    while read < 2 * _CHIP_BYTES:
        if source[read] >> 4 != 0xC:
            return False
        loose = source[read] << 4 | source[read + 1] >> 4  # LOFF_STATP
        read += 3
        bit = 1
        any_bit = 0
        while bit < 0x100:
            high = source[read]
            middle = source[read + 1]
            low = source[read + 2]
            ring[at] = low
            ring[at + 1] = middle
            ring[at + 2] = high
            any_bit |= high | middle | low
            if high == 0x7F or high == 0x80:  # within 1/128 of a rail
                loose |= bit
            bit <<= 1
            read += 3
            at += 3
        if any_bit == 0:  # no live chip gives all zeros
            return False
        ring[mask_at] = loose
        mask_at += 1
    n_pins = source[_CHIP_BYTES + 1] << 4  # the upper half of chip B's LOFF_STATN
    state = reference[0]
    if n_pins & _WITNESS_PIN or state == _UNSENSED:
        state = _UNSENSED
    elif n_pins & _REFERENCE_PIN:
        state = _JUST_LOOSE
        ring[at] = ring[at + 1] = 0xFF  # every channel is measured against it, whether or not it rails
    elif state > _ON:
        state -= 1
    reference[0] = state
    return True


class AdsFrontEnd(FrontEnd):
    can_lose_settings = True

    def __init__(self) -> None:
        self._spi = spi = SPI(
            pins.ADS_SPI,
            _COMMAND_HZ,
            polarity=0,
            phase=1,
            sck=Pin(pins.ADS_SCK),
            mosi=Pin(pins.ADS_MOSI),
            miso=Pin(pins.ADS_MISO),
        )
        self._a = Ads1299(spi, Pin(pins.ADS_CS_A, Pin.OUT, value=1), "chip A (channels 1-8)", drives_bias=True)
        self._b = Ads1299(spi, Pin(pins.ADS_CS_B, Pin.OUT, value=1), "chip B (channels 9-16)", drives_bias=False)
        self._ready = Pin(pins.ADS_DRDY, Pin.IN, Pin.PULL_UP)
        self._start = Pin(pins.ADS_START, Pin.OUT, value=0)
        self._reset = Pin(pins.ADS_RESET, Pin.OUT, value=1)
        self._power = Pin(pins.ADS_PWDN, Pin.OUT, value=0)
        self._powered_ms: int | None = None
        self._is_charged = self._is_worn = False
        self.reference: array[int] = array("H", (_UNSENSED,))
        data = bytearray(2 * _CHIP_BYTES)  # the interrupt's alone
        halves = memoryview(data)[:_CHIP_BYTES], memoryview(data)[_CHIP_BYTES:]
        # One lookup for all that the interrupt needs, as each runs code from the flash.
        self._tools = (
            self._a.select,
            self._b.select,
            data,
            halves[0],
            halves[1],
            spi.readinto,
            sleep_us,
            unpack_chips,
            self.reference,
        )

    def full_scale_uv(self, settings: Settings) -> int:
        return _REFERENCE_UV // settings.gain

    def power_up(self) -> None:
        if self._powered_ms is None:
            self._power(1)
            self._powered_ms = ticks_ms()

    def power_down(self) -> None:
        if self._powered_ms is not None:
            self._power(0)
            sleep_us(_POWER_OFF_US)
            self._powered_ms, self._is_charged = None, False

    def ready_in_ms(self) -> int:
        if self._powered_ms is None:
            return _POWER_ON_MS
        left_ms = _POWER_ON_MS - ticks_diff(ticks_ms(), self._powered_ms)
        self._is_charged = self._is_charged or left_ms <= 0  # remembered, as the ticks wrap
        return 0 if self._is_charged else left_ms

    def probe(self) -> "dict[str, int]":
        self._reset_chips()
        return {chip.name: chip.read_id() for chip in (self._a, self._b)}

    def prepare(self, settings: Settings) -> None:
        self._reset_chips()
        self._a.check_id()
        self._b.check_id()
        self.reference[0] = _ON if settings.input == "electrodes" and settings.lead_off_na else _UNSENSED
        on_head = ~settings.ecg_mask()
        for chip, n_pins, shift in (self._a, 0, 0), (self._b, _REFERENCE_PIN | _WITNESS_PIN, 8):
            chip.configure(settings.gain, settings.input, settings.lead_off_na, n_pins, on_head >> shift)
            chip.start_streaming()
        self._is_worn = self._a.bias_leads | self._b.bias_leads != 0
        sleep_ms(_REFERENCE_SETTLING_MS)

    def start(self, on_sample: "Callable[[object], None]") -> None:
        self._spi.init(baudrate=_DATA_HZ)
        self._ready.irq(on_sample, Pin.IRQ_FALLING, hard=True)
        self._start(1)

    def stop(self) -> bool:
        self._start(0)  # first, or a conversion between these two lines would go unread
        self._ready.irq(None)
        is_awake = not self.ready_in_ms()
        had_settings = is_awake and self.has_settings()
        self._spi.init(baudrate=_COMMAND_HZ)
        if is_awake:
            self._reset_chips()
        return had_settings

    def read(self, ring: bytearray, at: int) -> bool:
        select_a, select_b, data, data_a, data_b, read_into, pause_us, unpack, reference = self._tools
        select_a(0)
        read_into(data_a, 0)  # the chip decodes what we clock out, so it must be zeros
        pause_us(_FOUR_CLOCKS_US)
        select_a(1)
        select_b(0)
        read_into(data_b, 0)
        pause_us(_FOUR_CLOCKS_US)
        select_b(1)
        return unpack(data, ring, at, reference)

    def has_settings(self) -> bool:
        a, b = self._a, self._b
        self._spi.init(baudrate=_COMMAND_HZ)
        # Each gets a second try, as a bit that noise has flipped would cost 3 s.
        is_good = (a.has_settings() or a.has_settings()) and (b.has_settings() or b.has_settings())
        self._spi.init(baudrate=_DATA_HZ)
        return is_good

    def has_bias_leads(self, leads: int) -> bool:
        return not self._is_worn or (self._a.bias_leads == leads & 0xFF and self._b.bias_leads == leads >> 8)

    def set_bias_leads(self, leads: int) -> None:
        self._spi.init(baudrate=_COMMAND_HZ)
        self._a.set_bias_leads(leads & 0xFF)
        self._b.set_bias_leads(leads >> 8)
        self._spi.init(baudrate=_DATA_HZ)

    def _reset_chips(self) -> None:
        self._reset(0)
        sleep_us(_RESET_US)
        self._reset(1)
        sleep_us(_RESET_US)

"""The DS3231 real-time clock, holding local time in the years 2000 to 2099. A board may lack it."""

from time import sleep_ms, ticks_diff, ticks_ms

from machine import I2C, Pin
from micropython import const

from eegfw import pins

NOTE_BYTES = const(7)

_ADDRESS = const(0x68)
_ALARMS = const(0x07)  # we use no alarm, so their registers serve as memory that the coin cell keeps
_STATUS = const(0x0F)
_STOPPED = const(0x80)
_DAYS_TO_2000 = const(10957)
_TICK_WITHIN_MS = const(1100)
_LOOK_EVERY_MS = const(3)


def _month_days(year: int, month: int) -> int:
    return (31, 29 if year % 4 == 0 else 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)[month - 1]


class Ds3231:
    def __init__(self) -> None:
        self._bus = I2C(pins.RTC_I2C, scl=Pin(pins.RTC_SCL), sda=Pin(pins.RTC_SDA), freq=100_000)

    def read_ms(self) -> "int | None":
        """Since 1970. The chip counts whole seconds, so this waits for the next one to begin.

        None if the chip is absent, stands still, has lost its time, or holds none that we would have written.
        """
        try:
            if self._bus.readfrom_mem(_ADDRESS, _STATUS, 1)[0] & _STOPPED or not self._wait_for_tick():
                return None
            ticked_ms = ticks_ms()
            registers = self._bus.readfrom_mem(_ADDRESS, 0, 7)
        except OSError:
            return None
        second, minute, hour, _, day, month, year = (10 * (byte >> 4) + (byte & 15) for byte in registers)
        if second > 59 or minute > 59 or hour > 23 or year > 84:
            return None
        if not (1 <= month <= 12 and 1 <= day <= _month_days(year, month)):
            return None
        days = _DAYS_TO_2000 + 365 * year + (year + 3) // 4 + day - 1
        days += sum(_month_days(year, earlier) for earlier in range(1, month))
        return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000 + ticks_diff(ticks_ms(), ticked_ms)

    def write_ms(self, time_ms: int) -> None:
        """Writing starts the chip's second afresh, so this waits until one begins."""
        started_ms, wait_ms = ticks_ms(), -time_ms % 1000
        days, second = divmod((time_ms + wait_ms) // 1000, 86400)
        weekday = (days + 3) % 7 + 1
        leap_cycles, day = divmod(days - _DAYS_TO_2000, 4 * 365 + 1)
        month, year = 1, 4 * leap_cycles
        while day >= _month_days(year, month):
            day -= _month_days(year, month)
            month, year = month % 12 + 1, year + month // 12
        fields = second % 60, second // 60 % 60, second // 3600, weekday, day + 1, month, year
        registers = bytes(value // 10 << 4 | value % 10 for value in fields)
        sleep_ms(max(0, wait_ms - ticks_diff(ticks_ms(), started_ms)))
        try:
            self._bus.writeto_mem(_ADDRESS, 0, registers)
            self._bus.writeto_mem(_ADDRESS, _STATUS, b"\0")
        except OSError:
            pass

    def read_note(self) -> bytes:
        """Empty if the chip is absent."""
        try:
            return self._bus.readfrom_mem(_ADDRESS, _ALARMS, NOTE_BYTES)
        except OSError:
            return b""

    def write_note(self, note: bytes) -> None:
        try:
            self._bus.writeto_mem(_ADDRESS, _ALARMS, note)
        except OSError:
            pass

    def _wait_for_tick(self) -> bool:
        first, started_ms = self._bus.readfrom_mem(_ADDRESS, 0, 1), ticks_ms()
        while self._bus.readfrom_mem(_ADDRESS, 0, 1) == first:
            if ticks_diff(ticks_ms(), started_ms) > _TICK_WITHIN_MS:
                return False
            sleep_ms(_LOOK_EVERY_MS)
        return True

"""Local wall-clock time, as milliseconds since 1970-01-01 00:00."""

from time import ticks_add, ticks_diff, ticks_ms

from eegfw.ds3231 import NOTE_BYTES, Ds3231


class Clock:
    def __init__(self) -> None:
        self.uptime_s = 0
        self._second_ms = ticks_ms()
        self._rtc = Ds3231()
        self._boot_time_ms: int | None = None
        self._chip_had_time = False
        self.other_time = self._rtc.read_note()  # when the host's zone changes its clocks; this one never does

    def take_time_from_chip(self) -> None:
        """Takes up to a second."""
        if time_ms := self._rtc.read_ms():
            self._boot_time_ms, self._chip_had_time = time_ms - self._uptime_ms(), True

    def compare_with_chip(self) -> "dict[str, object]":
        """READ_CLOCK's reply. Takes up to a second."""
        chip_ms = self._rtc.read_ms()
        return {
            "now_ms": self.now_ms(),
            "chip_ms": chip_ms,
            "has_chip": bool(self._rtc.read_note()),
            "had_time": self._chip_had_time,
        }

    def tick(self) -> bool:
        """True once for each new second. Counting seconds keeps time across the tick counter's wraps."""
        seconds = ticks_diff(ticks_ms(), self._second_ms) // 1000
        if not seconds:
            return False
        self.uptime_s += seconds
        self._second_ms = ticks_add(self._second_ms, 1000 * seconds)
        return True

    def set(self, time_ms: int) -> None:
        """Takes up to a second."""
        self._boot_time_ms = time_ms - self._uptime_ms()
        self._rtc.write_ms(time_ms)
        self.set_other_time(bytes(NOTE_BYTES))

    def set_other_time(self, other_time: bytes) -> None:
        self.other_time = other_time
        self._rtc.write_note(other_time)

    def now_ms(self) -> "int | None":
        """None while the time is unknown. Allocates."""
        return None if self._boot_time_ms is None else self._boot_time_ms + self._uptime_ms()

    def _uptime_ms(self) -> int:
        return 1000 * self.uptime_s + ticks_diff(ticks_ms(), self._second_ms)

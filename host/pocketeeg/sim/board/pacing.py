"""The main loop's sleep: lets virtual time pass, and ties it to real time as far as is wanted."""

from board.core import core
from board.runtime import real_time
from board.usb import Usb

_CHECK_EVERY_NS = 8_000_000
_SILENCE_NS = 115_000_000  # a frame of samples, and a pass of the main loop
_CATCH_UP_US = 100_000


class Pacer:
    """Runs at `speed` times real time (0: as fast as it can) while acquiring.

    If a host is attached and the firmware falls silent, it is waiting for credit or room, so time slows to real time:
    the host then has just as long to answer as with a real board, and speed costs no samples.
    """

    def __init__(self, usb: Usb, speed: float, wait_for_host: bool, standalone: bool) -> None:
        self._usb = usb
        self._speed_per_mille = round(1000 * speed)
        self._wait_for_host = wait_for_host
        self.standalone = standalone
        self._checked_ns = 0
        self._checked_us: int = real_time.ticks_us()
        self._owed_us = 0

    def sleep(self, duration_ns: int) -> None:
        core.advance(duration_ns)
        passed_ns = core.now_ns - self._checked_ns
        if passed_ns < _CHECK_EVERY_NS:
            return
        self._checked_ns = core.now_ns
        usb = self._usb
        usb.check_lifeline()
        per_mille = self._speed_per_mille
        is_silent = core.now_ns - usb.last_write_ns > _SILENCE_NS
        waiting = self._wait_for_host and usb.host_attached and (is_silent or usb.is_held_up())
        if waiting or not (core.handler or self.standalone):
            per_mille = min(per_mille or 1000, 1000)
            passed_ns = min(passed_ns, duration_ns + _CHECK_EVERY_NS)
            self._owed_us = max(self._owed_us, 0)
        now_us = real_time.ticks_us()
        if per_mille:
            self._owed_us += passed_ns // per_mille - real_time.ticks_diff(now_us, self._checked_us)
            self._owed_us = max(self._owed_us, -_CATCH_UP_US)
            if self._owed_us > 1000:
                real_time.sleep_us(self._owed_us)
        else:
            self._owed_us = 0
        self._checked_us = now_us

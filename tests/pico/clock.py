"""Makes the host's waits and time-outs follow the emulated clock, which is slower than the real one.

`python -m tests.pico.clock CLOCK_FILE ARGUMENTS...` is `pocketeeg ARGUMENTS...` on that clock.
"""

import contextlib
import mmap
import select
import struct
import sys
import time
from types import SimpleNamespace
from unittest import mock

import serial

_real_sleep, _real_time = time.sleep, time.monotonic
_LOOK_EVERY_S = 0.001
_STOPPED_AFTER_S = 60


class Clock:
    def __init__(self, path):
        with open(path, "rb") as file:
            self._memory = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)

    def now_s(self):
        return struct.unpack("d", self._memory)[0]

    def sleep(self, seconds):
        self.sleep_until(self.now_s() + seconds)

    def sleep_until(self, end_s):
        for _ in self._looks(end_s):
            _real_sleep(_LOOK_EVERY_S)

    def select(self, readers, writers, others, timeout_s):
        for _ in self._looks(float("inf") if timeout_s is None else self.now_s() + timeout_s):
            ready = select.select(readers, writers, others, _LOOK_EVERY_S)
            if any(ready):
                return ready
        return select.select(readers, writers, others, 0)

    def _looks(self, end_s):
        seen_s, seen_at_s = self.now_s(), _real_time()
        while (now_s := self.now_s()) < end_s:
            if now_s != seen_s:
                seen_s, seen_at_s = now_s, _real_time()
            assert _real_time() - seen_at_s < _STOPPED_AFTER_S, "the emulator has stopped"
            yield

    @contextlib.contextmanager
    def followed(self):
        with (
            mock.patch.multiple(time, monotonic=self.now_s, time=self.now_s, sleep=self.sleep),
            mock.patch.object(serial.Timeout, "TIME", self.now_s),
            mock.patch.object(serial.serialposix, "select", SimpleNamespace(select=self.select, error=OSError)),
        ):
            yield


if __name__ == "__main__":
    from pocketeeg.cli import main

    with Clock(sys.argv.pop(1)).followed():
        main()

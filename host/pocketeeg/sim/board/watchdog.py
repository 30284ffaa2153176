"""`machine.WDT`, and its registers: the one that stops it, and one that keeps a value through its resets."""

from board.core import NEVER, Timed, core
from board.runtime import Reset

POWER_ON, WATCHDOG = 1, 3
_CONTROL = 0x40058000
_SCRATCH = 0x4005800C
_ENABLE = 1 << 30


class Watchdog(Timed):
    def __init__(self) -> None:
        self.reset_cause = POWER_ON
        self._timeout_ns = self._scratch = 0
        self._reset = Reset()  # made now, as the heap may be locked then
        core.attach(self)

    def start(self, timeout: int) -> "Watchdog":
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._timeout_ns = timeout * 1_000_000
        self.feed()
        return self

    def feed(self) -> None:
        if self._timeout_ns:
            core.schedule(self, core.now_ns + self._timeout_ns)

    def fire(self) -> None:
        self.reset_cause = WATCHDOG
        self._timeout_ns = 0
        core.halt = self._reset

    def lose_power(self) -> None:
        self.reset_cause, self.due_ns = POWER_ON, NEVER
        self._timeout_ns = self._scratch = 0

    def reboot(self) -> None:
        """`machine.reset()`, which on this port is the watchdog's doing too."""
        self.due_ns = NEVER
        self.fire()
        core.advance(0)

    def __getitem__(self, address: int) -> int:
        if address == _SCRATCH:
            return self._scratch
        return {_CONTROL: _ENABLE if self._timeout_ns else 0}[address]

    def __setitem__(self, address: int, value: int) -> None:
        if address == _SCRATCH:
            self._scratch = value
        elif self[address] and not value & _ENABLE:
            self._timeout_ns, self.due_ns = 0, NEVER

"""Virtual time and interrupts.

Time moves only when the firmware waits or uses a bus; its own computing takes none. The emulated Pico covers that
side.
"""

from board.runtime import real_micropython, real_sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 60
FULL_SPEED_HZ = 125_000_000
_TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29
# Both tick counters wrap a few seconds after every start, not after 18 minutes and 12 days.
_TICKS_US_AT_BOOT = _TICKS_MASK - 3_000_000
_TICKS_MS_AT_BOOT = _TICKS_MASK - 5_000
_LATENCY_NS = 25_000


class Timed:
    """Something that acts at a set time."""

    due_ns = NEVER

    def fire(self) -> None:
        raise NotImplementedError


class Core:
    def __init__(self) -> None:
        self.now_ns = self.boot_ns = 0
        self.hz = FULL_SPEED_HZ
        self.interrupts_enabled = True
        self.handler: Callable[[Any], None] | None = None
        self.handler_argument: object = None
        self.violations: dict[str, int] = {}
        self.halt: BaseException | None = None  # set when power or reset stops the processor
        self._timed: list[Timed] = []
        self._next_ns = NEVER
        self._pending = self._heap_locked = False
        self._in_handler = self._firmware_locks = 0

    def attach(self, timed: Timed) -> None:
        timed.due_ns = NEVER  # its first assignment allocates, so must not come within an interrupt
        self._timed.append(timed)

    def schedule(self, timed: Timed, due_ns: int) -> None:
        timed.due_ns = due_ns
        if due_ns < self._next_ns:
            self._next_ns = due_ns

    def next_event_ns(self) -> int:
        return self._next_ns

    def advance(self, duration_ns: int) -> None:
        end_ns = self.now_ns + duration_ns
        if self._next_ns <= end_ns:
            self._fire_until(end_ns)
        if self.halt:
            self.unlock_all()
            raise self.halt
        if end_ns > self.now_ns:
            self.now_ns = end_ns

    def _fire_until(self, end_ns: int) -> None:
        """The parts may allocate where the firmware has forbidden itself to."""
        locks = self._firmware_locks
        for _ in range(locks):
            self.firmware_unlock()
        while self._next_ns <= end_ns and not self.halt:
            self.now_ns = max(self.now_ns, self._next_ns)
            self._next_ns = NEVER
            for timed in self._timed:
                if timed.due_ns <= self.now_ns:
                    timed.due_ns = NEVER
                    timed.fire()
                if timed.due_ns < self._next_ns:
                    self._next_ns = timed.due_ns
            self.serve_interrupt()
        for _ in range(locks):
            self.firmware_lock()

    def request_interrupt(self) -> None:
        self._pending = self.handler is not None

    def serve_interrupt(self) -> None:
        """Run the sampling handler if it is due. An exception disables it for good."""
        while self._pending and self.interrupts_enabled and not self._in_handler and self.handler:
            self._pending = False
            if not self.run_hard(self.handler, self.handler_argument, _LATENCY_NS):
                self.handler = None

    def run_hard(self, handler: "Callable[[Any], None]", argument: object, latency_ns: int = 0) -> bool:
        """As a hard interrupt, with the heap locked. False if it raised an exception."""
        self._in_handler += 1
        real_micropython.heap_lock()
        try:
            if latency_ns:
                self.advance(latency_ns)
            handler(argument)
        except Exception as error:
            self.violation("exception in the interrupt handler")
            real_sys.print_exception(error, real_sys.stderr)
            return False
        finally:
            real_micropython.heap_unlock()
            self._in_handler -= 1
        return True

    def lock_heap(self, locked: bool) -> None:
        if locked != self._heap_locked:
            self._heap_locked = locked
            (real_micropython.heap_lock if locked else real_micropython.heap_unlock)()

    def firmware_lock(self) -> None:
        self._firmware_locks += 1
        real_micropython.heap_lock()

    def firmware_unlock(self) -> None:
        if self._firmware_locks:
            self._firmware_locks -= 1
            real_micropython.heap_unlock()

    def unlock_all(self) -> None:
        self.lock_heap(False)
        while self._firmware_locks:
            self.firmware_unlock()

    def violation(self, rule: str) -> None:
        """The firmware broke a datasheet's rule."""
        depth = self._in_handler + self._firmware_locks + int(self._heap_locked)
        for _ in range(depth):
            real_micropython.heap_unlock()
        if rule not in self.violations:
            print("simulator:", rule, file=real_sys.stderr)
        self.violations[rule] = self.violations.get(rule, 0) + 1
        for _ in range(depth):
            real_micropython.heap_lock()

    def ticks_us(self) -> int:
        return ((self.now_ns - self.boot_ns) // 1000 + _TICKS_US_AT_BOOT) & _TICKS_MASK

    def ticks_ms(self) -> int:
        return ((self.now_ns - self.boot_ns) // 1_000_000 + _TICKS_MS_AT_BOOT) & _TICKS_MASK

    def sleep_us(self, duration_us: int) -> None:
        self.advance(duration_us * 1000)


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _TICKS_MASK


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _TICKS_HALF) & _TICKS_MASK) - _TICKS_HALF


core = Core()

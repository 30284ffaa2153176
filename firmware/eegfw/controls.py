"""The button and the LED."""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from eegfw import pins

NOTHING = const(0)
PRESS = const(1)
LONG_PRESS = const(2)
STEADY = const(0)
DARK = const(-1)

_DEBOUNCE_MS = const(30)
_CHANGES = const(16)
_LONG_MS = const(3000)
_CYCLE_MS = const(3000)
_BLINK_EVERY_MS = const(300)
_BLINK_MS = const(60)


class Button:
    """An interrupt notes each change, so that a press keeps its time while the card holds up the main loop.

    The interrupt alone moves `_head`, and the main loop alone moves `_tail`.
    """

    def __init__(self) -> None:
        self._pin = Pin(pins.BUTTON, Pin.IN, Pin.PULL_UP)
        self._times_ms = array("i", bytes(4 * _CHANGES))
        self._levels = bytearray(_CHANGES)
        self._head = self._tail = 0
        self.is_down = self._counts = False
        self.down_ms = 0
        if not self._pin():
            self._on_edge(self._pin)
        self._pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING, hard=True)

    def release(self) -> None:
        self._pin.irq(None)

    def poll(self) -> int:
        """PRESS on a release, or LONG_PRESS once it has been held long enough."""
        while self._tail != self._head:
            change = self._tail
            if ticks_diff(ticks_ms(), self._times_ms[change]) <= _DEBOUNCE_MS:
                return NOTHING  # it may still be bouncing
            if self._has_become_long(self._times_ms[change]):
                return LONG_PRESS
            self._tail = (change + 1) % _CHANGES
            is_down = not self._levels[change]
            if is_down != self.is_down:
                self.is_down = is_down
                if is_down:
                    self.down_ms, self._counts = self._times_ms[change], True
                elif self._counts:
                    return PRESS
        return LONG_PRESS if self.is_down and self._has_become_long(ticks_ms()) else NOTHING

    def _has_become_long(self, at_ms: int) -> bool:
        if self.is_down and self._counts and ticks_diff(at_ms, self.down_ms) >= _LONG_MS:
            self._counts = False
            return True
        return False

    def _on_edge(self, pin: Pin) -> None:
        """A bounce replaces the change before it, and so does any edge when the queue is full."""
        now_ms = ticks_ms()
        head = self._head
        newest, following = (head - 1) % _CHANGES, (head + 1) % _CHANGES
        is_bounce = head != self._tail and ticks_diff(now_ms, self._times_ms[newest]) < _DEBOUNCE_MS
        change = newest if is_bounce or following == self._tail else head
        self._times_ms[change] = now_ms
        self._levels[change] = pin()
        if change == head:
            self._head = following


class Led:
    def __init__(self) -> None:
        self._pin = Pin(pins.LED, Pin.OUT, value=0)
        self._cycle_ms = ticks_ms()
        self._blinks = self._blinks_shown = self._lit_ms = 0
        self._lit = False

    def show(self, blinks: int) -> None:
        """So many blinks in every 3 s, or STEADY, or DARK. After a long pass a blink comes late, but it comes."""
        now_ms = ticks_ms()
        phase_ms = ticks_diff(now_ms, self._cycle_ms)
        if phase_ms >= _CYCLE_MS:
            self._cycle_ms = ticks_add(self._cycle_ms, phase_ms - phase_ms % _CYCLE_MS)
            phase_ms %= _CYCLE_MS
            self._blinks, self._blinks_shown = blinks, 0  # held for the cycle, so that no count is shown in part
        if blinks <= STEADY:
            lit = blinks == STEADY
            self._blinks = 0
        elif self._lit:
            lit = 0 <= ticks_diff(now_ms, self._lit_ms) < _BLINK_MS
        else:
            lit = self._blinks_shown < self._blinks and phase_ms >= self._blinks_shown * _BLINK_EVERY_MS
            if lit:
                self._blinks_shown += 1
                self._lit_ms = now_ms
        if lit != self._lit:
            self._lit = lit
            self._pin(lit)

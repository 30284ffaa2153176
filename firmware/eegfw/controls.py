"""The button and the LED."""

from array import array
from time import ticks_add, ticks_diff, ticks_ms

from machine import Pin
from micropython import const

from eegfw import pins
from eegfw.watchdog import BLINK_EVERY_MS, BLINK_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

BLINKING = const(1)  # as is any higher number
STEADY = const(0)
DARK = const(-1)
FLICKER = const(-2)

_DEBOUNCE_MS = const(30)
_CHANGES = const(16)
_CYCLE_MS = const(3000)
_ACKNOWLEDGE_MS = const(1000)
_GESTURE_HOLD_MS = const(5000)
_GESTURE_ENDS_MS = const(11_000)
_GESTURE_PRESSES = const(3)


class Button:
    """An interrupt notes each change, so that a press keeps its time while the card holds up the main loop.

    The interrupt alone moves `_head`, and the main loop alone moves `_tail`.
    """

    def __init__(self) -> None:
        self._pin = Pin(pins.BUTTON, Pin.IN, Pin.PULL_UP)
        self._times_ms = array("i", bytes(4 * _CHANGES))
        self._levels = bytearray(_CHANGES)
        self._head = self._tail = 0
        self.is_down = False
        self.down_ms = 0
        self.was_held_at_start = not self._pin()
        if self.was_held_at_start:
            self._on_edge(self._pin)
        self._pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING, hard=True)

    def release(self) -> None:
        self._pin.irq(None)

    def poll(self) -> bool:
        """True once for each press, as soon as the button is down. `down_ms` is then its time."""
        while self._tail != self._head:
            change = self._tail
            if ticks_diff(ticks_ms(), self._times_ms[change]) <= _DEBOUNCE_MS:
                break  # it may still be bouncing
            self._tail = (change + 1) % _CHANGES
            was_down, self.is_down = self.is_down, not self._levels[change]
            if self.is_down and not was_down:
                self.down_ms = self._times_ms[change]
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


class StopGesture:
    """Hold the button while switching on until the LED flickers, let go, and press three times while it flickers.

    Holding alone will not do, as the power may come back while the wearer grips the button or lies on it.
    """

    def __init__(self, button: Button, was_switched_on: bool) -> None:
        self._button = button
        self._is_possible = was_switched_on and button.was_held_at_start
        self._began_ms = ticks_ms()
        self._presses = -1  # the hold is the first that the button reports
        self.is_counting = False

    def is_complete(self, was_pressed: bool) -> bool:
        """Call on each pass, with the result of the button's `poll`. True at most once."""
        if not self._is_possible:
            return False
        self._presses += was_pressed
        elapsed_ms = ticks_diff(ticks_ms(), self._began_ms)
        if elapsed_ms < _GESTURE_HOLD_MS:
            self._is_possible = self._presses < 0 or (self._presses == 0 and self._button.is_down)
            return False
        self._is_possible = self.is_counting = elapsed_ms < _GESTURE_ENDS_MS
        return not self.is_counting and self._presses == _GESTURE_PRESSES and not self._button.is_down


class Led:
    """`count_blinks` is asked once in each cycle of 3 s, so that no count is shown in part."""

    def __init__(self, count_blinks: "Callable[[], int]") -> None:
        self._count_blinks = count_blinks
        self._pin = Pin(pins.LED, Pin.OUT, value=0)
        self._cycle_ms = ticks_ms()
        self._blinks = self._blinks_shown = self._lit_ms = 0
        self._lit = False
        self._acknowledged_ms: int | None = None

    def acknowledge(self) -> None:
        """Light for a second, however long the button stays down."""
        self._acknowledged_ms = ticks_ms()

    def show(self, mode: int) -> None:
        """BLINKING, STEADY, DARK or FLICKER. After a long pass a blink comes late, but it comes."""
        now_ms = ticks_ms()
        if self._acknowledged_ms is not None:
            if ticks_diff(now_ms, self._acknowledged_ms) >= _ACKNOWLEDGE_MS:
                self._acknowledged_ms = None
            elif mode != FLICKER:
                mode = STEADY
        phase_ms = ticks_diff(now_ms, self._cycle_ms)
        if phase_ms >= _CYCLE_MS:
            self._cycle_ms = ticks_add(self._cycle_ms, phase_ms - phase_ms % _CYCLE_MS)
            phase_ms %= _CYCLE_MS
            self._blinks, self._blinks_shown = self._count_blinks(), 0
        if mode < BLINKING:
            lit = mode == STEADY or (mode == FLICKER and phase_ms // BLINK_MS % 2 == 0)
            self._blinks = 0
        elif self._lit:
            lit = 0 <= ticks_diff(now_ms, self._lit_ms) < BLINK_MS
        else:
            lit = self._blinks_shown < self._blinks and phase_ms >= self._blinks_shown * BLINK_EVERY_MS
            if lit:
                self._blinks_shown += 1
                self._lit_ms = now_ms
        if lit != self._lit:
            self._lit = lit
            self._pin(lit)

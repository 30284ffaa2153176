"""The hard interrupt and the ring that it fills.

The converter has no sample counter, so each sample's index is worked out from the time of its interrupt. A sample
whose index is in doubt is dropped and counted rather than misplaced.
"""

from array import array
from time import sleep_ms, ticks_add, ticks_diff, ticks_us

import machine
import micropython
from micropython import const

from eegfw.front_end import FrontEnd

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from eegfw.viper import ptr32

RATE_HZ = const(250)

_SLOT_BYTES = const(50)
_PERIOD_US = const(1_000_000 // RATE_HZ)
_EARLY_US = const(300)  # interrupt jitter, and a converter clock up to 2.5% fast
_SLOW_CLOCK_US = const(120)  # this much lateness a sample is put down to the converter's clock
_LULL_US = const(1500)  # after a conversion; the next is then over 2 ms away
_LULL_TRIES = const(8)
_SILENT_US = const(100_000)
_TICKS_MASK = const(0x3FFFFFFF)

# The words of `Sampler.state`. None is ever negative.
HEAD = const(0)  # the interrupt alone moves this,
TAIL = const(1)  # and the main loop alone moves this
CONVERSIONS = const(2)  # stored or not
MISSED = const(3)
OVERRUNS = const(4)
CORRUPT = const(5)
ELAPSED_S = const(6)  # from the first conversion to the newest, by the microcontroller's crystal
ELAPSED_US = const(7)
_EDGE_TICKS = const(8)  # when the newest conversion was ready
_INTERRUPT_TICKS = const(9)
_RESTARTED = const(10)
_LATE_US = const(11)
_SLOTS = const(12)
_WORDS = const(13)


@micropython.viper
def claim_slot(state: ptr32, indices: ptr32, now_ticks: int) -> int:
    """Count the conversion that has just come. Returns where in the ring to read it to, or -1 to leave it."""
    step_us = now_ticks - state[_EDGE_TICKS] & _TICKS_MASK
    spacing_us = now_ticks - state[_INTERRUPT_TICKS] & _TICKS_MASK
    state[_INTERRUPT_TICKS] = now_ticks
    periods = 1
    if state[CONVERSIONS] == 0:
        state[_EDGE_TICKS] = now_ticks
        step_us = 0
    elif state[_RESTARTED] == 0 and step_us >= _PERIOD_US - _EARLY_US and step_us <= _PERIOD_US + state[_LATE_US]:
        if step_us > _PERIOD_US + _SLOW_CLOCK_US:
            step_us = _PERIOD_US + _SLOW_CLOCK_US
    elif spacing_us >= _PERIOD_US - _EARLY_US and spacing_us <= _PERIOD_US + _EARLY_US:
        # Two interrupts a period apart are both on time, so this one shows where the beat is.
        if step_us > _PERIOD_US:
            periods = (step_us + _PERIOD_US // 2) // _PERIOD_US
        state[MISSED] = state[MISSED] + periods - 1
    else:
        return -1
    state[_RESTARTED] = 0
    state[CONVERSIONS] = state[CONVERSIONS] + periods
    state[_EDGE_TICKS] = state[_EDGE_TICKS] + step_us & _TICKS_MASK
    state[ELAPSED_US] = state[ELAPSED_US] + step_us
    while state[ELAPSED_US] >= 1_000_000:
        state[ELAPSED_US] = state[ELAPSED_US] - 1_000_000
        state[ELAPSED_S] = state[ELAPSED_S] + 1

    head = state[HEAD]
    following = head + 1 if head + 1 < state[_SLOTS] else 0
    if following == state[TAIL]:
        state[OVERRUNS] = state[OVERRUNS] + 1
        return -1
    indices[head] = state[CONVERSIONS] - 1
    state[HEAD] = following  # ahead of the read, which is safe: the main loop cannot run before the interrupt ends
    return head * _SLOT_BYTES


class Sampler:
    """`ring` has a slot for each of `indices`, which gives that slot's sample index."""

    def __init__(self, ring: bytearray, indices: "array[int]") -> None:
        self.ring = ring
        self.indices = indices
        self.slots = len(indices)
        self.state = array("i", bytes(4 * _WORDS))
        self.state[_SLOTS] = self.slots
        self._interrupts = False

    def reset(self) -> None:
        for word in range(_LATE_US):
            self.state[word] = 0

    def start(self, front_end: FrontEnd) -> None:
        """Start, or after a fault go on, with the time since the last sample counted as missed."""
        self.count_silence()
        self.state[_LATE_US] = front_end.late_us
        self.state[_RESTARTED] = 1
        # One lookup for all that the handler needs, as each runs code from the flash. A closure would allocate.
        self._tools = claim_slot, ticks_us, front_end.read, self.state, self.indices, self.ring
        front_end.start(self._on_sample)

    def newest_index(self) -> int:
        """Of the newest conversion, stored or not; -1 before the first."""
        return self.state[CONVERSIONS] - 1

    def waiting(self) -> int:
        """How many samples the ring holds."""
        state = self.state
        return (state[HEAD] - state[TAIL]) % self.slots

    def hold_in_lull(self) -> bool:
        """Turn interrupts off just after a conversion, or when none are coming. If True, call `release` within 2 ms."""
        for _ in range(_LULL_TRIES):
            self._interrupts = machine.disable_irq()
            if not _LULL_US <= ticks_diff(ticks_us(), self.state[_EDGE_TICKS]) < _SILENT_US:
                return True
            machine.enable_irq(self._interrupts)
            sleep_ms(1)
        return False

    def release(self) -> None:
        machine.enable_irq(self._interrupts)

    def discard_waiting(self) -> None:
        """Count all that the ring holds as corrupt. The interrupt must be held or stopped."""
        self.state[CORRUPT] += self.waiting()
        self.state[TAIL] = self.state[HEAD]

    def count_silence(self) -> None:
        """Keep the index moving while the front end is stopped, as the tick counter spans only minutes."""
        state = self.state
        if not state[CONVERSIONS]:
            return
        periods = max(0, ticks_diff(ticks_us(), state[_EDGE_TICKS]) // _PERIOD_US)
        state[MISSED] += periods
        state[CONVERSIONS] += periods
        state[_EDGE_TICKS] = ticks_add(state[_EDGE_TICKS], periods * _PERIOD_US)
        elapsed_us = state[ELAPSED_US] + periods * _PERIOD_US
        state[ELAPSED_S] += elapsed_us // 1_000_000
        state[ELAPSED_US] = elapsed_us % 1_000_000

    def _on_sample(self, _source: object) -> None:
        claim, now_ticks, read, state, indices, ring = self._tools
        at = claim(state, indices, now_ticks())
        if at >= 0 and not read(ring, at):
            state[HEAD] = at // _SLOT_BYTES
            state[CORRUPT] += 1

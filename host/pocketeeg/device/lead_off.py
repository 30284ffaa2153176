"""Turns the lead-off mask of each frame into one annotation for each stretch."""

from collections.abc import Callable, Sequence

from pocketeeg.core.recording import LEAD_OFF_PREFIX, Annotation
from pocketeeg.device.messages import set_bits

_SETTLE_S = 10  # contact for less than this does not end a stretch, so a flickering lead is one annotation


class LeadOffStretches:
    """Follows each channel by itself. Channels that come loose and return together share an annotation."""

    def __init__(self, labels: Sequence[str], rate_hz: int, annotate: Callable[[Annotation], None]) -> None:
        self._labels, self._rate_hz, self._annotate = labels, rate_hz, annotate
        self._mask = self._position = 0
        self._loose_from: dict[int, int] = {}
        self._back_from: dict[int, int] = {}

    def add(self, mask: int, first: int, stop: int) -> None:
        """`mask` held for the samples from `first` up to `stop`."""
        if first != self._position:  # nothing is known of a gap
            self._change(0, self._position)
        if self._back_from:
            self._end_those_back_by(first - _SETTLE_S * self._rate_hz)
        if mask != self._mask:
            self._change(mask, first)
        self._position = stop

    def close(self) -> None:
        self._change(0, self._position)
        self._end_those_back_by(self._position)

    def _change(self, mask: int, position: int) -> None:
        for channel in set_bits(self._mask & ~mask):
            self._back_from[channel] = position
        for channel in set_bits(mask & ~self._mask):
            self._loose_from.setdefault(channel, position)
            self._back_from.pop(channel, None)
        self._mask = mask

    def _end_those_back_by(self, position: int) -> None:
        names: dict[tuple[int, int], list[str]] = {}
        for channel in sorted(channel for channel, back in self._back_from.items() if back <= position):
            stretch = self._loose_from.pop(channel), self._back_from.pop(channel)
            names.setdefault(stretch, []).append(self._labels[channel])
        for (first, stop), labels in names.items():
            text = LEAD_OFF_PREFIX + ",".join(labels)
            self._annotate(Annotation(first / self._rate_hz, (stop - first) / self._rate_hz, text))

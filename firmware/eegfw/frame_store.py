"""One ring of sealed frames, which the card and the link each read at their own pace."""

from micropython import const

from eegfw.frames import OVERHEAD_BYTES, Frame, copy_bytes

_LINK_FRAMES = const(32)  # about 2 s. The buffer is larger than these can be, so the head never catches up with them.
_SPARE_BYTES = const(3000)


class FrameStore:
    """When a reader falls too far behind, its oldest frames make way, so that it meets recent data when it returns."""

    def __init__(self, buffer: bytearray) -> None:
        self.buffer = buffer
        self.head = self.card_tail = self._link_tail = self._link_frames = 0
        self.logging = False
        self.lent_to_card = False  # the file system is reading from `card_tail` on
        self.card_frames_lost = 0

    def append(self, frame: Frame) -> None:
        buffer, head, size = self.buffer, self.head, frame.size
        capacity = len(buffer)
        while self.logging and size > (self.card_tail - head - 1) % capacity:
            self.card_frames_lost += 1
            if self.lent_to_card:
                return
            self.card_tail = (self.card_tail + self._size_at(self.card_tail)) % capacity
        if self._link_frames == _LINK_FRAMES:
            self._skip_for_link()
        before_end = min(size, capacity - head)
        copy_bytes(buffer, head, frame.buffer, 0, before_end)
        copy_bytes(buffer, 0, frame.buffer, before_end, size - before_end)
        self.head = (head + size) % capacity
        self._link_frames += 1

    def is_nearly_full(self) -> bool:
        """Whether the card's unsaved frames leave room for only a few more."""
        return self.logging and (self.card_tail - self.head - 1) % len(self.buffer) < _SPARE_BYTES

    def begin_logging(self) -> None:
        self.card_tail = self.head
        self.card_frames_lost = 0
        self.logging = True

    def clear_for_link(self) -> None:
        self._link_tail = self.head
        self._link_frames = 0

    def take_for_link(self, target: bytearray, limit_bytes: int) -> int:
        """Copy out the link's oldest frame and return its size; 0 if there is none, or it is over the limit."""
        if not self._link_frames:
            return 0
        size = self._size_at(self._link_tail)
        if size > limit_bytes:
            return 0
        before_end = min(size, len(self.buffer) - self._link_tail)
        copy_bytes(target, 0, self.buffer, self._link_tail, before_end)
        copy_bytes(target, before_end, self.buffer, 0, size - before_end)
        self._skip_for_link()
        return size

    def _skip_for_link(self) -> None:
        self._link_tail = (self._link_tail + self._size_at(self._link_tail)) % len(self.buffer)
        self._link_frames -= 1

    def _size_at(self, at: int) -> int:
        buffer = self.buffer
        return OVERHEAD_BYTES + (buffer[(at + 4) % len(buffer)] | buffer[(at + 5) % len(buffer)] << 8)

"""Frames to and from the host. We send only what its credit allows."""

from time import ticks_diff, ticks_ms

from micropython import const

from eegfw import frames
from eegfw.frame_store import FrameStore
from eegfw.frames import HEADER_BYTES, MAX_FRAME_BYTES, OVERHEAD_BYTES, Frame, copy_bytes
from eegfw.usb_port import UsbPort

_MAX_CREDIT_BYTES = const(4096)  # what the host's operating system takes in without its program reading
_PARTIAL_FRAME_MS = const(200)


class Link:
    def __init__(self, store: FrameStore) -> None:
        self._store = store
        self._port = UsbPort()
        self._incoming = bytearray(MAX_FRAME_BYTES)
        self._incoming_bytes = self._heard_ms = 0
        self._outgoing = bytearray(MAX_FRAME_BYTES)
        self._outgoing_bytes = self._sent_bytes = 0
        self._credit_bytes = 0
        self._reply: Frame | None = None
        self.has_command = False

    def reply(self, frame: Frame) -> None:
        """Send this ahead of the store's frames."""
        self._reply = frame

    def send(self) -> None:
        while self._credit_bytes and (self._sent_bytes < self._outgoing_bytes or self._take_next_frame()):
            sent_bytes = self._port.write(self._outgoing, self._sent_bytes, self._outgoing_bytes)
            self._credit_bytes = max(0, self._credit_bytes - (sent_bytes - self._sent_bytes))
            self._sent_bytes = sent_bytes
            if sent_bytes < self._outgoing_bytes:
                self._credit_bytes = 0  # the host is not reading after all: wait for it to say otherwise

    def listen(self) -> None:
        """Read up to the next command, and take the credits before it."""
        if self.has_command:
            return
        incoming, held_bytes = self._incoming, self._incoming_bytes
        # One bufferful bounds what any host can cost a pass, and still keeps up with a credit for each USB packet.
        end = self._port.read(incoming, held_bytes, MAX_FRAME_BYTES)
        if not end:
            return
        if end > held_bytes:
            self._heard_ms = ticks_ms()
        is_stale = ticks_diff(ticks_ms(), self._heard_ms) > _PARTIAL_FRAME_MS
        at = 0
        while at < end:
            size = frames.check_frame(incoming, at, end, frames.CRC_TABLE)
            if size == frames.UNFINISHED and not is_stale:
                break
            if size < OVERHEAD_BYTES:
                at += 1  # a whole frame may lie behind this false start
                continue
            if incoming[at + 3] != frames.CREDIT:
                self.has_command = True
                break
            if size == OVERHEAD_BYTES + 2:
                granted_bytes = incoming[at + HEADER_BYTES] | incoming[at + HEADER_BYTES + 1] << 8
                self._credit_bytes = min(self._credit_bytes + granted_bytes, _MAX_CREDIT_BYTES)
            at += size
        self._incoming_bytes = end
        self._discard(at)

    def take_command(self) -> "tuple[int, int, bytes]":
        """The waiting command's type, number and payload. Only this method allocates."""
        incoming = self._incoming
        payload_end = HEADER_BYTES + (incoming[4] | incoming[5] << 8)
        number = int.from_bytes(incoming[frames.INDEX_AT : HEADER_BYTES], "little")
        command = incoming[3], number, bytes(incoming[HEADER_BYTES:payload_end])
        self._discard(payload_end + 4)
        self.has_command = False
        return command

    def _discard(self, count: int) -> None:
        self._incoming_bytes -= count
        copy_bytes(self._incoming, 0, self._incoming, count, self._incoming_bytes)

    def _take_next_frame(self) -> bool:
        reply = self._reply
        self._sent_bytes = self._outgoing_bytes = 0
        if not reply:
            self._outgoing_bytes = self._store.take_for_link(self._outgoing, self._credit_bytes)
        elif reply.size <= self._credit_bytes:
            self._outgoing_bytes = copy_bytes(self._outgoing, 0, reply.buffer, 0, reply.size)
            self._reply = None
        return self._outgoing_bytes > 0

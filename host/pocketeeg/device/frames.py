"""Frames, as docs/protocol.md defines them, and the decoder that finds them in a damaged stream."""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

SYNC = b"\xa5\xee"
VERSION = 1
MAX_PAYLOAD_BYTES = 1024
_HEADER = struct.Struct("<2sBBHII")
_CRC_BYTES = 4
OVERHEAD_BYTES = _HEADER.size + _CRC_BYTES
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any message followed by its own CRC


class Kind(IntEnum):
    SAMPLES = 0x01
    CONFIG = 0x02
    STATUS = 0x03
    SPIKE = 0x04
    MARK = 0x05
    REPLY = 0x10
    CREDIT = 0x20
    IDENTIFY = 0x21
    CONFIGURE = 0x22
    SET_TIME = 0x23
    START = 0x24
    STOP = 0x25
    GET_STATUS = 0x26
    EXIT = 0x27
    TEST_CARD = 0x28
    PROBE = 0x29
    MEASURE_HEAP = 0x2A
    SET_OTHER_TIME = 0x2B
    BEGIN_STUDY = 0x2C
    READ_CLOCK = 0x2D


class Frame(NamedTuple):
    kind: int
    session: int
    sample_index: int
    payload: bytes

    def encode(self) -> bytes:
        if len(self.payload) > MAX_PAYLOAD_BYTES:
            raise ValueError(f"the payload is {len(self.payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
        body = _HEADER.pack(SYNC, VERSION, self.kind, len(self.payload), self.session, self.sample_index) + self.payload
        return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


class Decoder:
    """Gives the same frames however the bytes are split. Damage costs only the frames that it touches."""

    def __init__(self) -> None:
        self.skipped_bytes = 0
        self.foreign_version: int | None = None  # of the last intact frame that we cannot read
        self.offsets: list[int] = []  # where in the stream each frame of the last batch starts
        self._pending = b""
        self._pending_at = 0

    def feed(self, data: bytes) -> list[Frame]:
        self._pending += data
        return self._scan(more_may_come=True)

    def flush(self) -> list[Frame]:
        """At the end of the stream: give up on an unfinished frame, and find those that lie behind its start."""
        return self._scan(more_may_come=False)

    def _scan(self, more_may_come: bool) -> list[Frame]:
        data, frames = self._pending, []
        at = used_bytes = 0
        self.offsets = []
        while (start := data.find(SYNC, at)) >= 0:
            end = start + _HEADER.size
            if end <= len(data):
                _, version, kind, size, session, index = _HEADER.unpack_from(data, start)
                if size > MAX_PAYLOAD_BYTES:
                    at = start + 1
                    continue
                end += size + _CRC_BYTES
            if end > len(data) and more_may_come:
                break
            if end > len(data) or zlib.crc32(data[start:end]) != _CRC_RESIDUE:
                at = start + 1
                continue
            at = end
            if version == VERSION:
                frames.append(Frame(kind, session, index, data[start + _HEADER.size : end - _CRC_BYTES]))
                self.offsets.append(self._pending_at + start)
                used_bytes += end - start
            else:
                self.foreign_version = version
        else:
            half_sync = more_may_come and at < len(data) and data.endswith(SYNC[:1])
            start = len(data) - half_sync
        self.skipped_bytes += start - used_bytes
        self._pending = data[start:]
        self._pending_at += start
        return frames

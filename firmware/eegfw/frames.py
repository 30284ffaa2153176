"""Frames, as docs/protocol.md defines them. The CRC is our own because binascii's result would allocate."""

from array import array
from struct import pack_into

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from eegfw.viper import ptr8, ptr32

INDEX_AT = const(10)
HEADER_BYTES = const(14)
OVERHEAD_BYTES = const(18)
_MAX_PAYLOAD_BYTES = const(1024)
MAX_FRAME_BYTES = const(OVERHEAD_BYTES + _MAX_PAYLOAD_BYTES)
VERSION = const(1)
_SYNC_0 = const(0xA5)
_SYNC_1 = const(0xEE)
UNFINISHED = const(1)

SAMPLES = const(0x01)
CONFIG = const(0x02)
STATUS = const(0x03)
SPIKE = const(0x04)
MARK = const(0x05)
REPLY = const(0x10)
CREDIT = const(0x20)
IDENTIFY = const(0x21)
CONFIGURE = const(0x22)
SET_TIME = const(0x23)
START = const(0x24)
STOP = const(0x25)
GET_STATUS = const(0x26)
EXIT = const(0x27)
TEST_CARD = const(0x28)
PROBE = const(0x29)
MEASURE_HEAP = const(0x2A)
SET_OTHER_TIME = const(0x2B)
BEGIN_STUDY = const(0x2C)
READ_CLOCK = const(0x2D)


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc


CRC_TABLE = array("I", (_crc_of_byte(byte) for byte in range(256)))


@micropython.viper
def write_crc(frame: ptr8, size: int, table: ptr32, target: ptr8, target_at: int) -> int:
    """Store the CRC-32 of `frame[:size]` at `target[target_at]`; return where it ends."""
    crc = -1
    at = 0
    while at < size:
        crc = table[(crc ^ frame[at]) & 0xFF] ^ (crc >> 8 & 0xFFFFFF)
        at += 1
    for at in range(4):
        target[target_at + at] = crc >> (8 * at) ^ 0xFF
    return target_at + 4


@micropython.viper
def check_frame(data: ptr8, at: int, end: int, table: ptr32) -> int:
    """The size of the sound frame that starts at `data[at]`, or UNFINISHED if one still may, or else 0."""
    if data[at] != _SYNC_0:
        return 0
    if end - at < HEADER_BYTES:
        return UNFINISHED
    size = OVERHEAD_BYTES + (data[at + 4] | data[at + 5] << 8)
    if data[at + 1] != _SYNC_1 or data[at + 2] != VERSION or size > MAX_FRAME_BYTES:
        return 0
    if end - at < size:
        return UNFINISHED
    crc = -1
    crc_at = at + size - 4
    while at < crc_at:
        crc = table[(crc ^ data[at]) & 0xFF] ^ (crc >> 8 & 0xFFFFFF)
        at += 1
    for byte in range(4):
        if data[crc_at + byte] != (crc >> (8 * byte) ^ 0xFF) & 0xFF:
            return 0
    return size


@micropython.viper
def copy_bytes(target: ptr8, target_at: int, source: ptr8, source_at: int, count: int) -> int:
    """Slice assignment without its allocation. Copies upwards, so bytes may move down within one buffer."""
    end = source_at + count
    while source_at < end:
        target[target_at] = source[source_at]
        target_at += 1
        source_at += 1
    return target_at


class Frame:
    """A buffer that is filled and sealed again and again."""

    def __init__(self, kind: int, payload_bytes: int) -> None:
        self.buffer = bytearray(OVERHEAD_BYTES + payload_bytes)
        self.size = 0
        self._kind = kind
        self._payload_bytes = payload_bytes

    def seal(self, session: int, index: int, payload_bytes: int = -1) -> "Frame":
        if payload_bytes < 0:
            payload_bytes = self._payload_bytes
        pack_into("<BBBBHII", self.buffer, 0, _SYNC_0, _SYNC_1, VERSION, self._kind, payload_bytes, session, index)
        end = HEADER_BYTES + payload_bytes
        self.size = write_crc(self.buffer, end, CRC_TABLE, self.buffer, end)
        return self


def frame_holding(kind: int, payload: bytes) -> Frame:
    frame = Frame(kind, len(payload))
    frame.buffer[HEADER_BYTES : HEADER_BYTES + len(payload)] = payload
    return frame

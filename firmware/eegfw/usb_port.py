"""MicroPython's USB serial port, used so that no call blocks.

A write waits for room in a 256-byte buffer: for a second if the host is not reading and, before MicroPython 1.26.1, for
ever if the cable is out. No call says how much room there is. So we write only when the USB controller shows that the
host is there and has taken everything. Registers: RP2040 datasheet, 4.1.2.5 and 4.1.4; the RP2350 has the same.
"""

import gc
import select
import sys
from time import sleep_ms

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_BUFFER_BYTES = const(256)
_FRAME_NUMBER = 0x50110048  # SOF_RD, which a live host moves on every millisecond
_DATA_IN_CONTROL = 0x50100090  # of endpoint 2 IN, the serial port's
_INTERRUPTS_ENABLED = 0x50110090  # INTE
_ENABLE_INTERRUPTS = 0x50112090  # its aliases, which set or clear only the bits written
_DISABLE_INTERRUPTS = 0x50113090
_ON_EACH_FRAME = const(1 << 17)
_PACKET_WAITS = const(0x400)
_PATIENCE_MS = const(50)


def collect_garbage() -> None:
    """Call before work that allocates, so that no collection starts by itself within it.

    For 16 ms after the port opens, the USB stack queues an event for each frame, and its queue holds 16. A collection
    takes as long and serves none, so the end of a transfer would be dropped, and the link dead until replugged.
    """
    registers = machine.mem32
    # No branch from here on: the USB stack runs at branches, and could enable that interrupt again.
    was_enabled = registers[_INTERRUPTS_ENABLED] & _ON_EACH_FRAME
    registers[_DISABLE_INTERRUPTS] = _ON_EACH_FRAME
    gc.collect()
    registers[_ENABLE_INTERRUPTS] = was_enabled


def frame_number() -> int:
    """It changes every millisecond while a computer is attached and awake, and otherwise stands still."""
    return int(machine.mem16[_FRAME_NUMBER])


class UsbPort:
    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer  # Any: the stubs lack write(buffer, offset, size)
        readable, writable = select.poll(), select.poll()
        readable.register(sys.stdin, select.POLLIN)
        writable.register(sys.stdout, select.POLLOUT)
        readable.ipoll(0)  # the first call allocates
        writable.ipoll(0)
        self._poll_readable, self._poll_writable = readable.ipoll, writable.ipoll
        self._read_into = self._input.readinto
        self._byte = bytearray(1)

    def read(self, target: bytearray, at: int, end: int) -> int:
        """Put what has arrived into `target`, from `at` up to `end` at most. Returns where it ends."""
        # A byte at a time, as a longer read would wait for the rest.
        poll, read_into, byte = self._poll_readable, self._read_into, self._byte
        while at < end:
            before = at
            for _ in poll(0):
                if read_into(byte):
                    target[at] = byte[0]
                    at += 1
            if at == before:
                break
        return at

    def write(self, source: bytearray, at: int, end: int) -> int:
        """Send `source` from `at` up to `end`, for as long as the host takes it. Returns how far that was."""
        while at < end and self._wait_for_room():
            written = self._output.write(source, at, min(end - at, _BUFFER_BYTES))
            if not written:
                break
            at += written
        return at

    def _wait_for_room(self) -> bool:
        registers = machine.mem16
        for _ in range(_PATIENCE_MS):
            last_frame = registers[_FRAME_NUMBER]
            sleep_ms(1)
            # The bus is suspended 3 ms after its last frame, so a write that follows a new frame is in time.
            if registers[_FRAME_NUMBER] != last_frame and not registers[_DATA_IN_CONTROL] & _PACKET_WAITS:
                for _ in self._poll_writable(0):  # this also hands the controller whatever is left in the buffer
                    if not registers[_DATA_IN_CONTROL] & _PACKET_WAITS:
                        return True
        return False

"""The Pico's USB serial port, with the habits that hurt a recorder."""

from board.buses import copy
from board.core import NEVER, core
from board.ends import Ends
from board.runtime import Module, PowerOff, real_select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTE_NS = 1000  # copying into the USB stack
_BLOCKED_WRITE_NS = 500_000_000
_BUFFER_BYTES = 256
_FRAME_NUMBER = 0x50110048
_DATA_IN_CONTROL = 0x50100090
_PACKET_WAITS = 0x400
_INTERRUPTS_ENABLED = 0x50110090
_INTERRUPT_ALIASES = (0x50112090, 0x50113090)


class Usb:
    """Stands for `sys.stdin`, `sys.stdout`, their `.buffer`, and the USB registers that the firmware uses."""

    def __init__(self, ends: Ends) -> None:
        self.host_attached = False
        self.last_write_ns = 0
        self.interrupt_byte = 3
        self._ends, self._port = ends, ends.port
        self._ready = ((self, real_select.POLLIN),)
        self._unsent = bytearray(_BUFFER_BYTES)
        self._unsent_bytes = self._frame_number = 0
        self._cable_is_in = True
        self._injected, self._injected_at = b"", 0
        self._power_off = PowerOff()  # made now, as the heap may be locked then
        self.check_lifeline()
        self.buffer = self

    def select_module(self) -> Module:
        return Module(poll=self._new_poller, POLLIN=real_select.POLLIN, POLLOUT=real_select.POLLOUT)

    def check_lifeline(self) -> None:
        if not self._ends.has_power():
            core.halt = self._power_off

    def is_held_up(self) -> bool:
        """Whether the port has no room, as a Mac's pseudo-terminal has none beyond 1,022 unread bytes."""
        return self._unsent_bytes > 0 and self._cable_is_in

    def set_interrupt_byte(self, byte: int) -> None:
        self.interrupt_byte = byte

    def readinto(self, buffer: bytearray) -> int:
        if self._injected_at < len(self._injected):
            buffer[0] = self._injected[self._injected_at]
            self._injected_at += 1
            return 1
        try:
            count: int = self._port.readinto(buffer) or 0
        except OSError:  # the host has just closed the port
            return 0
        for at in range(count):
            if buffer[at] == self.interrupt_byte:
                raise KeyboardInterrupt
        return count

    def write(self, buffer: bytearray, start: int, size: int) -> int:
        """As MicroPython 1.25 does it."""
        taken = 0
        while taken < size:
            count = min(size - taken, _BUFFER_BYTES - self._unsent_bytes)
            copy(self._unsent, self._unsent_bytes, buffer, start + taken, count)
            self._unsent_bytes += count
            taken += count
            self._deliver()
            if taken < size and self._unsent_bytes == _BUFFER_BYTES and not self._meet_full_buffer():
                break
        core.advance(taken * _BYTE_NS)
        self.last_write_ns = core.now_ns
        return taken

    def __getitem__(self, address: int) -> int:
        if address == _FRAME_NUMBER:
            if self._cable_is_in:
                self._frame_number = core.now_ns // 1_000_000 & 0x7FF
            return self._frame_number
        if address == _INTERRUPTS_ENABLED:
            return 0
        if address != _DATA_IN_CONTROL:
            raise ValueError("no such register is modelled")
        self._deliver()
        # A suspended stack hands the controller nothing, so its endpoint looks idle.
        return _PACKET_WAITS if self._unsent_bytes and self._cable_is_in else 0

    def __setitem__(self, address: int, _value: int) -> None:
        if address not in _INTERRUPT_ALIASES:
            raise ValueError("no such register is modelled")

    def do_send_command(self, frame_hex: str) -> None:
        """As from a computer that is plugged in for that alone, and reads no reply."""
        self._injected, self._injected_at = bytes.fromhex(frame_hex), 0

    def do_pull_cable(self, _value: None) -> None:
        """To the Pico this is a suspended bus, with the port still open."""
        self._cable_is_in = False

    def do_plug_cable(self, _value: None) -> None:
        self._cable_is_in = True

    def _meet_full_buffer(self) -> bool:
        """True if the write goes on."""
        if not self._cable_is_in:
            core.violation("USB: a write never returned because the cable was out")
            core.advance(NEVER // 2)
        if self.host_attached:
            core.violation("USB: a write blocked because the host was not reading")
            core.advance(_BLOCKED_WRITE_NS)
            return False
        self._unsent_bytes = 0  # with the port closed, new bytes replace old ones
        return True

    def _deliver(self) -> None:
        if self._unsent_bytes and self.host_attached and self._cable_is_in:
            try:
                count = self._port.write(self._unsent, self._unsent_bytes) or 0
            except OSError:
                return
            self._unsent_bytes -= count
            copy(self._unsent, 0, self._unsent, count, self._unsent_bytes)

    def _new_poller(self) -> Module:
        poller: Any = Module()

        def register(_stream: object, events: int) -> None:
            poll = self._poll_readable if events == real_select.POLLIN else self._poll_writable

            def first_poll(timeout_ms: int) -> "tuple[object, ...]":
                poller.result = bytearray(16)  # MicroPython's first call allocates
                poller.ipoll = poll
                return poll(timeout_ms)

            poller.ipoll = first_poll

        poller.register = register
        return poller  # type: ignore[no-any-return]

    def _poll_readable(self, _timeout_ms: int) -> "tuple[object, ...]":
        has_input = self._ends.has_input()
        self.host_attached = self._ends.host_attached
        return self._ready if (has_input and self._cable_is_in) or self._injected_at < len(self._injected) else ()

    def _poll_writable(self, _timeout_ms: int) -> "tuple[object, ...]":
        is_connected = self.host_attached and self._cable_is_in
        return () if is_connected and self._unsent_bytes == _BUFFER_BYTES else self._ready

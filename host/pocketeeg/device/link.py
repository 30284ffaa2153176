"""The serial port: frames out, frames in, and the credit that lets the recorder send."""

import contextlib
import errno
import os
import time

import serial
from serial.tools import list_ports

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.frames import Decoder, Frame, Kind

WINDOW_BYTES = 4096
_GRANT_EVERY_BYTES = 2048  # each credit costs the recorder a millisecond or more, so they are few and large
READ_TIMEOUT_S = 0.02
_REGRANT_AFTER_S = 0.15  # credit lost to damage would otherwise never come back
_GIVE_UP_ON_FRAME_S = 0.5
_SIMULATOR_URL = "socket://127.0.0.1:"
_MICROPYTHON_ON_PICO = (0x2E8A, 0x0005)


class DeviceError(PocketEEGError):
    """The recorder refused a command, or could not be reached."""


class LinkLost(DeviceError):
    """The port is gone, or the recorder does not answer on it."""


def find_port() -> str:
    ports = [port.device for port in list_ports.comports() if (port.vid, port.pid) == _MICROPYTHON_ON_PICO]
    if not ports:
        raise LinkLost("no recorder found on USB. Plug it in, or name its port with --port.")
    if len(ports) > 1:
        raise DeviceError(f"there are boards on {' and '.join(sorted(ports))}. Choose one with --port.")
    return ports[0]


def _why_not_opened(error: OSError) -> str:
    """On Windows pyserial gives no errno, only the text of the first error, in which the class's name is English."""
    text = str(error)
    if error.errno == errno.EBUSY or "exclusively lock" in text or "PermissionError(" in text:
        return "another program has it open. Close that program"
    if "FileNotFoundError(" in text:
        return "there is no such port. Check the cable and the name, or leave --port out"
    if _SIMULATOR_URL in text:
        return "no simulator is there. Use the address that `pocketeeg simulate` prints"
    if "could not open port" in text and not error.errno:
        return f"Windows says {text.partition(': ')[2]}. Plug the recorder in anew"
    cause = os.strerror(error.errno) if error.errno else "it is not a serial port"
    return f"{cause}. Check the cable, the name and your permissions"


class Link:
    def __init__(self, port: str) -> None:
        self.port = port
        self.decoder = Decoder()
        self._is_socket = port.startswith(_SIMULATOR_URL)
        open_port = serial.serial_for_url if self._is_socket else serial.Serial
        try:
            self._serial = open_port(port, 115200, timeout=READ_TIMEOUT_S, write_timeout=2, exclusive=True)
        except OSError as error:
            raise LinkLost(f"cannot open {port}: {_why_not_opened(error)}.") from error
        self._heard_s = time.monotonic()
        self._regrant_at_s = 0.0
        self._owed_bytes = WINDOW_BYTES

    def close(self) -> None:
        self._serial.close()

    def send(self, frame: Frame) -> None:
        try:
            self._serial.write(frame.encode())
        except OSError as error:
            raise self._lost() from error

    def receive(self) -> list[Frame]:
        """Whatever has arrived, after a short wait if nothing has."""
        try:
            data = self._serial.read(_GRANT_EVERY_BYTES if self._is_socket else 1)  # a socket says only 0 or 1 waiting
            data += self._serial.read(self._serial.in_waiting)
        except OSError as error:
            raise self._lost() from error
        now_s = time.monotonic()
        if data:
            self._heard_s, self._regrant_at_s = now_s, now_s + _REGRANT_AFTER_S
            self._owed_bytes += len(data)
            if self._owed_bytes >= _GRANT_EVERY_BYTES:
                self._grant(self._owed_bytes)
            return self.decoder.feed(data)
        if now_s >= self._regrant_at_s:
            self._regrant_at_s = now_s + _REGRANT_AFTER_S
            self._grant(WINDOW_BYTES)
        return self.decoder.flush() if now_s - self._heard_s > _GIVE_UP_ON_FRAME_S else []

    def _grant(self, size_bytes: int) -> None:
        self._owed_bytes = 0
        with contextlib.suppress(LinkLost):  # what was just read must still be delivered; the next read reports it
            self.send(Frame(Kind.CREDIT, 0, 0, min(size_bytes, WINDOW_BYTES).to_bytes(2, "little")))

    def _lost(self) -> LinkLost:
        return LinkLost(f"the link on {self.port} was lost. Check the cable.")

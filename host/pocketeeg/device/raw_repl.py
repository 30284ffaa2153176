"""A board's MicroPython prompt, through mpremote, whether or not our firmware is running."""

import contextlib
import io
import struct
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError  # type: ignore[import-untyped]
from mpremote.transport_serial import SerialTransport  # type: ignore[import-untyped]

from pocketeeg.device.device import Device
from pocketeeg.device.frames import Frame, Kind
from pocketeeg.device.link import DeviceError, Link, LinkLost
from pocketeeg.device.study import refuse_if_recording

_PROMPT_WITHIN_S = 1.0
_AFTER_EXIT_TRIES = 5
_RESTART_TRIES = 3
_RESTART_TAKES_S = 1.5
_PROMPT_TRIES = 4
_SILENCE_S = 10
# Firmware that failed leaves the prompt open with its watchdog running. MicroPython has no call that stops one.
_STOP_WATCHDOG = """
import machine, os, sys
if sys.platform == 'rp2':
    machine.mem32[0x400D8000 if 'RP2350' in os.uname().machine else 0x40058000] &= ~(1 << 30)
"""


@contextlib.contextmanager
def raw_repl(port: str) -> Iterator[Any]:
    """Yields mpremote's transport. The board is reset afterwards, so that it runs whatever it then holds."""
    Link(port).close()  # names the cause if the port cannot be opened, which mpremote does not
    try:
        _reach_prompt(port)
        with _opened(port, _SILENCE_S) as board:
            _enter(board)
            try:
                yield board
            except DeviceError:
                _reset(board)
                raise
            _reset(board)
    except TransportExecError as error:
        cause = str(error.error_output).strip().splitlines()[-1]
        raise DeviceError(f"the board says {cause}. Run flash again, or reinstall MicroPython.") from error
    except (TransportError, OSError, struct.error) as error:
        raise LinkLost(f"the link on {port} broke ({error}). Plug the board in anew and run flash again.") from error


@contextlib.contextmanager
def _opened(port: str, timeout_s: float) -> Iterator[Any]:
    board = SerialTransport(port)
    with board.serial:
        board.serial.timeout, board.serial.write_timeout = timeout_s, _SILENCE_S  # mpremote would wait for ever
        yield board


def _reach_prompt(port: str) -> None:
    """Ends with no watchdog running. Firmware that keeps restarting takes the port away, so that gets further tries."""
    for tries_left in reversed(range(_RESTART_TRIES)):
        try:
            # Control characters first: our firmware ignores them, whereas a prompt would act on the bytes of a frame.
            if not _has_prompt(port):
                _exit_firmware(port)
            with _opened(port, _PROMPT_WITHIN_S) as board:
                _enter(board, soft_reset=False)
                board.exec(_STOP_WATCHDOG)
            return
        except (TransportError, OSError, struct.error):
            if not tries_left:
                raise
            time.sleep(_RESTART_TAKES_S)


def _enter(board: Any, soft_reset: bool = True) -> None:
    with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
        board.enter_raw_repl(soft_reset)


def _has_prompt(port: str) -> bool:
    with _opened(port, _PROMPT_WITHIN_S) as board:
        board.serial.write(b"\r\x03")
        time.sleep(0.1)
        board.serial.write(b"\x03\r\x01")  # the first Ctrl-C may only have ended a transfer that was cut short
        return bool(board.serial.read_until(b"raw REPL; CTRL-B").endswith(b"raw REPL; CTRL-B"))


def _exit_firmware(port: str) -> None:
    try:
        with Device(port) as device:
            refuse_if_recording(device)
    except LinkLost:
        if any(_has_prompt(port) for _ in range(_PROMPT_TRIES)):  # restarting firmware has one only part of the time
            return
        raise LinkLost(
            f"neither MicroPython nor the firmware answers on {port}. Install MicroPython, or plug the board in anew."
        ) from None
    for number in range(_AFTER_EXIT_TRIES):
        with contextlib.closing(Link(port)) as link:
            link.send(Frame(Kind.EXIT, 0, number, b""))
            time.sleep(0.2)
        if _has_prompt(port):
            return
    raise DeviceError(f"the firmware on {port} does not give way. Plug the board in anew and run flash again.")


def _reset(board: Any) -> None:
    with contextlib.suppress(TransportError, OSError):  # the port may vanish before the board has answered
        board.exec_raw_no_follow("import time, machine\ntime.sleep_ms(100)\nmachine.reset()")

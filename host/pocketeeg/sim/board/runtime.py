"""The real interpreter's services, taken before the firmware's view of them is replaced."""

import gc
import os
import select
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

IS_MICROPYTHON = sys.implementation.name == "micropython"
if not IS_MICROPYTHON:
    __import__("cpython_shim")

import micropython  # noqa: E402

real_gc: "Any" = gc
real_os: "Any" = os
real_sys: "Any" = sys
real_select: "Any" = select if IS_MICROPYTHON else sys.modules["cpython_shim"].select_module
real_time: "Any" = time if IS_MICROPYTHON else sys.modules["cpython_shim"].time_module
real_micropython: "Any" = micropython


def open_unbuffered(descriptor: int) -> "Any":
    """A stream with MicroPython's `write(buffer, size)`."""
    return open(descriptor, "r+b") if IS_MICROPYTHON else real_sys.modules["cpython_shim"].Stream(descriptor)


class Module:
    """Stands in `sys.modules` for one of the board's modules."""

    def __init__(self, **members: object) -> None:
        for name, member in members.items():
            setattr(self, name, member)


class PowerOff(BaseException):
    """The simulation ends here. Like Reset, it passes through the firmware's `except Exception`."""


class Reset(BaseException):
    """The microcontroller restarts."""


class PowerCut(Reset):
    """Everything but the clock chip loses its power, and gets it back later."""


class Crash(Exception):
    """Stands for a bug in the firmware. Any other exception ends the simulation, loudly."""


class FirmwareBug(BaseException):
    """Carries the traceback of such an exception past the firmware's own handler."""

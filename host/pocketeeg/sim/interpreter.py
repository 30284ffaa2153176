"""Which interpreter runs the firmware."""

import functools
import importlib.util
import os
import platform
import subprocess
import sys
from typing import NamedTuple

from pocketeeg.core.errors import PocketEEGError

CHOICE_VARIABLE = "POCKETEEG_INTERPRETER"
_HEAP = "heapsize=2M"  # holds the models too, and objects are twice the Pico's size
# A build without a native code generator cannot run viper.
_PROBE = "import micropython, sys\n@micropython.viper\ndef f(): pass\nprint(*sys.implementation.version[:2], sep='.')"


class Interpreter(NamedTuple):
    name: str
    command: list[str]


@functools.cache
def micropython() -> Interpreter | None:
    if importlib.util.find_spec("micropython_unix") is None:
        return None
    launcher = "import sys, micropython_unix; sys.exit(micropython_unix.main())"
    command = [sys.executable, "-c", launcher, "-X", _HEAP]
    probe = subprocess.run([*command, "-c", _PROBE], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    return Interpreter(f"MicroPython {probe.stdout.strip()}", command) if probe.returncode == 0 else None


def cpython() -> Interpreter:
    return Interpreter(f"CPython {platform.python_version()}", [sys.executable, "-I", "-B"])


def choose_interpreter() -> Interpreter:
    choice = os.environ.get(CHOICE_VARIABLE, "").lower()
    if choice not in ("", "cpython"):
        raise PocketEEGError(f"{CHOICE_VARIABLE} is {choice!r}. Unset it, or set it to cpython.")
    return cpython() if choice else micropython() or cpython()

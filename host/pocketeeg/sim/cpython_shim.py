"""Just enough of MicroPython for the firmware to run on CPython. Viper becomes plain Python and no heap is locked."""

import builtins
import functools
import io
import os
import select
import shutil
import stat
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any


def _pointer_type(code: str, bits: int) -> type:
    mask = (1 << bits) - 1

    class Pointer:
        """Loads are unsigned and stores truncate, as in viper on a 64-bit port."""

        __slots__ = ("_view",)

        def __init__(self, buffer: Any) -> None:
            self._view = memoryview(buffer).cast("B").cast(code)  # type: ignore[call-overload]

        def __getitem__(self, index: int) -> Any:
            return self._view[index]

        def __setitem__(self, index: int, value: int) -> None:
            self._view[index] = value & mask

    return Pointer


_POINTERS = {"ptr8": _pointer_type("B", 8), "ptr16": _pointer_type("H", 16), "ptr32": _pointer_type("I", 32)}


def _viper(function: Any) -> Callable[..., Any]:
    kinds = [kind if kind in _POINTERS.values() else None for kind in function.__annotations__.values()]

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return function(*[kind(value) if kind else value for kind, value in zip(kinds, arguments, strict=False)])

    return call


class Stream(io.FileIO):
    def __init__(self, file: int | Path, mode: str = "r+") -> None:
        super().__init__(file, mode)

    def write(self, buffer: Any, *span: int) -> int:
        """`span` is nothing, a size, or an offset and a size."""
        start, size = span if len(span) == 2 else (0, span[0] if span else None)
        return super().write(memoryview(buffer)[start:][:size])


class FolderVolume:
    """CPython has no VfsFat, so the card's files go straight to its folder, past the card model."""

    def __init__(self, folder: str) -> None:
        self._top = self._current = Path(folder)

    def statvfs(self, _path: str) -> tuple[int, ...]:
        return 1, 1, 0, shutil.disk_usage(self._top).free

    def ilistdir(self, path: bytes) -> list[tuple[bytes, int]]:
        entries = self._find(path.decode()).iterdir()
        return [(os.fsencode(entry.name), stat.S_IFMT(entry.stat().st_mode)) for entry in entries]

    def chdir(self, path: str) -> None:
        self._current = self._find(path)

    def open(self, path: str, mode: str) -> Stream:
        return Stream(self._find(path), mode)

    def mkdir(self, path: str) -> None:
        self._find(path).mkdir()

    def rmdir(self, path: str) -> None:
        self._find(path).rmdir()

    def remove(self, path: str) -> None:
        self._find(path).unlink()

    def _find(self, path: str) -> Path:
        return self._top / path[1:] if path.startswith("/") else self._current / path


def _poll() -> SimpleNamespace:
    if sys.platform == "win32":
        raise NotImplementedError
    poller = select.poll()
    return SimpleNamespace(register=poller.register, ipoll=poller.poll)


def _nothing(*_arguments: object) -> int:
    return 0


select_module = SimpleNamespace(poll=_poll, POLLIN=0x01, POLLOUT=0x04, POLLHUP=0x10)  # Windows names none
time_module = SimpleNamespace(
    ticks_us=lambda: time.monotonic_ns() // 1000,
    ticks_diff=lambda later, earlier: later - earlier,
    sleep_us=lambda duration_us: time.sleep(duration_us / 1e6),
)
vars(builtins).update(_POINTERS)
vars(sys)["print_exception"] = lambda error, file: traceback.print_exception(error, file=file)
sys.modules["micropython"] = SimpleNamespace(  # type: ignore[assignment]
    const=lambda value: value, viper=_viper, heap_lock=_nothing, heap_unlock=_nothing
)

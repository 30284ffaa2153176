"""Where samples wait until they are asked for. Threads can share each of these."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray


class NamedStore:
    """A user's file, which is open only while it is read."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        with self._path.open("rb", buffering=0) as file:
            yield file


class HeldStore:
    """A temporary file with no name, so that nothing is left behind however the process ends."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.Lock()
        weakref.finalize(self, file.close)

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        with self._lock:
            yield self._file


Store = NamedStore | HeldStore


class Rows:
    """A table of numbers that grows on disk."""

    def __init__(self, width: int) -> None:
        self.count, self._width = 0, width
        self._store = HeldStore(cast(BinaryIO, tempfile.TemporaryFile(buffering=0)))  # noqa: SIM115

    def append(self, rows: FloatArray) -> None:
        data = memoryview(rows.tobytes())
        with self._store.opened() as file:
            file.seek(8 * self._width * self.count)
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError as error:
                where = tempfile.gettempdir()
                raise PocketEEGError(f"cannot write to {where}: {error.strerror}. Set TMPDIR elsewhere.") from error
        self.count += len(rows)

    def read(self, start: int, stop: int) -> FloatArray:
        with self._store.opened() as file:
            file.seek(8 * self._width * start)
            return np.fromfile(file, np.float64, self._width * (min(stop, self.count) - start)).reshape(-1, self._width)

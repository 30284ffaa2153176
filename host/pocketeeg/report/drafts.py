"""Files that grow on disk while the work goes on, and get their names only when they are whole."""

import hashlib
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Self

from pocketeeg.analysis.engine.result import Table
from pocketeeg.report.tsv import format_tsv


class Draft:
    """It lies in the folder of `path` without a name, so nothing is left behind however the process ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _blaming(path):
            self._file = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError):  # what a full disk would not take is no longer wanted
            self._file.close()

    def write(self, text: str) -> None:
        with _blaming(self.path):
            self._file.write(text.encode(errors="replace"))  # a file name may hold bytes that are not text
            self._file.flush()

    def would_change_a_file(self) -> bool:
        if not self.path.exists():
            return False
        self._file.seek(0)
        with self.path.open("rb") as old:
            return hashlib.file_digest(old, "sha256").digest() != hashlib.file_digest(self._file, "sha256").digest()

    def publish(self) -> None:
        self._file.seek(0)
        _copy_atomically(self._file, self.path)


class TableDraft(Draft):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.columns: list[str] = []

    def add(self, rows: Table) -> None:
        self.write(format_tsv(rows, with_header=not self.columns))
        self.columns = list(rows)

    def replace_with(self, rows: Table) -> None:
        self._file.seek(0)
        self._file.truncate()
        self.write(format_tsv(rows))


def write_atomically(path: Path, content: bytes) -> None:
    _copy_atomically(io.BytesIO(content), path)


def _copy_atomically(content: IO[bytes], path: Path) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with _blaming(path):
            with partial.open("wb") as file:
                shutil.copyfileobj(content, file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """So that an error names the file that the user asked for."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error

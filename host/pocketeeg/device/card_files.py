"""Finds the log files on a card, and the frames in them, past sectors that cannot be read."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.frames import Decoder, Frame

SESSION_FOLDER = re.compile(r"rec\d+", re.IGNORECASE)
_SECTOR_BYTES = 512
_CHUNK_BYTES = 1 << 20


@dataclass
class Damage:
    """Bytes of `path` that gave no frame; the range is empty when it is the whole file that is lacking.

    They lie in a gap of `lost_s` that begins `at_s` into their session. Neighbours may share one gap. Both are None
    when nothing tells how much is lost.
    """

    path: Path
    start_byte: int
    stop_byte: int
    cause: str
    at_s: float | None = None
    lost_s: float | None = None


def is_log_file(path: Path) -> bool:
    return path.suffix.lower() == ".peg" and not path.name.startswith(".")


def find_folders(source: Path) -> list[list[Path | Damage]]:
    """For each folder its log files in order, with a Damage wherever the numbering shows that some are missing."""
    if source.is_file():
        return [[source]]
    if not source.is_dir():
        cause = "is neither a folder nor a regular file" if source.exists() else "does not exist"
        raise PocketEEGError(f"{source} {cause}. Name the mounted card, a REC folder, a .PEG file or a card image.")
    folders = sorted((path for path in source.iterdir() if SESSION_FOLDER.match(path.name)), key=_in_order)
    return [_files_in(folder) for folder in [source, *folders] if not folder.is_file()]


def _in_order(path: Path) -> tuple[int, str]:
    number = re.search(r"\d+", path.name)
    return int(number[0]) if number else 0, path.name.lower()


def _files_in(folder: Path) -> list[Path | Damage]:
    try:
        paths = sorted(filter(is_log_file, folder.iterdir()), key=_in_order)
    except OSError as error:
        return [Damage(folder, 0, 0, f"unreadable ({error.strerror})")]
    entries: list[Path | Damage] = []
    expected = 1
    for path in paths:
        if path.stem.isdecimal():
            if (number := int(path.stem)) > expected:
                more = f", up to {number - 1:05}.PEG" if number - 1 > expected else ""
                entries.append(Damage(folder / f"{expected:05}.PEG", 0, 0, "missing" + more))
            expected = number + 1
        entries.append(path)
    return entries


class FrameReader:
    """The frames in a range of a file. A sector that cannot be read counts as zeros, and is noted in `unreadable`."""

    def __init__(self, path: Path, start_byte: int = 0, stop_byte: int | None = None) -> None:
        self.decoder = Decoder()
        self.position = start_byte
        self.unreadable: list[Damage] = []
        self._path, self._start_byte, self._stop_byte = path, start_byte, stop_byte

    def batches(self) -> Iterator[Iterator[tuple[int, Frame]]]:
        """Each frame comes with its offset from `start_byte`."""
        with self._path.open("rb", buffering=0) as file:
            stop_byte = file.seek(0, os.SEEK_END) if self._stop_byte is None else self._stop_byte
            while self.position < stop_byte:
                data = self._read(file, min(_CHUNK_BYTES, stop_byte - self.position))
                if not data:
                    break
                self.position += len(data)
                frames = self.decoder.feed(data)
                yield zip(self.decoder.offsets, frames, strict=True)
        frames = self.decoder.flush()
        yield zip(self.decoder.offsets, frames, strict=True)

    def _read(self, file: BinaryIO, size_bytes: int) -> bytes:
        try:
            file.seek(self.position)
            return file.read(size_bytes)
        except OSError:
            pass
        data = bytearray()
        while len(data) < size_bytes:
            at = self.position + len(data)
            count = min(_SECTOR_BYTES - at % _SECTOR_BYTES, size_bytes - len(data))
            try:
                file.seek(at)
                data += file.read(count).ljust(count, b"\0")
            except OSError as error:
                data += bytes(count)
                if self.unreadable and self.unreadable[-1].stop_byte == at:
                    self.unreadable[-1].stop_byte += count
                else:
                    self.unreadable.append(Damage(self._path, at, at + count, f"unreadable ({error.strerror})"))
        return bytes(data)

"""The card's file system: mounting, proving that it stores, and naming files so that none is ever replaced.

A card may hold anything, so an exception of any kind from its file system is a fault of the card, and never a crash.
"""

import os

import vfs
from machine import SPI, Pin
from micropython import const

from eegfw import pins
from eegfw.fat32 import Fat32
from eegfw.frames import MAX_FRAME_BYTES
from eegfw.partitions import find_volume
from eegfw.sd_card import SdCard
from eegfw.usb_port import collect_garbage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_UNKNOWN = const(0)
READY = const(1)
_MISSING = const(2)
_FULL = const(3)
_NOT_FAT = const(4)
_FAILING = const(5)

_EACCES = const(13)  # FatFs's word for a folder with no room
_EEXIST = const(17)
_ENODEV = const(19)
_ENOSPC = const(28)
_RESERVE_KB = const(256)
_RUN_MARGIN_KB = const(512)
_FOLDER = const(0x4000)
_FILES_PER_FOLDER = const(50)
_LAST_NUMBER = const(99_999)


def read_start(file: "Any", limit_bytes: int) -> bytes:
    """Empty if the heap has no piece that large. `read` allocates all that it is asked for, however short the file."""
    size = min(file.seek(0, 2), limit_bytes)
    file.seek(0)
    try:
        return file.read(size)  # type: ignore[no-any-return]
    except MemoryError:
        return b""


def _number_in(name: bytes, prefix: bytes, suffix: bytes) -> int:
    """The five digits between them; 0 if the name is not of that form."""
    digits = name[len(prefix) : len(prefix) + 5]
    return int(digits) if len(digits) == 5 and digits.isdigit() and name.upper() == prefix + digits + suffix else 0


class Card:
    def __init__(self, keep_up: "Callable[[], object]") -> None:
        miso = Pin(pins.CARD_MISO, Pin.IN, Pin.PULL_UP)
        spi = SPI(
            pins.CARD_SPI, 250_000, polarity=0, phase=0, sck=Pin(pins.CARD_SCK), mosi=Pin(pins.CARD_MOSI), miso=miso
        )
        self._wiring = spi, Pin(pins.CARD_CS, Pin.OUT, value=1), keep_up
        self._driver = SdCard(*self._wiring)
        self._volume: Any = None
        self._file: Any = None
        self._folder = ""
        self._is_mounted = self._folder_is_new = False
        self._file_number = self._remount_at_kb = 0
        self.state = _UNKNOWN
        self.free_kb = 0

    def mount(self) -> bool:
        """Start afresh with whatever is in the slot. With no card, this does not allocate."""
        self.close()
        self._is_mounted = False
        self.free_kb = 0
        if not self._driver.answers():
            self.state = _MISSING
            return False
        try:
            collect_garbage()
            self._driver = driver = SdCard(*self._wiring)
            if not driver.open():
                raise OSError(0)
            driver.first_sector = find_volume(driver)
            layout = Fat32(driver)
            driver.allow_for_table(layout.table_sectors)
            layout.survey()
            self._volume = None  # only now, so that the next can have its 4 kB, whatever the heap is like
            collect_garbage()
            self._volume = vfs.VfsFat(driver)  # type: ignore[arg-type]
            self._is_mounted = True
            free_kb = layout.free_kb
            if free_kb is None:
                cluster_bytes, _, _, free_clusters = self._volume.statvfs("/")[:4]
                free_kb = cluster_bytes * free_clusters // 1024
            if free_kb <= _RESERVE_KB:
                raise OSError(_ENOSPC)
            self.free_kb = free_kb - _RESERVE_KB
            self._remount_at_kb = self.free_kb - layout.run_kb + _RUN_MARGIN_KB if layout.run_kb else 0
        except Exception as error:
            return self._fail(error)
        return True

    def test(self) -> None:
        """Mount, and do what a recording does first. `state` tells how that went."""
        if self.mount() and self.choose_folder(b"") and self.prove() and self._folder_is_new:
            try:
                self._volume.chdir("/")
                self._volume.rmdir(self._folder)
            except Exception as error:
                self._fail(error)

    def read(self, path: str, limit_bytes: int) -> "bytes | None":
        """None if there is no such file on the card as last mounted."""
        try:
            if self._is_mounted:
                with self._volume.open(path, "rb") as file:
                    return read_start(file, limit_bytes)
        except Exception:
            pass
        return None

    def choose_folder(self, study_mark: bytes) -> bool:
        """A new one, unless the last one's first CONFIG holds `study_mark`, or the top folder is full.

        A folder for each of a study's power cuts would make the top folder take seconds to search.
        """
        volume = self._volume
        try:
            number = files = 0
            for entry in volume.ilistdir(b"/"):  # as bytes: FatFs gives a code page, which need not be valid UTF-8
                if entry[1] == _FOLDER:
                    number = max(number, _number_in(entry[0], b"REC", b""))
            self._folder, self._folder_is_new = f"/REC{number:05}", False
            is_same_study = False
            if number:
                for entry in volume.ilistdir(self._folder.encode()):
                    files = max(files, _number_in(entry[0], b"", b".PEG"))
                if study_mark and files < _FILES_PER_FOLDER:
                    is_same_study = study_mark in (self.read(self._folder + "/00001.PEG", MAX_FRAME_BYTES) or b"")
            has_fallback = number > 0
            while not (is_same_study or self._folder_is_new):
                number = number % _LAST_NUMBER + 1
                try:
                    volume.mkdir(f"/REC{number:05}")
                    self._folder, self._folder_is_new, files = f"/REC{number:05}", True, 0
                except OSError as error:
                    if error.errno == _EACCES and has_fallback:
                        break
                    if error.errno != _EEXIST:
                        raise
            volume.chdir(self._folder)  # so that no later file takes a search of the top folder
            self._file_number = files
        except Exception as error:
            return self._fail(error)
        return True

    def prove(self) -> bool:
        """Whether the card stores a file in the chosen folder."""
        try:
            name = f"{self._file_number + 1:05}.TMP"
            pattern = os.urandom(1024)  # whole sectors bypass FatFs's cache, so this comes back from the card itself
            with self._volume.open(name, "wb") as file:
                file.write(pattern)
            with self._volume.open(name, "rb") as file:
                if file.read(len(pattern)) != pattern:
                    raise OSError(0)
            self._volume.remove(name)
        except Exception as error:
            return self._fail(error)
        self.state = READY
        return True

    def begin_file(self) -> bool:
        """Close the log's file, if one is open, and open the folder's next."""
        self.close()
        try:
            self._file_number += 1
            self._file = self._volume.open(f"{self._file_number:05}.PEG", "xb")
        except Exception as error:
            return self._fail(error)
        return True

    def needs_remount(self) -> bool:
        """Whether the free stretch that is being written is nearly used up, and another must be found."""
        return self.free_kb < self._remount_at_kb

    def store(self, buffer: bytearray, start: int, end: int) -> bool:
        """Append from `start` up to `end`, round the buffer's end if need be. True once that is safely on the card."""
        self._driver.begin_job()
        try:
            if end < start:
                self._write(buffer, start, len(buffer))
                start = 0
            self._write(buffer, start, end)
            self._file.flush()
            if self._driver.failed:
                raise OSError(0)
        except Exception as error:
            return self._fail(error)
        return True

    def close(self) -> None:
        file, self._file = self._file, None
        self._driver.begin_job()
        try:
            if file:
                file.close()
        except Exception:
            pass  # all that counted as stored was flushed

    def _write(self, buffer: bytearray, start: int, end: int) -> None:
        if self._file.write(buffer, start, end - start) != end - start:
            raise OSError(_ENOSPC)
        self.free_kb = max(0, self.free_kb - (end // 1024 - start // 1024))

    def _fail(self, error: Exception) -> bool:
        """Returns False, for the caller to return."""
        self.state = _FAILING
        if isinstance(error, OSError) and not self._driver.failed:
            if error.errno == _ENODEV:
                self.state = _NOT_FAT
            elif error.errno in (_ENOSPC, _EACCES):
                self.state = _FULL
        self.free_kb = 0
        self.close()
        return False

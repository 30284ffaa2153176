"""The card slot, the folder that stands for the card's contents, and what a script can do to the card."""

from board import buses
from board.card_image import CardImage
from board.core import NEVER
from board.runtime import IS_MICROPYTHON, Module, real_os, real_sys
from board.sd_model import SdModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTINGS = "settings.json"


class Socket:
    """Between FatFs and a driver. A reset runs no finaliser, so those of the old firmware must reach no card."""

    def __init__(self, slot: "CardSlot", driver: "Any") -> None:
        self._slot, self._resets, self._driver = slot, slot.resets, driver
        self.ioctl = driver.ioctl

    def readblocks(self, sector: int, buffer: bytearray) -> int:
        return self._driver.readblocks(sector, buffer) if self._resets == self._slot.resets else -5

    def writeblocks(self, sector: int, buffer: bytearray) -> int:
        return self._driver.writeblocks(sector, buffer) if self._resets == self._slot.resets else -5


class CardSlot:
    """With a `folder`, the card is formatted, gets the folder's names and settings, and gives back its new files."""

    def __init__(self, setup: "dict[str, Any] | None") -> None:
        self._folder = setup and setup["folder"]
        self._vfs: Any = __import__("vfs") if IS_MICROPYTHON else None
        self.resets = 0
        self._image: CardImage | None = None
        if setup:
            self._image = CardImage(setup["image"], setup["journal"])
            self._card = SdModel(buses.wires[13], self._image, setup["kind"])
            buses.spi_devices[10, 11, 12] = [self._card]
            if self._folder and IS_MICROPYTHON:
                self._format()

    def vfs_module(self) -> Module:
        return Module(VfsFat=self._mount)

    def on_reset(self) -> None:
        self.resets += 1

    def lose_power(self) -> None:
        if self._image:
            self._card.lose_power()

    def close(self) -> None:
        if self._image:
            self._image.close()
        if self._folder and IS_MICROPYTHON:
            self._hand_back()

    def _mount(self, driver: object) -> object:
        if IS_MICROPYTHON:
            return self._vfs.VfsFat(Socket(self, driver))
        return real_sys.modules["cpython_shim"].FolderVolume(self._folder)

    def _format(self) -> None:
        self._vfs.VfsFat.mkfs(self._image)
        volume = self._vfs.VfsFat(self._image)
        for name in real_os.listdir(self._folder):
            if name.lower() == _SETTINGS:
                with open(f"{self._folder}/{name}", "rb") as source, volume.open(name, "wb") as target:
                    target.write(source.read(65536))
            elif name.upper().startswith("REC") and name[3:].isdigit():
                volume.mkdir(name.upper())

    def _hand_back(self) -> None:
        volume, chunk = self._vfs.VfsFat(self._image), bytearray(32768)
        for folder in [entry[0] for entry in volume.ilistdir("/") if entry[1] == 0x4000]:
            for number, entry in enumerate(volume.ilistdir(folder)):
                if not number:
                    real_os.mkdir(f"{self._folder}/{folder}")
                path = f"{folder}/{entry[0]}"
                with volume.open(path, "rb") as source, open(f"{self._folder}/{path}", "wb") as target:
                    while count := source.readinto(chunk):
                        target.write(memoryview(chunk)[:count])

    def do_pull_card(self, _value: None) -> None:
        self._card.present = False

    def do_insert_card(self, _value: None) -> None:
        """Also what a brown-out of the card alone does."""
        self._card.present = True
        self._card.power_cycle()

    def do_stall_card_ms(self, duration_ms: "int | None") -> None:
        """On the next block written. None is for ever."""
        self._card.stall_ns = NEVER if duration_ms is None else duration_ms * 1_000_000

    def do_reject_blocks(self, count: int) -> None:
        self._card.rejections = count

    def do_fail_blocks_quietly(self, count: int) -> None:
        """They are accepted, and only the card's status says that programming failed."""
        self._card.silent_failures = count

    def do_garble_blocks(self, count: int) -> None:
        self._card.garbled_blocks = count

    def do_garble_written_blocks(self, count: int) -> None:
        self._card.garbled_blocks, self._card.garbles_reads = count, False

    def do_card_refuses_crc(self, _value: None) -> None:
        """It rejects CMD59, and sends no valid CRC with its data."""
        self._card.refuses_crc = True

    def do_card_starts_low(self, _value: None) -> None:
        """It holds its output low from power-up until it is reset."""
        self._card.starts_low = True

    def do_card_forgets(self, forgets: bool) -> None:
        self._card.forgets = forgets

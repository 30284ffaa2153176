"""Where on a card its FAT volume lies. Tables: the UEFI specification, sections 5.2 (MBR) and 5.3 (GPT)."""

from struct import unpack_from

from micropython import const

from eegfw.sd_card import SdCard

_SECTOR = const(512)
_MBR_ENTRIES_AT = const(446)
_GPT_GUARD = const(0xEE)
_GPT_ENTRY_BYTES = const(128)
# A Mac puts a small FAT partition for start-up files first, and no computer shows it to its user.
_MBR_START_UP = const(0xEF)
_GPT_START_UP = b"\x28\x73\x2a\xc1"  # the first bytes of its type
_EIO = const(5)


def read_sector(driver: SdCard, sector: int, block: bytearray) -> bytearray:
    if driver.readblocks(sector, block):
        raise OSError(_EIO)
    return block


def find_volume(driver: SdCard) -> int:
    """Its first sector; 0 if there is none, or no partition table. FatFs itself knows no GPT."""
    block = read_sector(driver, 0, bytearray(_SECTOR))
    if _is_fat(block):
        return 0
    entries = [unpack_from("<4xB3xI", block, _MBR_ENTRIES_AT + 16 * number) for number in range(4)]
    starts = [start for kind, start in entries if kind not in (0, _MBR_START_UP)]
    if entries[0][0] == _GPT_GUARD and read_sector(driver, 1, block)[:8] == b"EFI PART":
        read_sector(driver, min(unpack_from("<I", block, 72)[0], driver.sectors - 1), block)
        entries = [unpack_from("<4s28xI", block, at) for at in range(0, _SECTOR, _GPT_ENTRY_BYTES)]
        starts = [start for kind, start in entries if kind != _GPT_START_UP]
    for start in starts:
        if 0 < start < driver.sectors and _is_fat(read_sector(driver, start, block)):
            return int(start)
    return 0


def _is_fat(block: bytearray) -> bool:
    return block[54:57] == b"FAT" or block[82:87] == b"FAT32"

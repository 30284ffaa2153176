"""Free space on a FAT32 card that does not state it. Microsoft's FAT specification, sections 3 and 5.

FatFs would read the whole table, which takes over a minute on a large card, and again to find a free cluster.
"""

from struct import pack_into, unpack_from

from micropython import const

from eegfw.sd_card import SdCard

_SECTOR = const(512)
_ENTRIES_PER_SECTOR = const(128)
_PARTITIONS_AT = const(446)
_SPANS = const(64)
_EIO = const(5)
_UNKNOWN = 0xFFFFFFFF
_INFO_LEAD, _INFO_MIDDLE, _INFO_TRAIL = b"RRaA", b"rrAa", b"\x55\xaa"


class Fat32:
    """`table_sectors` is 0 if the card holds no FAT32 volume. Methods raise OSError when the card fails."""

    def __init__(self, driver: SdCard) -> None:
        self._driver = driver
        self._block = block = bytearray(_SECTOR)
        self._zeros = bytes(_SECTOR)
        self.table_sectors = 0
        self._read(0)
        partitions = [unpack_from("<4xB3xI", block, _PARTITIONS_AT + 16 * number) for number in range(4)]
        for start in [0] + [start for kind, start in partitions if kind and start < driver.sectors]:
            self._read(start)
            if block[54:57] == b"FAT" or block[82:87] == b"FAT32":
                self._describe(start)
                break

    def estimate_free_kb(self) -> "int | None":
        """None if FatFs can tell quickly. Also points FatFs at the longest free stretch."""
        if not self.table_sectors or self._states_free_space():
            return None
        free_sectors = longest = longest_end = length = previous_end = 0
        for start, end in self._free_stretches():
            free_sectors += end - start
            length = end - start + (length if start == previous_end else 0)
            previous_end = end
            if length > longest:
                longest, longest_end = length, end
        if longest and self._info_sector:
            self._suggest_cluster((longest_end - longest) * _ENTRIES_PER_SECTOR)
        return int(free_sectors * _ENTRIES_PER_SECTOR * self._cluster_sectors // 2)

    def _describe(self, start: int) -> None:
        block = self._block
        sector_bytes, self._cluster_sectors, reserved, tables = unpack_from("<HBHB", block, 11)
        volume_sectors, table_sectors = unpack_from("<II", block, 32)
        if block[82:87] != b"FAT32" or sector_bytes != _SECTOR or not self._cluster_sectors:
            return
        self._clusters = (volume_sectors - reserved - tables * table_sectors) // self._cluster_sectors
        self._table_start = start + reserved
        self._info_sector = start + 1 if unpack_from("<H", block, 48)[0] == 1 else 0  # the only place that FatFs looks
        self.table_sectors = max(0, min(table_sectors, self._clusters // _ENTRIES_PER_SECTOR))

    def _states_free_space(self) -> bool:
        if not self._info_sector:
            return False
        block = self._read(self._info_sector)
        is_signed = block[:4] == _INFO_LEAD and block[484:488] == _INFO_MIDDLE and block[510:] == _INFO_TRAIL
        return is_signed and bool(unpack_from("<I", block, 488)[0] <= self._clusters)

    def _free_stretches(self) -> "list[tuple[int, int]]":
        """Of the table's sectors, from a sample. Between two that agree we assume the same; else we find the edge."""
        stretches = []
        last = self.table_sectors - 1
        end_is_free = self._is_free(0)
        for span in range(_SPANS):
            start, end = last * span // _SPANS, last * (span + 1) // _SPANS
            start_is_free, end_is_free = end_is_free, self._is_free(end)
            low, high = start, end
            while start_is_free != end_is_free and high - low > 1:
                middle = (low + high) // 2
                if self._is_free(middle) == start_is_free:
                    low = middle
                else:
                    high = middle
            if start_is_free or end_is_free:
                stretches.append((start if start_is_free else high, end if end_is_free else high))
        return stretches

    def _suggest_cluster(self, cluster: int) -> None:
        block = bytearray(_SECTOR)
        pack_into("<4s480x4sII14x2s", block, 0, _INFO_LEAD, _INFO_MIDDLE, _UNKNOWN, cluster, _INFO_TRAIL)
        if self._driver.writeblocks(self._info_sector, block):
            raise OSError(_EIO)

    def _is_free(self, table_sector: int) -> bool:
        return self._read(self._table_start + table_sector) == self._zeros

    def _read(self, sector: int) -> bytearray:
        if self._driver.readblocks(sector, self._block):
            raise OSError(_EIO)
        return self._block

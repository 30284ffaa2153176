"""Where a FAT32 card has free space, from a sample of its table. Microsoft's FAT specification, sections 3 and 5.

FatFs reads the table in order, at 2.5 ms a sector: for over a minute to count a large card's free space, and for
seconds to get past a few gigabytes of other files.
"""

from struct import pack_into, unpack_from

from micropython import const

from eegfw.partitions import read_sector
from eegfw.sd_card import SdCard

_SECTOR = const(512)
_ENTRIES_PER_SECTOR = const(128)
_SPANS = const(64)
_LEAST_RUN_KB = const(2048)
_EIO = const(5)
_UNKNOWN = 0xFFFFFFFF
_INFO_SECTOR = const(1)  # the only place where FatFs looks for it
_INFO_LEAD, _INFO_MIDDLE, _INFO_TRAIL = b"RRaA", b"rrAa", b"\x55\xaa"


class Fat32:
    """`table_sectors` is 0 if the volume is not FAT32. Methods raise OSError when the card fails."""

    def __init__(self, driver: SdCard) -> None:
        self._driver = driver
        self._block = block = read_sector(driver, 0, bytearray(_SECTOR))
        self._zeros = bytes(_SECTOR)
        self.table_sectors = 0
        self.free_kb: int | None = None  # an estimate, if the card does not state it
        self.run_kb = 0  # how much can be written before FatFs has to search; 0 if unknown
        sector_bytes, cluster_sectors, self._table_start, tables = unpack_from("<HBHB", block, 11)
        volume_sectors, table_sectors, info_sector = unpack_from("<II8xH", block, 32)
        if block[82:87] == b"FAT32" and sector_bytes == _SECTOR and cluster_sectors:
            self._clusters = (volume_sectors - self._table_start - tables * table_sectors) // cluster_sectors
            self._kb_per_table_sector = _ENTRIES_PER_SECTOR * cluster_sectors // 2
            self._has_info = info_sector == _INFO_SECTOR
            self.table_sectors = max(0, min(table_sectors, self._clusters // _ENTRIES_PER_SECTOR))

    def survey(self) -> None:
        """Set `free_kb` and `run_kb`, and point FatFs at a free stretch unless it is at one."""
        if not self.table_sectors:
            return
        free_clusters, last_cluster = self._read_info()
        stretches = self._free_stretches()
        kb_per_sector = self._kb_per_table_sector
        if free_clusters > self._clusters:
            self.free_kb = kb_per_sector * sum(end - start for start, end in stretches)
        following = last_cluster // _ENTRIES_PER_SECTOR + 1
        longest = longest_start = 0
        for start, end in stretches:
            if start <= following and (end - following) * kb_per_sector >= _LEAST_RUN_KB:
                self.run_kb = (end - following) * kb_per_sector
                return
            if end - start > longest:
                longest, longest_start = end - start, start
        if longest and self._has_info:
            self._write_info(free_clusters, longest_start * _ENTRIES_PER_SECTOR)
            self.run_kb = longest * kb_per_sector if longest * kb_per_sector >= _LEAST_RUN_KB else 0

    def _read_info(self) -> "tuple[int, int]":
        """The count of free clusters, and the cluster after which FatFs looks for the next."""
        if self._has_info:
            block = read_sector(self._driver, _INFO_SECTOR, self._block)
            if block[:4] == _INFO_LEAD and block[484:488] == _INFO_MIDDLE and block[510:] == _INFO_TRAIL:
                free_clusters, last_cluster = unpack_from("<II", block, 488)
                return free_clusters, last_cluster if last_cluster <= self._clusters + 1 else 0
        return _UNKNOWN, 0

    def _write_info(self, free_clusters: int, last_cluster: int) -> None:
        block = bytearray(_SECTOR)
        pack_into("<4s480x4sII14x2s", block, 0, _INFO_LEAD, _INFO_MIDDLE, free_clusters, last_cluster, _INFO_TRAIL)
        if self._driver.writeblocks(_INFO_SECTOR, block):
            raise OSError(_EIO)

    def _free_stretches(self) -> "list[tuple[int, int]]":
        """Of the table's sectors, from a sample. Between two that agree we assume the same; else we find the edge."""
        stretches: list[tuple[int, int]] = []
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
            if start_is_free and stretches:
                start = stretches.pop()[0]
            if start_is_free or end_is_free:
                stretches.append((start if start_is_free else high, end if end_is_free else high))
        return stretches

    def _is_free(self, table_sector: int) -> bool:
        return read_sector(self._driver, self._table_start + table_sector, self._block) == self._zeros

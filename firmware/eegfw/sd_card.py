"""An SD card in SPI mode, as a block device. SD Physical Layer Simplified Specification, chapter 7.

Nothing here allocates after `open`. Every wait is bounded. `keep_up` is called between sectors, for what cannot wait
until the file system returns. It is called from the outermost methods only, as the stack is deep by then.
"""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

import micropython
from machine import SPI, Pin
from micropython import const, heap_lock, heap_unlock

from eegfw.frames import copy_bytes

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from eegfw.viper import ptr8

_SECTOR = const(512)
_IDENTIFY_HZ = const(250_000)
_TRANSFER_HZ = const(12_000_000)
_POWER_UP_MS = const(1500)  # the specification allows 1000
_READ_MS = const(200)  # 100
_BUSY_MS = const(800)  # 500
_JOB_MS = const(60_000)  # a damaged FAT can lead the file system round in circles
_TABLE_SECTOR_MS = const(5)  # a search for a free cluster may have to read the whole table
_MAY_PROGRAM_MS = const(10_000)  # after a write; a card that is busy for longer has hung
_TRIES = const(3)
_EIO = const(-5)

_GO_IDLE = const(0)
_SEND_IF_COND = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_SET_BLOCKLEN = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_WRITE_BLOCKS = const(25)
_SEND_OP_COND = const(41)
_APP_COMMAND = const(55)
_READ_OCR = const(58)
_CRC_ON_OFF = const(59)

_IDLE = const(0x01)
_ILLEGAL = const(0x04)
_SILENT = const(0xFF)
_START = const(0xFE)
_START_OF_MANY = const(0xFC)
_STOP = const(0xFD)
_ACCEPTED = const(0x05)


@micropython.viper
def crc16(data: ptr8, count: int) -> int:
    crc = 0
    for at in range(count):
        mixed = crc >> 8 ^ data[at]
        mixed ^= mixed >> 4
        crc = (crc << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed) & 0xFFFF
    return crc


@micropython.viper
def seal_command(packet: ptr8, command: int, argument: int, shift: int) -> int:
    """The shift is done here because a 2 GB card's byte addresses would allocate."""
    packet[0] = 0x40 | command
    crc = 0
    for at in range(5):
        if at:
            packet[at] = (argument << shift) >> (32 - 8 * at)
        crc ^= packet[at]
        for _ in range(8):
            crc = (crc << 1 ^ (0x12 if crc & 0x80 else 0)) & 0xFF
    packet[5] = crc | 1
    return crc


class SdCard:
    """Serves one mount. After a failure it refuses everything, so stale FAT sectors can never reach a card."""

    def __init__(self, spi: SPI, select: Pin, keep_up: "Callable[[], object]") -> None:
        self._spi, self._select, self._keep_up = spi, select, keep_up
        self._byte = bytearray(1)
        self._word = bytearray(4)
        self._packet = bytearray(6)
        self._block = bytearray(_SECTOR + 2)
        self.sectors = self._address_shift = self._deadline_ms = 0
        self.first_sector = 0  # on the card, of the part that `readblocks` and `writeblocks` count in
        self._wrote_ms: int | None = None
        self._sends_crc = True
        self._job_ms = _JOB_MS
        self.failed = True

    def answers(self) -> bool:
        """Reset whatever is in the slot; True if that is a card. One that is still programming is left alone."""
        self.failed = True
        self._spi.init(baudrate=_IDENTIFY_HZ)
        self._select(1)
        for _ in range(3):
            self._spi.readinto(self._word, 0xFF)  # a card wants 74 clocks to wake
        for attempt in range(_TRIES):
            self._select(0)
            if attempt == 1:  # a reset may have left it inside a write: spoil that block and end the run
                self._spi.readinto(self._block, 0xFF)
                self._spi.readinto(self._word, 0xFF)
                self._wait_until_ready()
                self._stop_run()
                self._wait_until_ready()
            self._keep_up()
            is_ready = self._exchange(0xFF) == 0xFF
            if is_ready:  # it has finished, or left the slot
                self._wrote_ms = None
            is_idle = (is_ready or self._has_had_time()) and self._command(_GO_IDLE, 0) == _IDLE
            self._release()
            if is_idle or not is_ready:
                return is_idle
        return False

    def open(self) -> bool:
        self.failed = not (self.answers() and self._identify())
        self._release()
        self._spi.init(baudrate=_TRANSFER_HZ)
        self.begin_job()
        return not self.failed

    def allow_for_table(self, table_sectors: int) -> None:
        self._job_ms = _JOB_MS + _TABLE_SECTOR_MS * table_sectors
        self.begin_job()

    def begin_job(self) -> None:
        self._deadline_ms = ticks_add(ticks_ms(), self._job_ms)

    def readblocks(self, sector: int, buffer: bytearray) -> int:
        sector += self.first_sector
        heap_lock()  # which makes calls quicker, as in the recorder's main loop
        try:
            for done in range(len(buffer) // _SECTOR):
                self._keep_up()
                tries = 0
                while self._may_try(tries) and not self._read(_READ_BLOCK, sector + done, self._block):
                    tries += 1
                if self.failed:
                    return _EIO
                copy_bytes(buffer, done * _SECTOR, self._block, 0, _SECTOR)
        finally:
            heap_unlock()
        return 0

    def writeblocks(self, sector: int, buffer: bytearray) -> int:
        sector += self.first_sector
        heap_lock()
        try:
            count = len(buffer) // _SECTOR
            tries = 0
            while self._may_try(tries):
                self._keep_up()
                is_begun = good = self._begin_write(sector, count)
                for done in range(count):
                    good = good and self._send_block(_START_OF_MANY if count > 1 else _START, buffer, done * _SECTOR)
                    self._keep_up()
                if self._end_write(is_begun and count > 1) and good:
                    return 0
                tries += 1
        finally:
            heap_unlock()
        return _EIO

    def ioctl(self, operation: int, _argument: int) -> int:
        return self.sectors - self.first_sector if operation == 4 else _SECTOR if operation == 5 else 0

    def _has_had_time(self) -> bool:
        """Whether a card that holds the line low can no longer be programming.

        A reset would end that, and may destroy its format (section 7.2.4). Yet some cards hold the line low from
        power-up until they are reset.
        """
        if self._wrote_ms is None:  # the firmware may have written just before a restart
            self._wait_until_ready()
            return True
        return not 0 <= ticks_diff(ticks_ms(), self._wrote_ms) < _MAY_PROGRAM_MS

    def _may_try(self, tries: int) -> bool:
        if not self.failed:
            self.failed = tries == _TRIES or ticks_diff(ticks_ms(), self._deadline_ms) > 0
        return not self.failed

    def _identify(self) -> bool:
        self._select(0)
        checks_crc = self._command(_CRC_ON_OFF, 1) == _IDLE  # some cards refuse this, at least until they are ready
        is_version_2 = self._command(_SEND_IF_COND, 0x1AA) != _IDLE | _ILLEGAL
        if is_version_2 and self._read_word()[2:] != b"\x01\xaa":
            return False
        started_ms = ticks_ms()
        while self._command(_APP_COMMAND, 0) > _IDLE or self._command(_SEND_OP_COND, int(is_version_2), 30):
            self._keep_up()
            if not self._pause(started_ms, _POWER_UP_MS):
                return False
        if self._command(_READ_OCR, 0) > _IDLE:
            return False
        counts_sectors = self._read_word()[0] & 0x40 and is_version_2
        self._address_shift = 0 if counts_sectors else 9
        checks_crc = checks_crc or self._command(_CRC_ON_OFF, 1) == 0
        csd = bytearray(18)
        self._sends_crc = checks_crc
        if self._command(_SET_BLOCKLEN, _SECTOR) or not self._read(_SEND_CSD, 0, csd):
            return False
        self._sends_crc = crc16(csd, len(csd)) == 0  # a card that checks none need not send any
        if csd[0] >> 6:
            self.sectors = ((csd[7] & 0x3F) << 16 | csd[8] << 8 | csd[9]) + 1 << 10
        else:
            size = (csd[6] & 3) << 10 | csd[7] << 2 | csd[8] >> 6
            self.sectors = size + 1 << ((csd[9] & 3) << 1 | csd[10] >> 7) + 2 + (csd[5] & 15) - 9
        return True

    def _read(self, command: int, sector: int, block: bytearray) -> bool:
        self._select(0)
        token = _SILENT
        if self._command(command, sector, self._address_shift) == 0:
            started_ms = ticks_ms()
            token = self._exchange(0xFF)
            while token == _SILENT and self._pause(started_ms, _READ_MS):
                token = self._exchange(0xFF)
        if token == _START:
            self._spi.readinto(block, 0xFF)
        self._release()
        # The CRC of anything followed by its own CRC is 0.
        return token == _START and not (self._sends_crc and crc16(block, len(block)))

    def _begin_write(self, sector: int, count: int) -> bool:
        self._select(0)
        self._wrote_ms = ticks_ms()
        return self._command(_WRITE_BLOCKS if count > 1 else _WRITE_BLOCK, sector, self._address_shift) == 0

    def _end_write(self, is_run: bool) -> bool:
        if is_run and not self.failed:
            self._stop_run()
        # Some errors show only after programming, in the status.
        good = not self.failed and self._command(_SEND_STATUS, 0) | self._exchange(0xFF) == 0
        self._release()
        return good

    def _send_block(self, token: int, buffer: bytearray, at: int) -> bool:
        block = self._block
        copy_bytes(block, 0, buffer, at, _SECTOR)
        crc = crc16(block, _SECTOR)
        block[_SECTOR] = crc >> 8
        block[_SECTOR + 1] = crc & 0xFF
        self._exchange(0xFF)
        self._exchange(token)
        self._spi.write(block)
        accepted = self._exchange(0xFF) & 0x1F == _ACCEPTED
        return self._wait_until_ready() and accepted

    def _stop_run(self) -> None:
        self._exchange(_STOP)
        self._exchange(0xFF)  # busy begins a byte later

    def _command(self, command: int, argument: int, shift: int = 0) -> int:
        reply = _SILENT
        if command == _GO_IDLE or self._wait_until_ready():
            seal_command(self._packet, command, argument, shift)
            self._spi.write(self._packet)
            for _ in range(9):
                reply = self._exchange(0xFF)
                if reply < 0x80:
                    break
        return reply

    def _wait_until_ready(self) -> bool:
        started_ms = ticks_ms()
        while self._exchange(0xFF) != 0xFF:
            if not self._pause(started_ms, _BUSY_MS):
                self.failed = True
                return False
        return True

    def _pause(self, started_ms: int, limit_ms: int) -> bool:
        waited_ms = ticks_diff(ticks_ms(), started_ms)
        if waited_ms:  # most waits are over within a millisecond, and a sleep would cost more than it saved
            sleep_ms(1 if waited_ms < 10 else 5)
        return waited_ms <= limit_ms

    def _exchange(self, byte: int) -> int:
        self._spi.readinto(self._byte, byte)
        return self._byte[0]

    def _read_word(self) -> bytearray:
        self._spi.readinto(self._word, 0xFF)
        return self._word

    def _release(self) -> None:
        self._select(1)
        self._exchange(0xFF)  # a card lets go of its output one clock after it is deselected

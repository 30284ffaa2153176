"""An SD card at its SPI pins (SD Physical Layer Simplified Specification, chapter 7), with its faults on demand."""

from array import array

import micropython
from board.buses import SPI, SpiDevice, Wire, copy, fill_buffer
from board.card_image import SECTOR_BYTES, CardImage
from board.core import NEVER, core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from eegfw.viper import ptr8, ptr32

_POWER_UP_NS = 120_000_000
_ACCESS_NS = 150_000
_PROGRAM_NS = 150_000
_COMMIT_NS = 1_500_000
_BLOCK_BYTES = SECTOR_BYTES + 2
_ILLEGAL, _BAD_CRC, _BAD_ADDRESS, _BAD_PARAMETER = 0x04, 0x08, 0x20, 0x40


def _crc_table(polynomial: int, bits: int) -> "array[int]":
    table = array("I", [0] * 256)
    for byte in range(256):
        crc = byte << bits - 8
        for _ in range(8):
            crc = (crc << 1 ^ (polynomial if crc >> bits - 1 else 0)) & (1 << bits) - 1
        table[byte] = crc
    return table


_CRC7, _CRC16 = _crc_table(0x09 << 1, 8), _crc_table(0x1021, 16)


@micropython.viper
def _crc(data: ptr8, count: int, table: ptr32, bits: int) -> int:
    crc = 0
    for at in range(count):
        crc = (crc << 8 & (1 << bits) - 1) ^ table[crc >> (bits - 8) ^ data[at]]
    return crc


class SdModel(SpiDevice):
    """`kind` is "v1" or "sdsc", which address bytes, or "sdhc" or "sdxc", which address sectors."""

    def __init__(self, select: Wire, image: CardImage, kind: str) -> None:
        self.select, self.image, self._kind = select, image, kind
        self.present = True
        self.stall_ns = self.rejections = self.silent_failures = self.garbled_blocks = 0
        self.forgets = self.refuses_crc = self.starts_low = False
        self.garbles_reads = True
        self._packet, self._block = bytearray(6), bytearray(_BLOCK_BYTES)
        self._reply, self._replaced = bytearray(8), bytearray(SECTOR_BYTES)
        self._busy_until_ns = 0
        self._written_sector = -1
        self._csd = bytearray(self._describe().to_bytes(16, "big"))
        self.power_cycle()

    def power_cycle(self) -> None:
        self._in_spi_mode = False
        self._wake_bytes = self._busy_until_ns = self._packet_at = 0
        self._reply_at = self._reply_end = self._send_at = self._send_end = self._data_ns = 0
        self._token = self._error = 0  # the token that may start a block, while a write is under way
        self._received = -1
        self._go_idle()

    def lose_power(self) -> None:
        """A sector that is being programmed keeps its old second half."""
        if core.now_ns < self._busy_until_ns and self._written_sector >= 0:
            written = bytearray(SECTOR_BYTES)
            self.image.read(self._written_sector, written)
            copy(self._replaced, 0, written, 0, SECTOR_BYTES // 2)
            self.image.write(self._written_sector, self._replaced)
        self.power_cycle()

    def _go_idle(self) -> None:
        self._ready = self._checks_crc = self._asked_voltage = self._after_app_command = False
        self._ready_ns = NEVER
        self._sector = 0

    def clocked_deselected(self, count: int) -> None:
        self._wake_bytes += count

    def transfer(self, bus: SPI, sent: "Any", fill: int, received: "Any", count: int) -> None:
        if not self.present or (bus.baudrate > 400_000 and not self._in_spi_mode):  # no driver can foresee a brown-out
            fill_buffer(received, 0xFF)
        elif bus.mode or bus.baudrate > (25_000_000 if self._ready else 400_000):
            core.violation("SD: SPI must be mode 0, at 400 kHz or less until the card is ready and then 25 MHz")
            fill_buffer(received, 0xFF)
        elif count == _BLOCK_BYTES and self._received == 0 and received is None:
            copy(self._block, 0, sent, 0, count)
            self._take_block()
        elif count == self._send_end and self._send_at == 1 and sent is None and fill == 0xFF:
            copy(received, 0, self._block, 0, count)
            self._send_end = 0
        else:
            for at in range(count):
                answer = self._exchange(fill if sent is None else sent[at])
                if received is not None:
                    received[at] = answer

    def foresee(self) -> "bytes | bytearray":
        if self.present and self._received >= 0:
            return b"\xff" * (_BLOCK_BYTES - self._received)
        return self._block[self._send_at - 1 : self._send_end] if self.present and self._send_at else b""

    def _exchange(self, byte: int) -> int:
        if self._received >= 0:
            self._block[self._received] = byte
            self._received += 1
            if self._received == _BLOCK_BYTES:
                self._take_block()
        elif self._reply_at < self._reply_end:
            self._reply_at += 1
            return self._reply[self._reply_at - 1]
        elif core.now_ns < self._busy_until_ns:
            if byte == 0x40 and self._busy_until_ns != NEVER:
                core.violation("SD: CMD0 while the card was programming")
            return 0  # and whatever was sent goes unheard
        elif self._send_end and byte == 0xFF:
            return self._send()
        elif self._token:
            self._await_token(byte)
        elif self._packet_at or byte & 0xC0 == 0x40:
            self._packet[self._packet_at] = byte
            self._packet_at = (self._packet_at + 1) % 6
            self._send_end = 0
            if not self._packet_at:
                self._take_command()
        return 0 if self.starts_low and not self._in_spi_mode else 0xFF

    def _send(self) -> int:
        if core.now_ns < self._data_ns:
            return 0xFF
        self._send_at += 1
        if self._send_at > self._send_end:
            self._send_end = 0
        return 0xFE if self._send_at == 1 else self._block[self._send_at - 2]

    def _await_token(self, byte: int) -> None:
        if byte == self._token:
            self._received = 0
        elif byte == 0xFD and self._token == 0xFC:
            self._token = 0
            self._answer(0xFF)
            self._reply_at = 1
            self._busy_until_ns = core.now_ns + _COMMIT_NS

    def _take_block(self) -> None:
        self._received = -1
        if self.garbled_blocks:
            self.garbled_blocks -= 1
            self._block[100] ^= 0x10
        response, self._written_sector = 0xE5, -1
        if self._checks_crc and _crc(self._block, _BLOCK_BYTES, _CRC16, 16):
            response = 0xEB
        elif self.rejections or self._sector >= self.image.sectors:
            self.rejections = max(0, self.rejections - 1)
            response = 0xED
        elif self.silent_failures:
            self.silent_failures -= 1
            self._error = 0x10
        elif not self.forgets:
            self._written_sector = self._sector
            self.image.read(self._sector, self._replaced)
            self.image.write(self._sector, self._block)
        self._sector += 1
        self._answer(response)
        self._reply_at = 1
        busy_ns, self.stall_ns = max(self.stall_ns, _PROGRAM_NS if self._token == 0xFC else _COMMIT_NS), 0
        self._busy_until_ns = min(core.now_ns + busy_ns, NEVER)
        if self._token == 0xFE:
            self._token = 0

    def _take_command(self) -> None:
        packet = self._packet
        command, argument = packet[0] & 0x3F, packet[1] << 24 | packet[2] << 16 | packet[3] << 8 | packet[4]
        crc_is_right = _crc(packet, 5, _CRC7, 8) | 1 == packet[5]
        after_app_command, self._after_app_command = self._after_app_command, command == 55
        if not self._in_spi_mode and not (command == 0 and crc_is_right and self._wake_bytes >= 10):
            return
        if command == 0:
            self._in_spi_mode = True
            self._go_idle()
        idle = int(not self._ready)
        if not crc_is_right and (self._checks_crc or command == 8):
            self._answer(idle | _BAD_CRC)
        elif command == 59 and self.refuses_crc:
            self._answer(idle | _ILLEGAL)
        elif command in (0, 55, 59):
            self._checks_crc = bool(argument & 1) if command == 59 else self._checks_crc
            self._answer(idle)
        elif command == 8 and self._kind != "v1":
            self._asked_voltage = True
            self._answer(idle, argument & 0xFFF, 4)
        elif command == 41 and after_app_command:
            self._ready_ns = min(self._ready_ns, core.now_ns + _POWER_UP_NS)
            host_suits = self._counts_bytes() or (self._asked_voltage and argument & 1 << 30 != 0)
            self._ready = host_suits and core.now_ns >= self._ready_ns
            self._answer(int(not self._ready))
        elif command == 58:
            self._answer(idle, 0xFF8000 | (0 if idle else 0x80 if self._counts_bytes() else 0xC0) << 24, 4)
        elif idle or command not in (9, 13, 16, 17, 24, 25):
            self._answer(idle | _ILLEGAL)
        else:
            self._transfer_command(command, argument)

    def _transfer_command(self, command: int, argument: int) -> None:
        self._sector = argument // SECTOR_BYTES if self._counts_bytes() else argument
        self._answer(0)
        if command == 13:
            self._answer(0, self._error, 1)
            self._error = 0
        elif command == 16:
            self._answer(0 if argument == SECTOR_BYTES else _BAD_PARAMETER)
        elif command == 9:
            copy(self._block, 0, self._csd, 0, 16)
            self._offer(16)
        elif self._counts_bytes() and argument % SECTOR_BYTES:
            self._answer(_BAD_ADDRESS)
        elif self._sector >= self.image.sectors:
            self._answer(_BAD_PARAMETER)
        elif command == 17:
            self.image.read(self._sector, self._block)
            self._offer(SECTOR_BYTES)
        else:
            self._token = 0xFE if command == 24 else 0xFC

    def _offer(self, count: int) -> None:
        crc = 0 if self.refuses_crc else _crc(self._block, count, _CRC16, 16)
        self._block[count], self._block[count + 1] = crc >> 8, crc & 0xFF
        if self.garbled_blocks and self.garbles_reads and count == SECTOR_BYTES:
            self.garbled_blocks -= 1
            self._block[28] ^= 0x10
        self._send_at, self._send_end, self._data_ns = 0, count + 2, core.now_ns + _ACCESS_NS

    def _answer(self, first: int, rest: int = 0, rest_bytes: int = 0) -> None:
        self._reply[0], self._reply[1] = 0xFF, first
        for at in range(rest_bytes):
            self._reply[2 + at] = rest >> 8 * (rest_bytes - 1 - at) & 0xFF
        self._reply_at, self._reply_end = 0, 2 + rest_bytes

    def _counts_bytes(self) -> bool:
        return self._kind in ("v1", "sdsc")

    def _describe(self) -> int:
        """The fields of the CSD register that give the size."""
        if not self._counts_bytes():
            return 1 << 126 | 9 << 80 | self.image.sectors // 1024 - 1 << 48
        length_bits = 10 if self.image.sectors > 1 << 21 else 9
        return length_bits << 80 | (self.image.sectors >> length_bits) - 1 << 62 | 7 << 47

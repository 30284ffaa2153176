"""An ADS1299 at its pins: power-up, commands, registers and data-ready timing (SBAS499C, sections 7.6, 9.4-9.6).

Where silicon would misbehave without a trace, the model misbehaves too and reports a violation.
"""

from board.ads1299_analog import Channels
from board.buses import SPI, SpiDevice, Wire, copy, fill_buffer
from board.core import NEVER, Timed, core
from board.inputs import Inputs
from board.negative_inputs import NegativeInputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_CLOCK_NS = 488
_POWER_ON_NS = 128_000_000
_VCAP1_NS = 2_922_000_000  # to 1.1 V of 1.2, through 9.8 kOhm into the circuit's 100 uF at its tolerance of +20%
_REFERENCE_NS = 150_000_000
_DATA_BYTES = 27

_RESET_VALUES = bytes([0x3E, 0x96, 0xC0, 0x60, 0] + [0x61] * 8 + [0] * 7 + [0x0F, 0, 0, 0])
_READ_ONLY = (0x00, 0x12, 0x13)
# Address: which bits are reserved, and what must be written to them.
_RESERVED = {
    0x01: (0x98, 0x90),
    0x02: (0xE8, 0xC0),
    0x03: (0x60, 0x60),
    0x04: (0x10, 0),
    0x15: (0xDF, 0),
    0x16: (0xFF, 0),
    0x17: (0xF5, 0),
}


class Ads1299Model(SpiDevice, Timed):
    def __init__(
        self,
        select: Wire,
        start: Wire,
        reset: Wire,
        power: Wire,
        inputs: Inputs,
        negatives: NegativeInputs,
        first_input: int,
        seed: int,
    ) -> None:
        self.select = select
        self.ready = Wire(1)
        self.channels = Channels(seed, inputs.electrode_ohm, negatives, first_input)
        self.on_conversion: Callable[[], None] | None = None
        self.clock_error_ppm = 0
        self.present = self.converts = True
        self.stuck_register = -1
        self.garbled_conversions = 0
        self._start, self._reset = start, reset
        self._inputs, self._first_input = inputs, first_input
        self._data = bytearray(_DATA_BYTES)
        self._registers = bytearray(len(_RESET_VALUES))
        negatives.chip_registers.append(self._registers)
        self._powered_ns = NEVER
        self._opcode = self._data_at = 0
        self._reset_fell_ns = self._last_clock_ns = self._deselected_ns = -NEVER
        self._count = 0
        self.lose_settings()
        self._was_reset = False
        select.listeners.append(self._on_select)
        start.listeners.append(self._on_start)
        reset.listeners.append(self._on_reset)
        power.listeners.append(self._on_power)
        core.attach(self)

    def lose_settings(self) -> None:
        """What a reset does, asked for or not."""
        for address in range(len(_RESET_VALUES)):
            self._registers[address] = _RESET_VALUES[address]
        self._streaming = self._changed = self._was_reset = True
        self._standby = self._started_by_command = False
        self._reference_ns = NEVER
        self._busy_until_ns = core.now_ns + 18 * _CLOCK_NS
        self._end_transaction()

    def bias_leads(self, side: int) -> int:
        """The mask of the channels whose P (0) or N (1) side the bias amplifier senses."""
        return self._registers[0x0D + side]

    def fire(self) -> None:
        period_ns = self._period_ns()
        core.schedule(self, core.now_ns + period_ns)
        if not (self.present and self.converts):
            return
        if core.now_ns - self._reference_ns < _REFERENCE_NS and self._reference_ns != NEVER:
            core.violation("ADS1299: converting before the reference has settled")
        at = self._inputs.seek(core.now_ns, period_ns) + self._first_input
        self.channels.convert(self._registers, self._changed, self._count, self._inputs.block_nv, at, self._data)
        self._changed = False
        self._count += 1
        self._data[0] = 0xC0 | self._registers[0x12] >> 4
        self._data[1] = self._registers[0x12] << 4 & 0xF0 | self._registers[0x13] >> 4
        self._data[2] = self._registers[0x13] << 4 & 0xF0
        if not self._streaming:
            core.violation("ADS1299: a conversion came outside RDATAC mode, and was never offered")
        if self.garbled_conversions:
            self.garbled_conversions -= 1
            fill_buffer(self._data, 0x60)
        if self.on_conversion:
            self.on_conversion()
        self.ready.drive(1)
        self.ready.drive(0)

    def transfer(self, bus: SPI, sent: "Any", fill: int, received: "Any", count: int) -> None:
        since_last_byte_ns = core.now_ns - self._last_clock_ns + bus.byte_ns
        self._last_clock_ns = core.now_ns + count * bus.byte_ns
        if not (self.present and self._was_reset and self._reset.level):
            fill_buffer(received, 0)
        elif bus.mode != 1 or bus.baudrate > 20_000_000:
            core.violation("ADS1299: SPI must be mode 1, at 20 MHz or less")
            fill_buffer(received, 0x7C)
        elif core.now_ns < self._busy_until_ns:
            core.violation("ADS1299: addressed within 18 clocks of a reset")
            fill_buffer(received, 0)
        elif self._streaming and sent is None and not fill and count == _DATA_BYTES and not self._data_at:
            copy(received, 0, self._data, 0, _DATA_BYTES)
            self._data_at = _DATA_BYTES
            if self._last_clock_ns + 4 * _CLOCK_NS > self.due_ns:
                core.violation("ADS1299: a read ran into the next conversion")
                received[-1] ^= 0x55
        else:
            for at in range(count):
                if self._opcode and (bus.byte_ns if at else since_last_byte_ns) < 4 * _CLOCK_NS:
                    core.violation("ADS1299: command bytes less than 4 clocks apart")
                    self._end_transaction()
                answer = self._exchange(fill if sent is None else sent[at])
                if received is not None:
                    received[at] = answer

    def foresee(self) -> "bytes | bytearray":
        is_reading = self.present and self._was_reset and self._streaming and self._data_at
        return self._data[self._data_at :] if is_reading else b""

    def _exchange(self, byte: int) -> int:
        if self._opcode:
            return self._register_access(byte)
        answer = 0
        if (self._streaming or self._data_requested) and self._data_at < _DATA_BYTES:
            answer = self._data[self._data_at]
            self._data_at += 1
        if byte:
            self._command(byte)
        return answer

    def _command(self, byte: int) -> None:
        if byte == 0x02:
            self._standby = False
            self._restart_conversions()
        elif self._standby:
            core.violation("ADS1299: only WAKEUP is allowed in standby")
        elif byte == 0x11:
            self._streaming = False
        elif byte >= 0x20 and self._streaming:
            core.violation("ADS1299: registers cannot be reached in RDATAC mode")
        elif 0x20 <= byte < 0x60:
            self._opcode, self._address, self._remaining = byte & 0x60, byte & 0x1F, -1
        elif byte == 0x10:
            self._streaming = True
        elif byte == 0x12:
            self._data_requested, self._data_at = True, 0
        elif byte in (0x04, 0x06, 0x08, 0x0A):
            if byte == 0x06:
                self.lose_settings()
            self._standby = byte == 0x04
            self._started_by_command = byte == 0x08
            self._restart_conversions()
        else:
            core.violation("ADS1299: unknown command")

    def _register_access(self, byte: int) -> int:
        if self._remaining < 0:
            self._remaining = (byte & 0x1F) + 1
            return 0
        answer = 0
        if self._address >= len(self._registers):
            core.violation("ADS1299: no such register")
        elif self._opcode == 0x20:
            answer = self._registers[self._address]
        elif self._address not in _READ_ONLY and self._address != self.stuck_register:
            self._write(self._address, byte)
        self._address += 1
        self._remaining -= 1
        if not self._remaining:
            self._opcode = 0
        return answer

    def _write(self, address: int, value: int) -> None:
        mask, required = _RESERVED.get(address, (0, 0))
        invalid = (address == 0x01 and value & 7 == 7) or (0x05 <= address <= 0x0C and value & 0x70 == 0x70)
        if value & mask != required or invalid:
            core.violation("ADS1299: a reserved value was written")
        if address == 0x04 and value & 0x08:
            core.violation("ADS1299: a microamp lead-off current was chosen")
        if address == 0x03:
            if (value ^ self._registers[address]) & 0x80:
                self._reference_ns = core.now_ns if value & 0x80 else NEVER
            value |= 0x01  # BIAS_STAT is read-only
        self._registers[address] = value
        self._changed = True
        if address == 0x01:
            self._restart_conversions()

    def _period_ns(self) -> int:
        return (62_500 << (self._registers[0x01] & 7)) * 1_000_000 // (1_000_000 + self.clock_error_ppm)

    def _restart_conversions(self) -> None:
        running = (self._start.level or self._started_by_command) and self._was_reset and not self._standby
        self._count = 0
        core.schedule(self, core.now_ns + 4 * self._period_ns() + 9 * _CLOCK_NS if running else NEVER)

    def _end_transaction(self) -> None:
        self._opcode = self._data_at = 0
        self._data_requested = False

    def _on_select(self, level: int) -> None:
        if level:
            if core.now_ns - self._last_clock_ns < 4 * _CLOCK_NS:
                core.violation("ADS1299: CS rose within 4 clocks of the last SCLK")
            self._deselected_ns = core.now_ns
            self._end_transaction()
        elif core.now_ns - self._deselected_ns < 2 * _CLOCK_NS:
            core.violation("ADS1299: CS was high for under 2 clocks")

    def _on_start(self, level: int) -> None:
        if level:
            self._inputs.rewind()
        self._restart_conversions()

    def _on_reset(self, level: int) -> None:
        if not level:
            self._reset_fell_ns = core.now_ns
        elif core.now_ns - self._reset_fell_ns < 2 * _CLOCK_NS:
            core.violation("ADS1299: the reset pulse was under 2 clocks")
        elif self._powered_ns != NEVER:
            if core.now_ns - self._powered_ns < _POWER_ON_NS:
                core.violation("ADS1299: reset within the power-on wait")
            elif core.now_ns - self._powered_ns < _VCAP1_NS:
                core.violation("ADS1299: reset before VCAP1 was charged")
            self.lose_settings()  # nothing says that a chip reset too early does not answer
            self._restart_conversions()

    def _on_power(self, level: int) -> None:
        self._powered_ns = core.now_ns if level else NEVER
        self._was_reset = False
        self._restart_conversions()

"""The parts that serve the wearer: button, LED, battery and real-time clock."""

from board import adc, buses
from board.core import NEVER, Timed, core

_BOUNCE_NS = 3_000_000


class Button(Timed):
    """Its contacts bounce on closing and on opening."""

    def __init__(self, wire: buses.Wire) -> None:
        self._wire = wire
        self._edges = self._held_ns = 0
        wire.level = 1
        core.attach(self)

    def press(self, after_ms: int, held_ms: int) -> None:
        self._wire.drive(1)
        self._edges, self._held_ns = 6, held_ms * 1_000_000 - 2 * _BOUNCE_NS
        core.schedule(self, core.now_ns + after_ms * 1_000_000)

    def fire(self) -> None:
        self._wire.drive(1 - self._wire.level)
        self._edges -= 1
        if self._edges:
            core.schedule(self, core.now_ns + (self._held_ns if self._edges == 3 else _BOUNCE_NS))


class RtcModel:
    """A DS3231's registers. It wakes with the flag that says that its time is lost."""

    def __init__(self) -> None:
        self.registers = bytearray(b"\0\0\0\1\1\1\0" + bytes(7) + b"\x1c\x88\0\0\0")
        self.second_ns = 1_000_000_000
        self._counted_ns = 0

    def read(self, address: int, count: int) -> bytes:
        self._count()
        return bytes(self.registers[address : address + count])

    def write(self, address: int, data: bytes) -> None:
        self._count()
        self.registers[address : address + len(data)] = data
        if address == 0:
            self._counted_ns = core.now_ns

    def _count(self) -> None:
        while core.now_ns - self._counted_ns >= self.second_ns:
            self._counted_ns += self.second_ns
            if self._step(0, 0, 0x59) and self._step(1, 0, 0x59) and self._step(2, 0, 0x23):
                self._step(3, 1, 7)
                if self._step(4, 1, self._last_day()) and self._step(5, 1, 0x12):
                    self._step(6, 0, 0x99)

    def _step(self, address: int, first: int, last: int) -> bool:
        """Count a register on, in BCD. True if it carries."""
        value = self.registers[address]
        self.registers[address] = first if value >= last else value + (7 if value & 15 == 9 else 1)
        return value >= last

    def _last_day(self) -> int:
        month, year = self.registers[5], 10 * (self.registers[6] >> 4) + (self.registers[6] & 15)
        return (0x28 if year % 4 else 0x29) if month == 2 else 0x30 if month in (4, 6, 9, 0x11) else 0x31


class Body:
    def __init__(self) -> None:
        self.led_changes: list[tuple[float, int]] = []
        self.rtc = buses.i2c_devices[20, 21, 0x68] = RtcModel()
        self._button = Button(buses.wires[15])
        self._battery_mv = 4150
        adc.sources_uv[26] = lambda: self._battery_mv * 500

    def do_press_button_ms(self, held_ms: int) -> None:
        self._button.press(0 if core.now_ns else 1000, held_ms)

    def do_battery_mv(self, voltage_mv: int) -> None:
        self._battery_mv = voltage_mv

    def do_set_rtc(self, registers_hex: str) -> None:
        self.rtc.write(0, bytes.fromhex(registers_hex))
        self.rtc.write(0x0F, b"\0")

    def do_remove_rtc(self, _value: None) -> None:
        del buses.i2c_devices[20, 21, 0x68]

    def do_stop_rtc(self, _value: None) -> None:
        """It answers, and its crystal does not swing."""
        self.rtc.second_ns = NEVER

    def do_drain_coin_cell(self, _value: None) -> None:
        self.rtc.write(0x0F, b"\x88")

    def do_watch_led(self, _value: None) -> None:
        buses.wires[16].listeners.append(lambda level: self.led_changes.append((core.now_ns / 1e9, level)))

"""`machine.Pin`, `SPI` and `I2C`, and the wires behind them."""

import micropython
from board.core import core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from eegfw.viper import ptr8

_BUTTON = 15
_SPI_CLOCK_HZ = 48_000_000


class Wire:
    def __init__(self, level: int = 0) -> None:
        self.level = level
        self.listeners: list[Callable[[int], None]] = []
        self.interrupts_on_fall = False
        self.edge_handler: Callable[[Any], None] | None = None
        self.pin: object = None

    def drive(self, level: int) -> None:
        if level != self.level:
            self.level = level
            if self.interrupts_on_fall and not level:
                core.request_interrupt()
            if self.edge_handler:
                core.run_hard(self.edge_handler, self.pin)
            for listener in self.listeners:
                listener(level)


class SpiDevice:
    select: Wire

    def transfer(self, bus: "SPI", sent: "Any", fill: int, received: "Any", count: int) -> None:
        """Exchange `count` bytes. `sent` is None if each is `fill`; `received` is None if they are thrown away."""
        raise NotImplementedError

    def clocked_deselected(self, count: int) -> None:
        pass

    def foresee(self) -> "bytes | bytearray":
        """The next bytes that it will answer, as far as they do not depend on what it is sent."""
        return b""


wires = [Wire() for _ in range(30)]
spi_devices: "dict[tuple[int, int, int], list[SpiDevice]]" = {}  # by the GPIOs of SCK, MOSI and MISO
i2c_devices: "dict[tuple[int, int, int], Any]" = {}  # by the GPIOs of SDA and SCL, and the address
outputs: "set[int]" = set()


class Pin:
    IN = 0
    OUT = 1
    PULL_UP = 1
    PULL_DOWN = 2
    IRQ_FALLING = 4
    IRQ_RISING = 8

    def __init__(self, number: int, mode: int = -1, pull: int = -1, *, value: "int | None" = None) -> None:
        self.number = number
        self._wire = wires[number]
        self._is_output = mode == Pin.OUT
        if self._is_output:
            outputs.add(number)
        if value is not None:
            self(value)

    def __call__(self, level: "int | None" = None) -> int:
        if level is not None and self._is_output:
            self._wire.drive(1 if level else 0)
        return self._wire.level

    value = __call__

    def irq(self, handler: "Callable[[Any], None] | None", trigger: int = 12, hard: bool = False) -> None:
        if self.number == _BUTTON:
            if handler and not hard:
                core.violation("a soft interrupt does not run while the card is written")
            self._wire.edge_handler, self._wire.pin = handler, self
            return
        if handler and not (hard and trigger == Pin.IRQ_FALLING):
            core.violation("only a hard interrupt on the falling edge reads every conversion in time")
        self._wire.interrupts_on_fall = handler is not None
        core.handler = handler
        core.handler_argument = self


class SPI:
    def __init__(self, bus: int, baudrate: int, *, polarity: int, phase: int, sck: Pin, mosi: Pin, miso: Pin) -> None:
        for pin, role in ((sck, 2), (mosi, 3), (miso, 0)):
            if pin.number % 4 != role or pin.number // 8 % 2 != bus:
                raise ValueError("bad SPI pin")
        self._devices = spi_devices.get((sck.number, mosi.number, miso.number), [])
        self.mode = 2 * polarity + phase
        self.init(baudrate=baudrate)

    def init(self, *, baudrate: int) -> None:
        self.baudrate = baudrate
        self.byte_ns = 8_000_000_000 // baudrate

    def write(self, sent: "Any") -> None:
        self._transfer(sent, 0, None, len(sent))

    def readinto(self, received: "Any", fill: int = 0) -> None:
        self._transfer(None, fill, received, len(received))

    def write_readinto(self, sent: "Any", received: "Any") -> None:
        self._transfer(sent, 0, received, len(sent))

    def _transfer(self, sent: "Any", fill: int, received: "Any", count: int) -> None:
        if core.hz < _SPI_CLOCK_HZ:
            core.violation("SPI: the processor's clock was slower than the controller's")
        selected = None
        for device in self._devices:
            if not device.select.level:
                if selected:
                    core.violation("two devices drive one SPI bus")
                selected = device
        if selected:
            selected.transfer(self, sent, fill, received, count)
        else:
            fill_buffer(received, 0xFF)
            for device in self._devices:
                device.clocked_deselected(count)
        core.advance(count * self.byte_ns)


class I2C:
    def __init__(self, bus: int, *, scl: Pin, sda: Pin, freq: int) -> None:
        if sda.number % 4 != 2 * bus or scl.number % 4 != 2 * bus + 1:
            raise ValueError("bad I2C pin")
        self._pins, self._byte_ns = (sda.number, scl.number), 9_000_000_000 // freq

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return bytes(self._device(address, count).read(register, count))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._device(address, len(data)).write(register, data)

    def _device(self, address: int, count: int) -> "Any":
        core.advance((count + 3) * self._byte_ns)
        device = i2c_devices.get((self._pins[0], self._pins[1], address))
        if not device:
            raise OSError(5)
        return device


@micropython.viper
def copy(target: ptr8, target_at: int, source: ptr8, source_at: int, count: int) -> int:
    for at in range(count):
        target[target_at + at] = source[source_at + at]
    return count


def fill_buffer(buffer: "Any", value: int) -> None:
    if buffer is not None:
        for at in range(len(buffer)):
            buffer[at] = value

"""The simulator's chip models, serving the emulated Pico's pins. Runs in MicroPython, as the simulator does.

A request is a list of happenings, each [time in ns, name, arguments...]. emulator/wiring.js is the other end.
"""

import json

from board import adc, buses
from board.body import Body
from board.card_slot import CardSlot
from board.core import core
from board.ends import Feed
from board.front_ends import FrontEnds
from board.inputs import Inputs
from board.runtime import PowerOff
from board.script import Script
from board.timer import alarm

SPI_PINS = ((2, 3, 4), (10, 11, 12))
ADS_START, ADS_POWER, LED, MUX_ADC = 8, 14, 16, 27
LONGEST_WAIT_NS = 10**9


class Bus:
    """What a model is told of the SPI controller."""

    baudrate = mode = byte_ns = 0


class Parts:
    def __init__(self, setup):
        self.script = Script()
        self.front_ends = FrontEnds(setup, Inputs(Feed(setup)), self.script)
        self.body = Body()
        self.slot = CardSlot(setup["card"])
        self.actors = [self.front_ends, self.body, self.slot]
        self.script.load(setup["script"], self.actors)
        self.edges = []
        buses.wires[7].level = 1
        for number in (7, 15):
            buses.wires[number].listeners.append(lambda level, number=number: self.edges.append((number, level)))
        self.bus, self.sent, self.received = Bus(), bytearray(1), bytearray(1)
        self.i2c_device = self.i2c_register = None
        self.mux_readings, self.mux_lags_us = 0, []

    def serve(self, happenings):
        self.edges = []
        for happening in happenings:
            core.advance(max(happening[0] - core.now_ns, 0))
            answer = getattr(self, "on_" + happening[1])(*happening[2:])
        foreseen = [list(part.foresee()) if (part := self.selected(bus)) else [] for bus in (0, 1)]
        return answer, min(core.next_event_ns(), core.now_ns + LONGEST_WAIT_NS), self.edges, foreseen

    def selected(self, bus):
        parts = [part for part in buses.spi_devices.get(SPI_PINS[bus], []) if not part.select.level]
        if len(parts) > 1:
            core.violation("two devices drive one SPI bus")
        return parts[0] if parts else None

    def on_wait(self):
        pass

    def on_level(self, number):
        return buses.wires[number].level

    def on_lose_power(self):
        self.front_ends.inputs.keep_playing = True
        self.slot.lose_power()
        for number in ADS_START, ADS_POWER, LED:
            buses.wires[number].drive(0)

    def on_pin(self, number, level):
        buses.wires[number].drive(level)

    def on_spi(self, bus, baudrate, mode, sent, foreseen):
        part = self.selected(bus)
        if not part:
            for other in buses.spi_devices.get(SPI_PINS[bus], []):
                other.clocked_deselected(1)
            return 0xFF
        self.bus.baudrate, self.bus.mode, self.bus.byte_ns = baudrate, mode, 8_000_000_000 // baudrate
        self.sent[0] = sent
        part.transfer(self.bus, self.sent, 0, self.received, 1)
        if foreseen is not None and foreseen != self.received[0]:
            core.violation("rig: a part changed its mind within a transfer")
        return self.received[0]

    def on_adc(self, number):
        if number == MUX_ADC:
            self.note_mux_reading()
        return adc.quantise(adc.sources_uv[number]())

    def note_mux_reading(self):
        """The firmware's timer is the real one here, so a scan begins with the reading of its first channel."""
        if self.mux_readings % 16 == 0:
            self.scan_ns = core.now_ns
            alarm.on_beat(core.now_ns, not self.mux_readings)
        elif self.mux_readings % 16 == 15:
            self.mux_lags_us.append((core.now_ns - self.scan_ns) // 1000)
        self.mux_readings += 1

    def on_i2c_start(self, address):
        self.i2c_device, self.i2c_addressed = buses.i2c_devices.get((20, 21, address)), False
        return self.i2c_device is not None

    def on_i2c_write(self, byte):
        if self.i2c_addressed:
            self.i2c_device.write(self.i2c_register, bytes([byte]))
        self.i2c_register = self.i2c_register + 1 if self.i2c_addressed else byte
        self.i2c_addressed = True
        return True

    def on_i2c_read(self):
        self.i2c_register += 1
        return self.i2c_device.read(self.i2c_register - 1, 1)[0]

    def on_do(self, name, value):
        self.script.load([[None, name, value]], self.actors)
        return core.now_ns / 1e9

    def on_report(self):
        return {
            "violations": core.violations,
            "first_sample_s": self.script.origin_ns / 1e9,
            "rtc": self.body.rtc.registers.hex(),
            "mux_lags_us": self.mux_lags_us,
            "led": self.body.led_changes,
            "bias": self.front_ends.bias_changes,
        }


def main(setup_text):
    setup = json.loads(setup_text)
    parts = Parts(setup)
    requests, replies = open(setup["from_pico_fd"], "rb"), open(setup["to_pico_fd"], "wb")  # noqa: SIM115
    try:
        while size := requests.read(8):
            replies.write(json.dumps(parts.serve(json.loads(requests.read(int(size))))) + "\n")
    except (PowerOff, OSError):
        pass  # the rig is being taken down
    parts.front_ends.close()
    parts.slot.close()

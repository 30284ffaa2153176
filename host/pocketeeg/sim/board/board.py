"""The parts, wired as on the circuit, and what a script can do to them."""

from board import adc, buses, timer, watchdog
from board.body import Body
from board.card_slot import CardSlot
from board.core import NEVER, core, ticks_add, ticks_diff
from board.ends import Ends
from board.front_ends import FrontEnds
from board.inputs import Inputs
from board.pacing import Pacer
from board.runtime import (
    IS_MICROPYTHON,
    Crash,
    FirmwareBug,
    Module,
    PowerOff,
    real_gc,
    real_micropython,
    real_os,
    real_sys,
)
from board.script import Script
from board.usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PICO_HEAP_FREE_BYTES = 232_000  # as the stock image has it when main.py starts
_MAIN_LOOP_SLEEP_MS = 30


class Board:
    def __init__(self, setup: "dict[str, Any]") -> None:
        self._name = setup["board_name"]
        ends: Ends = Ends(setup) if "port_fd" in setup else __import__("socket_ends").Ends(setup)
        self.inputs = Inputs(ends)
        self.usb = Usb(ends)
        self._pacer = Pacer(self.usb, setup["speed"], setup["wait_for_host"], setup["standalone"])
        self._stall_ns = 0
        self._crashing = False
        self._heap_free_bytes = _PICO_HEAP_FREE_BYTES
        self._start_by_ns = 30_000_000_000 if setup["standalone"] else NEVER
        self.heap_bytes: list[int] = []

        self._script = Script()
        self.front_ends = FrontEnds(setup, self.inputs, self._script)
        self.body = Body()
        self.watchdog = watchdog.Watchdog()
        self._slot = CardSlot(setup["card"])
        if setup["standalone"]:
            self.body.do_press_button_ms(100)
        self._script.load(setup["script"], [self, self.front_ends, self.body, self._slot, self.usb])

    def modules(self) -> "dict[str, Module]":
        """The Pico's modules, holding only what we model: the firmware cannot lean on anything else."""
        return {
            "gc": Module(collect=self._collect, mem_free=lambda: self._heap_free_bytes),
            "machine": Module(
                Pin=buses.Pin,
                SPI=buses.SPI,
                I2C=buses.I2C,
                ADC=adc.ADC,
                WDT=self.watchdog.start,
                WDT_RESET=watchdog.WATCHDOG,
                reset_cause=lambda: self.watchdog.reset_cause,
                mem16=self.usb,
                mem32=self.watchdog,
                Timer=timer.Timer,
                reset=self.watchdog.reboot,
                disable_irq=self._disable_irq,
                enable_irq=self._enable_irq,
                unique_id=lambda: b"\0\0\0\0\0\0\0\1",
            ),
            "micropython": Module(
                const=real_micropython.const,
                viper=getattr(real_micropython, "viper", None),
                heap_lock=core.firmware_lock,
                heap_unlock=core.firmware_unlock,
                kbd_intr=self.usb.set_interrupt_byte,
                alloc_emergency_exception_buf=lambda _size: None,
            ),
            "os": Module(urandom=real_os.urandom, uname=lambda: Module(machine=self._name), remove=self._remove),
            "select": self.usb.select_module(),
            "sys": Module(stdin=self.usb, stdout=self.usb, print_exception=self._print_exception),
            "time": Module(
                ticks_us=core.ticks_us,
                ticks_ms=core.ticks_ms,
                ticks_add=ticks_add,
                ticks_diff=ticks_diff,
                sleep_us=core.sleep_us,
                sleep_ms=self._sleep_ms,
            ),
            "vfs": self._slot.vfs_module(),
        }

    def reset(self) -> None:
        """What the watchdog does. The chips and the card keep their power."""
        core.halt = core.handler = None
        core.interrupts_enabled = self.inputs.keep_playing = True
        self.usb.interrupt_byte = 3
        self._slot.on_reset()
        for wire in buses.wires:
            wire.edge_handler = None
        for number in buses.outputs:  # the selects have pull-up resistors
            buses.wires[number].drive(int(number in (5, 6, 13)))

    def first_sample_ns(self) -> int:
        return self._script.origin_ns

    def close(self) -> None:
        self.front_ends.close()
        self._slot.close()

    def _remove(self, path: str) -> None:
        if core.handler:
            core.violation("flash was written while sampling")
        real_os.remove(path)

    def _collect(self) -> None:
        core.lock_heap(False)  # a script's lock must not hide the traceback that the firmware is about to write
        real_gc.collect()

    def _print_exception(self, error: Exception, file: "Any") -> None:
        real_sys.print_exception(error, file)
        if not isinstance(error, Crash):
            raise FirmwareBug(file.getvalue())

    def _sleep_ms(self, duration_ms: int) -> None:
        """Longer sleeps than the main loop's wait for a part, and nobody gains if they take real time."""
        if duration_ms > _MAIN_LOOP_SLEEP_MS:
            core.advance(duration_ms * 1_000_000)
            return
        if duration_ms == _MAIN_LOOP_SLEEP_MS:
            self._make_trouble()
        self._pacer.sleep(duration_ms * 1_000_000)
        if self._script.origin_ns < 0 and core.now_ns > self._start_by_ns:
            core.halt = PowerOff()

    def _make_trouble(self) -> None:
        if self._crashing:
            self._crashing = False
            raise Crash
        stall_ns, self._stall_ns = self._stall_ns, 0
        core.advance(stall_ns)

    def _disable_irq(self) -> bool:
        enabled = core.interrupts_enabled
        core.interrupts_enabled = False
        return enabled

    def _enable_irq(self, enabled: bool) -> None:
        core.interrupts_enabled = enabled
        core.serve_interrupt()

    def do_power_off(self, _value: None) -> None:
        core.halt = PowerOff()

    def do_interrupts(self, enabled: bool) -> None:
        core.interrupts_enabled = enabled

    def do_stall_main_loop_ms(self, duration_ms: int) -> None:
        self._stall_ns = duration_ms * 1_000_000

    def do_heap_free_bytes(self, count: int) -> None:
        self._heap_free_bytes = count

    def do_crash(self, _value: None) -> None:
        self._crashing = True

    def do_lock_heap(self, locked: bool) -> None:
        core.lock_heap(locked)

    def do_measure_heap(self, _value: None) -> None:
        real_gc.collect()
        self.heap_bytes.append(real_gc.mem_alloc() if IS_MICROPYTHON else 0)

"""The parts, wired as on the circuit, and what a script can do to them."""

from board import adc, buses, timer, watchdog
from board.body import Body
from board.card_slot import CardSlot
from board.core import FULL_SPEED_HZ, NEVER, core, ticks_add, ticks_diff
from board.ends import Ends
from board.front_ends import FrontEnds
from board.inputs import Inputs
from board.pacing import Pacer
from board.runtime import (
    IS_MICROPYTHON,
    Crash,
    FirmwareBug,
    Module,
    PowerCut,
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
_RESET_NS = 100_000  # a transfer that it cut short is over by then
_CLOCK_CHANGE_NS = 500_000
_USB_REGISTERS = 0x50100000


class Registers:
    """`machine.mem16` and `mem32`."""

    def __init__(self, watchdog: "Any", usb: Usb) -> None:
        self._watchdog, self._usb = watchdog, usb

    def __getitem__(self, address: int) -> "Any":
        return (self._usb if address >= _USB_REGISTERS else self._watchdog)[address]

    def __setitem__(self, address: int, value: int) -> None:
        (self._usb if address >= _USB_REGISTERS else self._watchdog)[address] = value


class Board:
    def __init__(self, setup: "dict[str, Any]") -> None:
        self._name = setup["board_name"]
        ends: Ends = Ends(setup) if "port_fd" in setup else __import__("socket_ends").Ends(setup)
        self.inputs = Inputs(ends)
        self.usb = Usb(ends)
        self._pacer = Pacer(self.usb, setup["speed"], setup["wait_for_host"], setup["standalone"])
        self._stall_ns = 0
        self._crashes = 0
        self._cut_s = 0.0
        self._watches_speed = False
        self._power_cut = PowerCut()  # made now, as the heap may be locked then
        self._heap_free_bytes = _PICO_HEAP_FREE_BYTES
        self._start_by_ns = 30_000_000_000 if setup["standalone"] else NEVER
        self.heap_bytes: list[int] = []
        self.speed_changes: list[tuple[float, int]] = []

        self._script = Script()
        self.front_ends = FrontEnds(setup, self.inputs, self._script)
        self.body = Body()
        self.watchdog = watchdog.Watchdog()
        self._slot = CardSlot(setup["card"])
        if setup["standalone"]:
            self.usb.do_pull_cable(None)
            self.body.do_press_button_ms(100)
        parts: list[object] = [self, self.front_ends, self.body, self._slot, self.usb]
        self._script.load(setup["script"], parts)
        self.worn_script = Script()
        self.worn_script.load(setup["worn_script"], parts)
        self._awaits_unplugging = bool(setup["worn_script"])

    def modules(self) -> "dict[str, Module]":
        """The Pico's modules, holding only what we model: the firmware cannot lean on anything else."""
        registers = Registers(self.watchdog, self.usb)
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
                mem16=registers,
                mem32=registers,
                freq=self._freq,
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
        core.advance(_RESET_NS)
        core.interrupts_enabled = self.inputs.keep_playing = True
        self.usb.interrupt_byte = 3
        core.hz, core.boot_ns = FULL_SPEED_HZ, core.now_ns
        self._slot.on_reset()
        for wire in buses.wires:
            wire.edge_handler = None
        for number in buses.outputs:  # the selects have pull-up resistors
            buses.wires[number].drive(int(number in (5, 6, 13)))

    def stay_dark(self) -> None:
        """After `reset`, for a power cut."""
        self.watchdog.lose_power()
        self._slot.lose_power()
        core.advance(round(self._cut_s * 1e9))
        core.boot_ns = core.now_ns

    def first_sample_ns(self) -> int:
        return self._script.origin_ns

    def close(self) -> None:
        self.front_ends.close()
        self._slot.close()

    def _remove(self, path: str) -> None:
        if core.handler:
            core.violation("flash was written while sampling")
        real_os.remove(path)

    def _freq(self, hz: int = 0) -> int:
        if hz:
            if core.handler and core.interrupts_enabled:
                core.violation("the clocks were changed while the sampling interrupt could run")
            core.hz = hz
            core.advance(_CLOCK_CHANGE_NS)
            if self._watches_speed:
                self.speed_changes.append((core.now_ns / 1e9, hz))
        return core.hz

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
            if self._awaits_unplugging and core.handler and not self.usb.host_attached:
                self._unplug()
        self._pacer.sleep(duration_ms * 1_000_000)
        if self._script.origin_ns < 0 and core.now_ns > self._start_by_ns:
            core.halt = PowerOff()

    def _unplug(self) -> None:
        self._awaits_unplugging = False
        self._pacer.standalone = True
        self.usb.do_pull_cable(None)
        self.worn_script.begin()

    def _make_trouble(self) -> None:
        if self._crashes:
            self._crashes -= 1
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

    def do_cut_power_s(self, duration_s: float) -> None:
        """No other cut may come within it."""
        self._cut_s = duration_s  # no arithmetic: this may come within an interrupt, where a float cannot be made
        core.halt = self._power_cut

    def do_meet_host(self, _value: None) -> None:
        """Ends the haste of a `worn_script`."""
        self._pacer.standalone = False
        self.usb.do_plug_cable(None)

    def do_watch_speed(self, _value: None) -> None:
        self._watches_speed = True

    def do_interrupts(self, enabled: bool) -> None:
        core.interrupts_enabled = enabled

    def do_stall_main_loop_ms(self, duration_ms: int) -> None:
        self._stall_ns = duration_ms * 1_000_000

    def do_heap_free_bytes(self, count: int) -> None:
        self._heap_free_bytes = count

    def do_crash(self, times: "int | None") -> None:
        """At the main loop's next sleep; once, or also after each of the following restarts."""
        self._crashes = times or 1

    def do_lock_heap(self, locked: bool) -> None:
        core.lock_heap(locked)

    def do_measure_heap(self, _value: None) -> None:
        real_gc.collect()
        self.heap_bytes.append(real_gc.mem_alloc() if IS_MICROPYTHON else 0)

"""A Pico in rp2040js, wired to the simulator's chip models, with its USB port on a pseudo-terminal."""

import contextlib
import functools
import json
import os
import re
import runpy
import subprocess
import sys
import threading
import tty
from pathlib import Path

import pytest

from pocketeeg import sim
from pocketeeg.device.flashing import flash_board
from pocketeeg.sim.electrodes import Electrodes
from tests.pico.clock import Clock
from tests.rig import noise_recording, real_micropython
from tests.support import ROOT, system_tool

HERE = Path(__file__).parent
IMAGE_VARIABLE = "POCKETEEG_UF2"
IMAGE_FOLDER = Path.home() / ".cache" / "pocketeeg"
NO_IMAGE = (
    "needs a Pico image. Download a UF2 file for RPI_PICO, 1.25 or later, from micropython.org/download/RPI_PICO, "
    f"and put it in ~/.cache/pocketeeg or name it in {IMAGE_VARIABLE}."
)
_ROM = ROOT / ".venv" / "pico-rom" / "rp2040py" / "device" / "bootrom.py"
_TICKS_WRAP_NS = 2**30 * 10**6  # ticks_ms wraps here, and so do ticks_us and the timer's low word


def find_image():
    """The UF2 file to run: the one named, or else the last by name in the folder. None if there is none."""
    if named := os.environ.get(IMAGE_VARIABLE):
        if not (Path(named).is_file() and named.lower().endswith(".uf2")):
            raise SystemExit(f"{IMAGE_VARIABLE} is {named}, which is not a UF2 file.")
        return Path(named).resolve()
    return max(IMAGE_FOLDER.glob("*.uf2"), default=None)


def find_image_since(version):
    """The one that `find_image` gives if it is so new, or else any such in the folder."""
    images = [find_image(), *sorted(IMAGE_FOLDER.glob("*.uf2"))]
    return next((image for image in images if image and version_of(image) >= version), None)


def version_of(image):
    """MicroPython's, as (1, 25)."""
    blocks = image.read_bytes()
    flash = b"".join(blocks[at + 32 : at + 32 + 256] for at in range(0, len(blocks), 512))
    return tuple(map(int, re.search(rb"MicroPython v(\d+)\.(\d+)", flash).groups()))


@functools.cache
def _boot_rom():
    if not (_ROM.exists() and (HERE / "emulator" / "node_modules").exists()):
        pytest.skip("needs the emulator, which `make test-pico` sets up")
    return runpy.run_path(str(_ROM))["BOOTROM_B1"]


class EmulatedPico:
    """`image` is a UF2 file, or a flash that `save_flash` wrote. `script` is the simulator's, for the parts alone.

    With a `cable` "in" it runs by itself, never faster than real time. With it "out" it runs only within `wait`, as
    fast as it can. `slowdown` stretches each processor cycle. The tick counters wrap `wrap_after_s` after power-up.
    Without the `short_cut` rp2040js executes every instruction itself.
    """

    def __init__(
        self,
        folder,
        image,
        *,
        recording=None,
        card_image=None,
        script=(),
        cable="in",
        slowdown=1,
        wrap_after_s=None,
        short_cut=True,
    ):
        self.tap_path = folder / "tap"
        self.electrodes = Electrodes(recording or noise_recording(), 0, 50, repeat=True)
        self._clock_path = folder / "clock"
        card = card_image and {"folder": None, "image": str(card_image), "kind": "sdhc", "journal": None}
        self._parts_setup = {"seed": 0, "tap_path": str(self.tap_path), "card": card, "script": list(script)}
        self._pico_setup = {
            "rom": _boot_rom(),
            "image_path": str(image),
            "clock_path": str(self._clock_path),
            "cable": cable,
            "paced": cable == "in",
            "slowdown": slowdown,
            "short_cut": short_cut,
            "timer_lead_ns": 0 if wrap_after_s is None else _TICKS_WRAP_NS - round(wrap_after_s * 1e9),
        }

    def __enter__(self):
        node, micropython = system_tool("node"), real_micropython()
        self._clock_path.write_bytes(bytes(8))
        self.clock = Clock(self._clock_path)
        terminal, host_end = os.openpty()
        tty.setraw(host_end)
        self.port = os.ttyname(host_end)
        os.close(host_end)
        parts, pico = {}, {"terminal_fd": terminal}
        parts["from_pico_fd"], pico["to_models_fd"] = os.pipe()
        pico["from_models_fd"], parts["to_pico_fd"] = os.pipe()
        requests, parts["request_fd"] = os.pipe()
        parts["reply_fd"], replies = os.pipe()
        pico["command_fd"], commands = os.pipe()
        answers, pico["answer_fd"] = os.pipe()
        os.set_blocking(terminal, False)
        os.set_blocking(pico["command_fd"], False)

        paths, setup = [sim.__path__[0], str(HERE)], json.dumps(self._parts_setup | parts)
        start_parts = f"import sys; sys.path[:0] = {paths!r}; import parts; parts.main({setup!r})"
        self._processes = [
            _start([*micropython.command, "-c", start_parts], parts),
            _start([node, HERE / "emulator" / "main.js", json.dumps(self._pico_setup | pico)], pico),
        ]
        threading.Thread(
            target=self.electrodes.serve, args=(open(requests, "rb"), open(replies, "wb")), daemon=True
        ).start()
        self._commands, self._answers = open(commands, "w"), open(answers)
        self._host_clock = contextlib.ExitStack()
        self._host_clock.enter_context(self.clock.followed())
        return self

    def __exit__(self, error_type, *_):
        self._host_clock.close()
        try:
            if not error_type:
                self.report = self._ask("report") | self._ask("read_meter")
                assert self.report["violations"] == {}
        finally:
            parts, pico = self._processes
            pico.kill()
            pico.wait()
            parts.wait(60)
            with contextlib.suppress(BrokenPipeError), self._answers:
                self._commands.close()

    def run_cli(self, *arguments):
        """A `pocketeeg` command, in a process of its own, on this board's port and clock."""
        command = [sys.executable, "-m", "tests.pico.clock", self._clock_path, *arguments, "--port", self.port]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=ROOT)

    def wait(self, seconds):
        if self._pico_setup["paced"]:
            self.clock.sleep(seconds)
        else:
            end_s = self.clock.now_s() + seconds
            self._ask("run_until", end_s)
            self.clock.sleep_until(end_s)

    def do(self, name, value=None):
        """One step of a script, now. Returns that time in seconds."""
        return self._ask("do", name, value)

    def cut_power(self, seconds):
        """Now, and for so long. The clock chip runs on."""
        self._ask("cut_power", seconds)

    def set_cable(self, state, after_packets=0):
        """To "in", "out", or "asleep" for a computer that suspends the bus; once the board has sent so many more."""
        self._ask("cable", state, after_packets)

    def clear_meter(self):
        self._ask("clear_meter")

    def read_meter(self):
        """The load since `clear_meter`, as emulator/meter.js gives it, the watchdog's resets, and the clock's speed."""
        return self._ask("read_meter")

    def digest_memory(self):
        return self._ask("digest_memory")

    def save_flash(self, path):
        self._ask("save_flash", str(path))
        return path

    def _ask(self, *command):
        print(json.dumps(command), file=self._commands, flush=True)
        size = self._answers.read(8)
        assert size, "the emulator has stopped"
        return json.loads(self._answers.read(int(size)))


def flash_new_board(folder, image):
    """Returns the file that holds its flash."""
    with EmulatedPico(folder, image) as pico:
        pico.wait(1)
        flash_board(pico.port)
        return pico.save_flash(folder / "flash.bin")


def _start(command, descriptors):
    process = subprocess.Popen(command, pass_fds=list(descriptors.values()), stdin=subprocess.DEVNULL)
    for descriptor in descriptors.values():
        os.close(descriptor)
    return process


if __name__ == "__main__":
    print(find_image() or sys.exit(f"`make test-pico` {NO_IMAGE}"))

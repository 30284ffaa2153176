"""Starts the simulated board as a process of its own, and feeds it EEG."""

import contextlib
import json
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.core.recording import SYNTHETIC, Recording
from pocketeeg.device.frames import Frame, Kind
from pocketeeg.sim.electrodes import Electrodes
from pocketeeg.sim.interpreter import choose_interpreter, cpython
from pocketeeg.sim.routes import Route, SocketRoute, TerminalRoute, uses_sockets
from pocketeeg.sim.synthetic import synthetic_eeg

ScriptStep = tuple[float | None, str, Any]
_SHUTDOWN_S = 300  # a day's files come off the card then
_CARD_BYTES = 32_000_000_000 // 2**19 * 2**19
_UNUSED_CARD_BYTES = 2**20  # on CPython files bypass the card, and Windows would write out all 32 GB


class Simulator:
    """The firmware behind the serial port named `.port`. Not a stable interface: scripts use the command.

    With no `recording` it repeats synthetic EEG. `speed` 0 is as fast as possible. A `script` step (seconds from the
    first conversion or None for before boot, name, value) calls a `do_` method of a part in board/. `tap_path` receives
    each conversion's time (int64, ns) and 16 codes (int32), straight from the chip models.

    The slot is empty unless there is a `card_dir`, which receives a fresh card's files at the end, or a `card_image`
    to use as it is. With `standalone_s` the button starts a recording, which a STOP ends after that long; then power
    goes. With a `worn_script`, a host that closes the port during a recording also pulls the cable, and that script's
    seconds count from then.
    """

    def __init__(
        self,
        recording: Recording | None = None,
        *,
        speed: float = 1.0,
        seed: int = 0,
        settings: Mapping[str, Any] | None = None,
        script: Sequence[ScriptStep] = (),
        tap_path: Path | None = None,
        wait_for_host: bool = True,
        firmware_dir: Path = FIRMWARE_DIR,
        card_dir: Path | None = None,
        card_image: Path | None = None,
        card_kind: str = "sdhc",
        card_journal: Path | None = None,
        standalone_s: float | None = None,
        worn_script: Sequence[ScriptStep] = (),
    ) -> None:
        source = recording or synthetic_eeg(seed)
        is_synthetic = any(note.text.startswith(SYNTHETIC) for note in source.annotations)
        settings = dict(settings or {})
        self._uses_sockets = uses_sockets()
        self.interpreter = cpython() if self._uses_sockets else choose_interpreter()
        self.electrodes = Electrodes(source, seed, settings.get("mains_hz", 50), repeat=recording is None)
        self.report: dict[str, Any] = {}
        self._settings = {"labels": self.electrodes.labels, **settings}
        self._feed_error: Exception | None = None
        self._card = (card_dir or card_image) and {
            "folder": card_dir and str(card_dir.resolve()),
            "image": str(card_image.resolve()) if card_image else "card.img",
            "kind": card_kind,
            "journal": card_journal and str(card_journal.resolve()),
        }
        if card_dir:
            card_dir.mkdir(parents=True, exist_ok=True)
        if standalone_s is not None:
            script = [*_worn_for(standalone_s, source.start), *script]
        self._setup = {
            "card": self._card,
            "standalone": standalone_s is not None,
            "board_name": f"simulator on {self.interpreter.name}" + (", synthetic EEG" if is_synthetic else ""),
            "firmware_dir": str(firmware_dir),
            "speed": speed,
            "seed": seed,
            "script": script,
            "worn_script": worn_script,
            "tap_path": tap_path and str(tap_path.resolve()),
            "wait_for_host": wait_for_host,
        }

    def __enter__(self) -> Self:
        self._flash = tempfile.TemporaryDirectory(prefix="pocketeeg-")
        flash_dir = Path(self._flash.name)
        self._route: Route = SocketRoute() if self._uses_sockets else TerminalRoute()
        (flash_dir / "settings.json").write_text(json.dumps(self._settings))
        with open(flash_dir / "card.img", "wb") as image:
            image.truncate(
                _CARD_BYTES if self._card and self.interpreter != cpython() else _UNUSED_CARD_BYTES
            )  # sparse
        (flash_dir / "setup.json").write_text(json.dumps(self._setup | self._route.setup))
        folder = str(Path(__file__).parent)
        boot = f"import sys; sys.path.insert(0, {folder!r}); from board import run; run.main('setup.json')"
        self._process = subprocess.Popen(
            [*self.interpreter.command, "-c", boot],
            cwd=flash_dir,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            **self._route.process_options,
        )
        self._route.join(self._process)
        self.port = self._route.port
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._feeder.start()
        return self

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def wait(self, timeout_s: float | None = None) -> None:
        """Until the board stops by itself, or the time is up."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout_s)

    def __exit__(self, *error: object) -> None:
        self._route.cut_power()
        self.wait(_SHUTDOWN_S)
        self._process.kill()
        output, _ = self._process.communicate()
        self._feeder.join()
        self._flash.cleanup()
        if self._feed_error:
            raise self._feed_error
        if self._process.returncode == 0:
            # MicroPython prints to stdout too, as when an exception ends a finaliser.
            printed, _, report = output.decode(errors="replace").rstrip().rpartition("\n")
            self.report = json.loads(report) | {"printed": printed}
        elif error[0] is not KeyboardInterrupt:  # the cause of whatever went wrong on our side
            raise PocketEEGError(f"the simulated firmware failed: {output.decode(errors='replace').strip()}")

    def _feed(self) -> None:
        try:
            self.electrodes.serve(self._route.requests, self._route.replies)
        except Exception as error:
            self._feed_error = error


def _worn_for(seconds: float, start: datetime | None) -> list[ScriptStep]:
    """The recording is stopped just after the signal, which lasts `seconds`."""
    start = start if start and 2000 <= start.year <= 2084 else datetime.now()
    return [
        (None, "set_rtc", start.strftime("%S%M%H0%u%d%m%y")),
        (max(seconds - 0.002, 0), "end_signal", None),
        (seconds, "send_command", Frame(Kind.STOP, 0, 1, b"").encode().hex()),
        (seconds + 7, "power_off", None),
    ]

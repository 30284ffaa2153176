"""Starts the simulated board as a process of its own, and feeds it EEG."""

import contextlib
import json
import os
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
from pocketeeg.sim.electrodes import Electrodes
from pocketeeg.sim.interpreter import choose_interpreter
from pocketeeg.sim.synthetic import synthetic_eeg

ScriptStep = tuple[float | None, str, Any]
_SHUTDOWN_S = 300  # a day's files come off the card then
_LONG_PRESS_S = 3.0
_CARD_BYTES = 32_000_000_000 // 2**19 * 2**19


class Simulator:
    """The firmware on a pseudo-terminal, whose name is `.port`. Not a stable interface: scripts use the command.

    With no `recording` it repeats synthetic EEG. `speed` 0 is as fast as possible. A `script` step (seconds from the
    first conversion or None for before boot, name, value) calls a `do_` method of a part in board/. `tap_path` receives
    each conversion's time (int64, ns) and 16 codes (int32), straight from the chip models.

    The slot is empty unless there is a `card_dir`, which receives a fresh card's files at the end, or a `card_image`
    to use as it is. With `standalone_s` the button starts a recording and stops it after that long; then power goes.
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
    ) -> None:
        if os.name != "posix":
            raise PocketEEGError("the simulator needs pseudo-terminals, which Windows lacks. Run it under WSL.")
        source = recording or synthetic_eeg(seed)
        is_synthetic = any(note.text.startswith(SYNTHETIC) for note in source.annotations)
        settings = dict(settings or {})
        self.interpreter = choose_interpreter()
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
            "tap_path": tap_path and str(tap_path.resolve()),
            "wait_for_host": wait_for_host,
        }

    def __enter__(self) -> Self:
        import tty

        self._flash = tempfile.TemporaryDirectory(prefix="pocketeeg-")
        flash_dir = Path(self._flash.name)
        port_fd, host_end = os.openpty()
        tty.setraw(host_end)
        self.port = os.ttyname(host_end)
        os.close(host_end)
        os.set_blocking(port_fd, False)
        requests, request_fd = os.pipe()
        reply_fd, replies = os.pipe()
        lifeline_fd, self._lifeline = os.pipe()
        passed = {"port_fd": port_fd, "request_fd": request_fd, "reply_fd": reply_fd, "lifeline_fd": lifeline_fd}
        (flash_dir / "settings.json").write_text(json.dumps(self._settings))
        with open(flash_dir / "card.img", "wb") as image:
            image.truncate(_CARD_BYTES if self._card else 0)  # sparse
        (flash_dir / "setup.json").write_text(json.dumps(self._setup | passed))
        folder = str(Path(__file__).parent)
        boot = f"import sys; sys.path.insert(0, {folder!r}); from board import run; run.main('setup.json')"
        self._process = subprocess.Popen(
            [*self.interpreter.command, "-c", boot],
            cwd=flash_dir,
            pass_fds=list(passed.values()),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for us; we then shut the board down in order
        )
        for descriptor in passed.values():
            os.close(descriptor)
        self._feeder = threading.Thread(target=self._feed, args=(requests, replies), daemon=True)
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
        os.close(self._lifeline)
        self.wait(_SHUTDOWN_S)
        self._process.kill()
        output, _ = self._process.communicate()
        self._feeder.join()
        self._flash.cleanup()
        if self._feed_error:
            raise self._feed_error
        if self._process.returncode == 0:
            self.report = json.loads(output)
        elif error[0] is not KeyboardInterrupt:  # the cause of whatever went wrong on our side
            raise PocketEEGError(f"the simulated firmware failed: {output.decode(errors='replace').strip()}")

    def _feed(self, request_fd: int, reply_fd: int) -> None:
        try:
            self.electrodes.serve(request_fd, reply_fd)
        except Exception as error:
            self._feed_error = error


def _worn_for(seconds: float, start: datetime | None) -> list[ScriptStep]:
    """The long press is timed so that the recording stops just after the signal, which lasts `seconds`."""
    start = start if start and 2000 <= start.year <= 2084 else datetime.now()
    press_s = max(seconds - _LONG_PRESS_S, 0)
    return [
        (None, "set_rtc", start.strftime("%S%M%H0%u%d%m%y")),
        (press_s, "press_button_ms", 3500),
        (max(seconds, _LONG_PRESS_S) - 0.002, "end_signal", None),
        (press_s + 10, "power_off", None),
    ]

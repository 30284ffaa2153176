"""`pocketeeg record`"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer
from rich.live import Live
from rich.text import Text

from pocketeeg.cli.console import Overwrite, console, refuse_overwrite
from pocketeeg.cli.options import BdfOut, Port, finite, one_of, set_on_signal
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.lsl import LslPublisher
from pocketeeg.device.messages import set_bits
from pocketeeg.device.recorder import Progress, Recorder

_LOG_EVERY_S = 60


def record(
    out: BdfOut,
    port: Port = None,
    seconds: Annotated[
        float | None, typer.Option(min=0.004, callback=finite, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    labels: Annotated[str | None, typer.Option(help="16 channel names, with commas between.")] = None,
    gain: Annotated[int | None, typer.Option(callback=one_of(1, 2, 4, 6, 8, 12, 24), help="Amplifier gain.")] = None,
    mains: Annotated[int | None, typer.Option(callback=one_of(50, 60), help="Mains frequency in Hz.")] = None,
    sensitivity: Annotated[int | None, typer.Option(min=1, max=9, help="Of the spike detector.")] = None,
    lsl: Annotated[bool, typer.Option("--lsl", help="Also publish on Lab Streaming Layer.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Record from the device to a BDF+ file. Settings that are not given stay as the device has them."""
    refuse_overwrite([out], overwrite)
    names = None if labels is None else [label.strip() for label in labels.split(",")]
    settings = {"labels": names, "gain": gain, "mains_hz": mains, "sensitivity": sensitivity}
    recorder = Recorder(port, out, seconds, {name: value for name, value in settings.items() if value is not None})
    with closing(LslPublisher(recorder)) if lsl else nullcontext():
        run_recorder(recorder, out)


def run_recorder(recorder: Recorder, out: Path, on_start: Callable[[], None] = lambda: None) -> None:
    """With a status line and a closing summary. `on_start` is called once samples have arrived."""
    out.parent.mkdir(parents=True, exist_ok=True)
    set_on_signal(recorder.stop_requested)
    waiting = [on_start]
    with status_line() as show:

        def on_progress(progress: Progress) -> None:
            if waiting and recorder.timeline:
                waiting.pop()()
            show(progress)

        progress = recorder.run(on_progress)
    print(f"{out}: {summary(progress)}")
    if progress.joined:
        print("The device was already recording, and was left as it is.")
    if progress.cut_short:
        raise PocketEEGError(
            f"the link did not come back, so {out} holds only {progress.seconds:g} s. Check the cable."
        )


def summary(progress: Progress) -> str:
    return f"{progress.seconds:g} s, {progress.lost_samples} samples lost, {progress.spikes} spike flags"


@contextmanager
def status_line() -> Iterator[Callable[[Progress], None]]:
    """One line that updates itself on a terminal; in a log, a line a minute and one whenever the state changes."""
    logged_s, logged_state = 0.0, ""

    def show(progress: Progress) -> None:
        nonlocal logged_s, logged_state
        state = _state(progress)
        elapsed = timedelta(seconds=int(progress.seconds))
        line = f"{elapsed}  lost {progress.lost_samples}  spikes {progress.spikes}  {state}"
        if console.is_terminal:
            live.update(Text(line))
        elif state != logged_state or time.monotonic() - logged_s > _LOG_EVERY_S:
            logged_s, logged_state = time.monotonic(), state
            console.print(line)

    live = Live(console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    if console.is_terminal:
        live.start()
    try:
        yield show
    finally:
        live.stop()


def _state(progress: Progress) -> str:
    if not progress.connected:
        return "link lost, waiting for the device (Ctrl-C ends the file here)"
    parts = ["recording"]
    if status := progress.status:
        parts += [f"FAULT: {fault}" for fault in status.faults if fault != "card"]
        parts.append(
            f"card: {status.card_minutes_left // 60} h left" if status.card == "ready" else f"card: {status.card}"
        )
        if status.battery_v:
            parts.append(f"battery {status.battery_v:.1f} V")
        if status.lead_off:
            parts.append("loose: channel " + ",".join(str(bit + 1) for bit in set_bits(status.lead_off)))
    return "  ".join(parts)

"""`pocketeeg record`"""

from collections.abc import Callable
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import Overwrite, refuse_overwrite
from pocketeeg.cli.laptop import finished_on_close, kept_awake
from pocketeeg.cli.options import BdfOut, Gain, Labels, Mains, Port, Sensitivity, finite, set_on_signal, settings_of
from pocketeeg.cli.status_line import status_line
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.lsl import LslPublisher
from pocketeeg.device.recorder import Progress, Recorder
from pocketeeg.device.study import HOW_TO_STOP


def record(
    out: BdfOut,
    port: Port = None,
    seconds: Annotated[
        float | None, typer.Option(min=0.004, callback=finite, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    labels: Labels = None,
    gain: Gain = None,
    mains: Mains = None,
    sensitivity: Sensitivity = None,
    lsl: Annotated[bool, typer.Option("--lsl", help="Also publish on Lab Streaming Layer.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Record from the device to a BDF+ file. Settings that are not given stay as the device has them."""
    refuse_overwrite([out], overwrite)
    recorder = Recorder(port, out, seconds, settings_of(labels, gain, mains, sensitivity))
    with closing(LslPublisher(recorder)) if lsl else nullcontext():
        run_recorder(recorder, out)


def run_recorder(recorder: Recorder, out: Path, on_start: Callable[[], None] = lambda: None) -> None:
    """With a status line and a closing summary. `on_start` is called once samples have arrived."""
    out.parent.mkdir(parents=True, exist_ok=True)
    set_on_signal(recorder.stop_requested)
    with kept_awake(), status_line(recorder, on_start), finished_on_close(recorder.stop_requested):
        progress = recorder.run(lambda _progress: None)
    print(f"{out}: {summary(progress)}")
    if progress.lost_samples or progress.cut_short:
        print(_about_gaps(progress))
    if progress.joined:
        print(f"The device was already recording {progress.joined_study}, and was left as it is. {HOW_TO_STOP}")
    if progress.cut_short:
        raise PocketEEGError(
            f"the link did not come back, so {out} holds only {progress.seconds:g} s. Check the cable."
        )


def summary(progress: Progress) -> str:
    return f"{progress.seconds:g} s, {progress.lost_samples} samples lost, {progress.spikes} spike flags"


def _about_gaps(progress: Progress) -> str:
    """Whether the card has what the file lacks, as far as the recorder's last status tells."""
    opening = "The file has gaps, marked BAD_ACQ_SKIP." if progress.lost_samples else "The file ends early."
    status = progress.status
    if status is None or status.card != "ready":
        return f"{opening} The card was {status.card if status else 'not heard of'}, so it may not have them either."
    never_sampled = status.missed + status.overruns + status.corrupt
    if not progress.cut_short and never_sampled >= progress.lost_samples:
        return f"{opening} The recorder itself missed these samples, so the card lacks them too."
    if progress.restarts or never_sampled or status.card_frames_lost:
        return f"{opening} The card has what the link lost, but has gaps of its own: see `pocketeeg import`."
    return f"{opening} The card has what is missing: `pocketeeg import` gives the whole recording."

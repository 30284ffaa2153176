"""`pocketeeg start`"""

import sys
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pocketeeg.cli import live_head
from pocketeeg.cli.console import Overwrite, console, refuse_overwrite, show_warning
from pocketeeg.cli.options import Gain, Labels, Mains, Port, Sensitivity, Zero, as_usage_error, settings_of, zero_of
from pocketeeg.core.errors import PocketEEGError, listed
from pocketeeg.core.recording import FloatArray
from pocketeeg.device import impedances
from pocketeeg.device.check import run_checks
from pocketeeg.device.device import Device
from pocketeeg.device.link import DeviceError, LinkLost
from pocketeeg.device.messages import Status
from pocketeeg.device.study import HOW_TO_STOP, checked_seconds, checked_subject, knows_studies, refuse_if_recording
from pocketeeg.report.wearer_sheet import render_sheet
from pocketeeg.review.diary import diary_form

_PROOF_SAMPLES = 600  # by then the log has been opened, and written to twice
_PROOF_WITHIN_S = 70.0
_OR_FORCE = "Nothing was started. Put that right, or add --force."


def start(
    subject: Annotated[
        str, typer.Option(metavar="CODE", callback=as_usage_error(checked_subject), help="Such as P07; not a name.")
    ],
    hours: Annotated[
        float, typer.Option(callback=as_usage_error(checked_seconds), help="The study ends by itself after this long.")
    ],
    port: Port = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", file_okay=False, help="Receives the wearer's sheet and the diary form.")
    ] = Path(),
    no_input: Annotated[
        bool, typer.Option("--no-input", "--yes", "-y", help="Measure the impedances once, and wait for no key.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Start even if a check fails.")] = False,
    labels: Labels = None,
    gain: Gain = None,
    mains: Mains = None,
    sensitivity: Sensitivity = None,
    zero: Zero = None,
    overwrite: Overwrite = False,
) -> None:
    """Check the recorder, show the impedances until Enter, and begin a study that is worn with no computer."""
    zero_kohm = impedances.checked_zero(zero_of(zero))
    stem = f"{subject}_{datetime.now():%Y-%m-%d}"
    sheet, diary = out / f"{stem}_sheet.html", out / f"{stem}_diary.csv"
    with Device(port) as device:
        refuse_if_recording(device)
        if not knows_studies(device):
            raise DeviceError("this firmware cannot resume a study after a power cut. Run `pocketeeg flash` first.")
        refuse_overwrite([sheet, diary], overwrite)
        out.mkdir(parents=True, exist_ok=True)
        device.test_card()  # reads the card's settings, over which the options go
        device.configure(**settings_of(labels, gain, mains, sensitivity))
        device.set_time()
        console.print("Checking the recorder...")
        report = run_checks(device, hours, zero_kohm=None)
        print(report, flush=True)
        if not (report.passed or force):
            raise PocketEEGError(f"failed: {', '.join(report.failures)}. {_OR_FORCE}")
        if device.identify()["settings"]["front_end"] != "mux":
            is_interactive = not no_input and bool(sys.stdin) and sys.stdin.isatty()
            _fit_electrodes(device, zero_kohm, is_interactive, force)
            if not zero:
                print(f"Without --zero, impedances are good to {impedances.TOLERANCE}.")
        status = _begin(device, subject, hours, sheet, diary, overwrite)
    print(f"Print {sheet} for the wearer. Type the diary into {diary}.")
    if status.card != "ready":
        raise DeviceError(
            f"the study of {subject} has begun, but the card is {status.card}. Fit a good card, and it logs."
        )
    print(f"Recording {subject} for {hours:g} h. Unplug the cable; `pocketeeg stop` ends the study sooner.")


def _fit_electrodes(device: Device, zero_kohm: FloatArray, is_interactive: bool, force: bool) -> None:
    """A few bad electrodes are a warning. With no EEG to be had at all, it takes `force`."""
    labels = device.identify()["settings"]["labels"]
    if is_interactive:
        live_head.watch_until_enter(device, zero_kohm, labels)
    contact = live_head.measure_contact(device, zero_kohm)
    print(live_head.draw_head(contact, labels).plain, flush=True)
    is_protected, complaint = impedances.judge_protection(contact.kohm, labels, "the recorder is faulty")
    if not (is_protected or force):
        raise PocketEEGError(f"{complaint} {_OR_FORCE}")
    is_reference_good, about_reference = contact.reference
    if (np.isinf(contact.kohm).all() or about_reference == impedances.REFERENCE_IS_LOOSE) and not force:
        raise PocketEEGError(f"no EEG can be read, as the reference or every electrode is loose. {_OR_FORCE}")
    poor = [label for label, kohm in zip(labels, contact.kohm, strict=True) if kohm > impedances.HIGHEST_KOHM]
    if poor := poor + ["the reference"] * (is_reference_good is False):
        show_warning(f"starting with poor contact at {listed(poor)}")


def _begin(device: Device, subject: str, hours: float, sheet: Path, diary: Path, overwrite: bool) -> Status:
    """The papers come first, so that no study runs without them. Returns a status from well into the recording."""
    began, seconds = datetime.now().astimezone(), checked_seconds(hours)
    refuse_overwrite([sheet, diary], overwrite)
    sheet.write_text(render_sheet(subject, began, seconds, device.status().battery_v), encoding="utf-8")
    diary.write_text(diary_form(subject, began), encoding="utf-8")
    try:
        device.begin_study(subject, seconds)
    except LinkLost:  # it may have begun
        raise
    except DeviceError:
        sheet.unlink()
        diary.unlink()
        raise
    deadline_s = time.monotonic() + _PROOF_WITHIN_S
    while time.monotonic() < deadline_s:
        for message in device.read():
            if isinstance(message, Status) and (message.index >= _PROOF_SAMPLES or not message.recording):
                return message
    raise DeviceError(
        f"the study of {subject} has begun, but no samples come. {HOW_TO_STOP} Then run `pocketeeg check`."
    )

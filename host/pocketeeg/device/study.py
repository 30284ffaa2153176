"""Studies as the host sees them: the subject's code, the length, and whether a recorder is in the middle of one."""

import re

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.device import Device
from pocketeeg.device.link import DeviceError

LONGEST_H = 720
HOW_TO_STOP = "To end the study, run `pocketeeg stop`."

_SUBJECT = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,31}")
_UNKNOWN_SUBJECT = "X"  # as an EDF+ header has it


def checked_subject(code: str) -> str:
    """The code must do for a BDF header and for a file's name."""
    if not _SUBJECT.fullmatch(code) or code == _UNKNOWN_SUBJECT:
        raise PocketEEGError(
            f"{code!r} is no subject's code. Use up to 32 of A-Z, a-z, 0-9, '.', '_' and '-', such as P07, and no name."
        )
    return code


def checked_seconds(hours: float) -> int:
    if not 0 < hours <= LONGEST_H:
        raise PocketEEGError(f"{hours:g} hours cannot be recorded. Give more than 0, and at most {LONGEST_H}.")
    return max(1, round(3600 * hours))


def in_words(duration_s: float) -> str:
    if duration_s >= 3600:
        return f"{duration_s / 3600:.1f} h"
    return f"{duration_s / 60:.0f} min" if duration_s >= 60 else f"{duration_s:.0f} s"


def knows_studies(device: Device) -> bool:
    """False for firmware before 0.3.0."""
    return "study" in device.identify()


def describe_recording(device: Device) -> str | None:
    """What it is recording or waiting to go on with, such as "the study of P07, with 3.5 h left". None if idle."""
    study = device.identify().get("study")
    if study and study.get("subject"):
        return f"the study of {study['subject']}, with {in_words(study['left_s'])} left"
    return "a study with no subject" if study or device.status().recording else None


def refuse_if_recording(device: Device) -> None:
    if what := describe_recording(device):
        raise DeviceError(f"the recorder is recording {what}, and was left as it is. {HOW_TO_STOP}")

"""The electrodes' impedances. docs/front-ends.md gives the method and its limits."""

from collections.abc import Sequence

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray
from pocketeeg.device.device import Device
from pocketeeg.device.messages import CHANNEL_COUNT
from pocketeeg.device.trials import RATE_HZ, TRIAL_SAMPLES, run_trial, sample_trial
from pocketeeg.device.verdicts import Verdict, by_channel

SERIES_KOHM = 100.0  # the board's protection resistor in each input
HIGHEST_KOHM = 50.0
TOLERANCE = f"±{0.2 * SERIES_KOHM:g} kOhm ±20%"
REFERENCE_IS_LOOSE = "loose. Refit the reference electrode."
QUICK_SAMPLES = 240  # enough for a live display, and for the reference, which every channel shows

_COMPARATOR_SAMPLES = 40
_DRIVE_NA, _DRIVE_HZ = 24, 31.25
_LOWEST_KOHM = -0.25 * SERIES_KOHM  # a short circuit, with the current at the bottom of its tolerance
_UNWIRED_KOHM = -0.5 * SERIES_KOHM


def checked_zero(zero_kohm: Sequence[float] | None) -> FloatArray:
    """Each channel's reading with all leads joined; zeros if none is given."""
    zero = np.zeros(CHANNEL_COUNT) if zero_kohm is None else np.asarray(zero_kohm, float)
    if zero.shape != (CHANNEL_COUNT,) or not (np.abs(zero) <= -_LOWEST_KOHM).all():
        raise PocketEEGError(
            f"the zero must be {CHANNEL_COUNT} readings within ±{-_LOWEST_KOHM:g} kOhm. Take it with all leads joined."
        )
    return zero


def measure_kohm(
    device: Device, zero_kohm: FloatArray, count: int = TRIAL_SAMPLES, source: str = "impedance"
) -> FloatArray:
    """By channel, from `count` samples; infinite for a loose lead."""
    data_uv, railed, _ = sample_trial(device, count, input=source, lead_off_na=_DRIVE_NA)
    window = np.hanning(count)  # keeps hum and drift out of the drive's frequency
    tone = np.exp(2j * np.pi * _DRIVE_HZ / RATE_HZ * np.arange(count))
    size_uv = 2 * np.abs((data_uv - data_uv.mean(axis=1, keepdims=True)) @ (window * tone)) / window.sum()
    # A square wave's fundamental, after the converter's sinc3 filter. µV over nA is kOhm.
    total_kohm = size_uv / (_DRIVE_NA * 4 / np.pi * np.sinc(_DRIVE_HZ / RATE_HZ) ** 3)
    return np.where(railed, np.inf, total_kohm / (1 + zero_kohm / SERIES_KOHM) - SERIES_KOHM)


def shown_kohm(kohm: float) -> str:
    return "loose" if np.isinf(kohm) else f"{kohm:.1f}"


def judge_electrodes(kohm: FloatArray, labels: Sequence[str], calibrated: bool) -> Verdict:
    detail = ", ".join(f"{label} {shown_kohm(value)}" for label, value in zip(labels, kohm, strict=True)) + " kOhm"
    if not calibrated:
        detail += f" (without a zero: {TOLERANCE})"
    is_protected, with_complaint = judge_protection(kohm, labels, detail)
    if not is_protected:
        return False, with_complaint
    return by_channel(kohm <= HIGHEST_KOHM, labels, detail, f"should be under {HIGHEST_KOHM:g}. Refit the electrode")


def judge_protection(kohm: FloatArray, labels: Sequence[str], detail: str) -> Verdict:
    """A reading far below zero means that the resistor which limits a fault's current is bridged."""
    return by_channel(kohm >= _LOWEST_KOHM, labels, detail, "shows less than its protection resistor. Check the board")


def judge_reference(device: Device) -> Verdict:
    """The comparator cannot tell a fitted reference from a pin at AVDD, but only the first has an impedance."""
    is_loose = run_trial(device, _COMPARATOR_SAMPLES, input="electrodes", lead_off_na=_DRIVE_NA)[1].reference_loose
    if is_loose is None:
        return None, "not sensed: that needs newer firmware, or chip B's IN7N tied to AVDD"
    if is_loose:
        return False, REFERENCE_IS_LOOSE
    by_channel_kohm = measure_kohm(device, np.zeros(CHANNEL_COUNT), QUICK_SAMPLES, "reference")
    if np.isinf(by_channel_kohm).all():
        return False, "cannot be measured, as every channel is railed. Fit the other electrodes."
    kohm = np.median(by_channel_kohm[np.isfinite(by_channel_kohm)])
    if kohm < _UNWIRED_KOHM:
        return None, "not sensed: chip B's IN8N is not wired to the reference"
    detail = f"in contact, {kohm:.1f} kOhm ({TOLERANCE})"
    if kohm > HIGHEST_KOHM:
        return False, f"{detail}; should be under {HIGHEST_KOHM:g}. Refit the reference electrode."
    return True, detail

"""Short sessions that are not logged, from which the checks take their samples."""

import time

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray
from pocketeeg.device.device import Device
from pocketeeg.device.link import DeviceError
from pocketeeg.device.messages import CHANNEL_COUNT, Samples, Status

RATE_HZ = 250
TRIAL_SAMPLES = 800

_GAIN = 24
_STEP_UV = 4.5e6 / _GAIN / (1 << 23)
_SETTLING_SAMPLES = 20
_TRIAL_WITHIN_S = 20.0


def sample_trial(
    device: Device, count: int = TRIAL_SAMPLES, **settings: object
) -> tuple[FloatArray, NDArray[np.bool_], float]:
    """An unbroken stretch in µV, which channels railed in it, and the sample rate by the board's crystal."""
    run, status = run_trial(device, count, **settings)
    mask = np.bitwise_or.reduce([samples.lead_off for samples in run])
    data_uv = np.hstack([samples.codes for samples in run])[:, :count].astype(np.float64) * _STEP_UV
    return data_uv, mask >> np.arange(CHANNEL_COUNT) & 1 == 1, (status.index - 1) / status.elapsed_s


def run_trial(device: Device, count: int, **settings: object) -> tuple[list[Samples], Status]:
    """At least `count` samples in a row, and the closing status."""
    session = device.start(gain=_GAIN, **settings).session
    try:
        run = _unbroken_run(device, session, count)
    finally:
        status = device.stop()
    return run, status


def _unbroken_run(device: Device, session: int, count: int) -> list[Samples]:
    run: list[Samples] = []
    deadline_s = time.monotonic() + _TRIAL_WITHIN_S
    while time.monotonic() < deadline_s:
        for message in device.read():
            if message.session != session:
                continue
            if isinstance(message, Status) and message.corrupt:
                raise DeviceError(
                    "a chip sends only zeros or a bad status word, or resets. Check its reference and wiring."
                )
            if isinstance(message, Status) and "front end" in message.faults:
                raise DeviceError("the converters send no samples. Check the clock, START and DRDY.")
            if isinstance(message, Samples) and message.index >= _SETTLING_SAMPLES:
                if run and message.index != run[-1].index + run[-1].count:
                    run = []
                run.append(message)
                if message.index + message.count - run[0].index >= count:
                    return run
    raise DeviceError(f"no {count} samples in a row arrived in {_TRIAL_WITHIN_S:g} s. Check the cable.")

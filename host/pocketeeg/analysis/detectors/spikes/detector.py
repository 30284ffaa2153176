"""The device's spike detector on the host: the C twin, with the firmware's own constants and weights."""

import functools
import runpy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine import kernels
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY

RATE_HZ = 250
DEVICE_FULL_SCALE_UV = 187_500
WARM_UP_S = 3.6
_MAX_CODE = (1 << 23) - 1


class Candidates(NamedTuple):
    """Every peak that the prediction error triggered on; `is_spike` says which were flagged."""

    peaks: NDArray[np.int32]  # from the first sample given; negative if the peak came in an earlier call
    is_spike: NDArray[np.bool_]
    widths: NDArray[np.int32]
    scores: FloatArray
    features: NDArray[np.int32]
    members: NDArray[np.bool_]  # candidates x channels


@functools.cache
def _firmware(module: str) -> dict[str, Any]:
    return runpy.run_path(str(FIRMWARE_DIR / "eegfw" / f"{module}.py"))


class SpikeDetector:
    """Takes consecutive stretches at 250 Hz. How they are cut does not change the result."""

    def __init__(
        self,
        labels: Sequence[str],
        mains_hz: float = 50,
        sensitivity: int = DEFAULT_SENSITIVITY,
        full_scale_uv: int = DEVICE_FULL_SCALE_UV,
    ) -> None:
        setup = _firmware("spike_setup")
        self.threshold = setup["threshold"](sensitivity) / 16
        self.weights = np.frombuffer(_firmware("spike_weights")["WEIGHTS"], "<u2").astype(np.int32)
        scale, shift = setup["code_scaling"](full_scale_uv)
        places = [setup["place"](label) for label in labels]
        self.state = kernels.spike_start(places, scale, shift, setup["notch"](mains_hz), round(16 * self.threshold))
        self._full_scale_uv = full_scale_uv
        self._after_gap = True

    def skip_gap(self) -> None:
        self._after_gap = True

    def run(self, data_uv: FloatArray) -> Candidates:
        """Channels x samples. A missing (NaN) value blinds its channel, as a railed one does."""
        # The inverse of our BDF files' scaling, so that the device's own codes come back exactly.
        codes = np.multiply(data_uv.T, (_MAX_CODE + 0.5) / self._full_scale_uv, order="C")
        np.floor(np.fmax(np.fmin(codes, _MAX_CODE, out=codes), -_MAX_CODE - 1, out=codes), out=codes)
        return self.run_codes(codes.astype(np.int32))

    def run_codes(self, codes: NDArray[np.int32]) -> Candidates:
        """Samples x channels."""
        rows = kernels.spike_run(self.state, self._after_gap, codes, self.weights)
        self._after_gap = False
        split = 4 + kernels.SPIKE_FEATURES
        return Candidates(
            rows[:, 0], rows[:, 1] > 0, rows[:, 2], rows[:, 3] / 16, rows[:, 4:split], rows[:, split:] > 0
        )

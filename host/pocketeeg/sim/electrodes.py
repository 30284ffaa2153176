"""From a recording to the voltages at the board's 16 inputs."""

import contextlib
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.core.resampling import resampled

RATE_HZ = 250
INPUT_COUNT = 16
_MAX_OFFSET_UV = 30_000
_HUM_UV = (2.0, 10.0)
_CONTACT_NOISE_UV = 0.5
_LIMIT_NV = 2_000_000_000


class Electrodes:
    """Plays the first 16 EEG channels, in order, and adds each electrode's offset, hum and noise."""

    def __init__(self, recording: Recording, seed: int, mains_hz: int, repeat: bool) -> None:
        self._rows = recording.eeg_indices[:INPUT_COUNT]
        if not self._rows:
            raise PocketEEGError(f"{recording.name} has no EEG channel to play, only {', '.join(recording.channels)}.")
        self._recording = resampled(recording, RATE_HZ)
        self.sample_count = self._recording.sample_count
        self.labels = _device_labels([recording.channels[row] for row in self._rows])
        self._seed, self._repeat = seed, repeat
        rng = np.random.default_rng(seed)
        shape = INPUT_COUNT, 1
        phases = 2 * np.pi * (mains_hz * np.arange(RATE_HZ) / RATE_HZ + rng.uniform(0, 0.1, shape))
        self._interference_uv = rng.uniform(-1, 1, shape) * _MAX_OFFSET_UV + rng.uniform(*_HUM_UV, shape) * np.sin(
            phases
        )

    def second_nv(self, second: int) -> NDArray[np.int32]:
        """Nanovolts, samples x inputs. Past the recording's end its last values hold."""
        start = second * RATE_HZ % self.sample_count if self._repeat else second * RATE_HZ
        eeg_uv = self._recording.samples(min(start, self.sample_count - 1), start + RATE_HZ)[self._rows]
        noise_uv = np.random.default_rng([self._seed, second]).normal(0, _CONTACT_NOISE_UV, (INPUT_COUNT, RATE_HZ))
        inputs_uv = self._interference_uv + noise_uv
        inputs_uv[: len(eeg_uv)] += np.pad(np.nan_to_num(eeg_uv), ((0, 0), (0, RATE_HZ - eeg_uv.shape[1])), "edge")
        return np.ascontiguousarray(np.clip(np.round(1000 * inputs_uv.T), -_LIMIT_NV, _LIMIT_NV), dtype=np.int32)

    def serve(self, requests: BinaryIO, replies: BinaryIO) -> None:
        """Answer the requests of board/inputs.py until it goes."""
        with contextlib.suppress(ConnectionError), requests, replies:
            while request := requests.read(4):
                replies.write(self.second_nv(int.from_bytes(request, "little")).data)
                replies.flush()


def _device_labels(labels: list[str]) -> list[str]:
    """Sixteen labels that the firmware accepts."""
    result: list[str] = []
    for number in range(1, INPUT_COUNT + 1):
        label = labels[number - 1] if number <= len(labels) else ""
        label = "".join(char if " " <= char <= "~" and char not in ',\\"' else "_" for char in label)[:16].strip()
        result.append(label if label and label not in result else f"{label[:12] or 'In'}#{number}")
    return result

"""`segments` against real time, 16 channels at 250 Hz, on Siena: python -m tests.benchmarks.segments_speed"""

import time

import numpy as np

import pocketeeg
from host.training.public_eeg import sixteen_channels
from host.training.spike_examples import POSITIONS, RATE_HZ
from pocketeeg.analysis.engine import kernels
from tests.support import public_data

CLIP_S = 20


def times_real_time(recordings):
    started_s = time.process_time()
    for recording in recordings:
        pocketeeg.analyze(recording, "segments", mains_hz=50, threads=1)
    return sum(recording.duration_s for recording in recordings) / (time.process_time() - started_s)


if __name__ == "__main__":
    pocketeeg.segments(np.eye(2), RATE_HZ)  # imports scikit-learn
    for kind in ("baseline", "ictal"):
        clips = [sixteen_channels(path) for path in sorted(public_data("siena").glob(f"*_{kind}.edf"))]
        recordings = [
            pocketeeg.Recording.from_array(clip[:, : CLIP_S * RATE_HZ], RATE_HZ, POSITIONS)
            for clip in clips
            if clip.shape[1] >= CLIP_S * RATE_HZ
        ]
        for allowed in (True, False) if kernels.uses_avx2() else (False,):
            kernels.allow_avx2(allowed)
            speed = times_real_time(recordings)
            build = "AVX2" if allowed else "portable"
            print(f"{len(recordings)} {kind} clips of {CLIP_S} s, {build}: {speed:.1f} times real time on one core")
        kernels.allow_avx2(True)

"""Peak memory and table size of `segments` on 16 channels: python -m tests.benchmarks.segments_memory HOURS

The signal is a synthetic sine, which needs little training. The table has as many rows as for EEG.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np

import pocketeeg
from host.training.spike_examples import POSITIONS, RATE_HZ
from pocketeeg.report import analyze_to_files


def sines(start, stop):
    return np.outer(np.arange(1, 17), np.sin(0.3 * np.arange(start, stop)))


if __name__ == "__main__":
    hours = float(sys.argv[1])
    recording = pocketeeg.Recording(list(POSITIONS), RATE_HZ, round(hours * 3600 * RATE_HZ), sines, [])
    with tempfile.TemporaryDirectory() as folder:
        table, _ = analyze_to_files(recording, Path(folder), "x", "segments", report=False, mains_hz=0)
        table_mb = table.stat().st_size / 1e6
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"{hours:g} h: peak {peak_mb:.0f} MB, table {table_mb:.1f} MB")

"""STLmax beside nolds' lyap_r, on one thread and the same Siena windows: python -m tests.benchmarks.stlmax_speed

nolds is no dependency. Install it with: pip install nolds==0.6.2 "setuptools<80"
lyap_r is Rosenstein's method, so the two give the same quantity by different estimators.
"""

import time
import warnings

import nolds
import numpy as np
from threadpoolctl import threadpool_limits

import pocketeeg
from host.training.public_eeg import sixteen_channels
from pocketeeg.analysis.engine import filters
from tests.support import public_data

RATE_HZ = 250
WINDOW_SAMPLES = 2500
NOLDS_WINDOWS = 12
WINDOWS_A_DAY = 16 * 8640


def cpu_s_each(compute, items):
    started_s = time.process_time()
    for item in items:
        compute(item)
    return (time.process_time() - started_s) / len(items)


def lyap_r(window):
    return nolds.lyap_r(window, emb_dim=7, lag=4, min_tsep=50, trajectory_len=12, fit="poly")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sections = filters.design(RATE_HZ, 50)
    clips = [
        filters.StreamFilter(sections)(sixteen_channels(path)) for path in sorted(public_data("siena").glob("*.edf"))
    ]
    data = np.hstack([clip[:, : clip.shape[1] // WINDOW_SAMPLES * WINDOW_SAMPLES] for clip in clips])
    windows = data.reshape(-1, WINDOW_SAMPLES)
    with threadpool_limits(1):
        ours_s = cpu_s_each(lambda whole: pocketeeg.stlmax(whole, RATE_HZ, threads=1), [data]) / len(windows)
        theirs_s = cpu_s_each(lyap_r, windows[:: len(windows) // NOLDS_WINDOWS][:NOLDS_WINDOWS])
    print(f"STLmax: {ours_s * 1e3:.3f} ms a window (of {len(windows)}), {ours_s * WINDOWS_A_DAY:.0f} CPU s a day")
    print(f"lyap_r: {theirs_s * 1e3:.0f} ms a window (of {NOLDS_WINDOWS}), {theirs_s / ours_s:.0f} times as long")

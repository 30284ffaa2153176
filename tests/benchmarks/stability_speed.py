"""Stability beside numpy and statsmodels: python -m tests.benchmarks.stability_speed [EVERY]

It takes the Siena clips, and half a minute from each adult's file; or of those, every EVERYth.
"""

import sys
import time
from collections import Counter

import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

import pocketeeg
from pocketeeg.analysis.engine import filters, kernels
from tests.analysis import reference
from tests.benchmarks.long_recording import adults
from tests.support import public_data


def timed(seconds, name, work, *arguments, clock=time.thread_time):
    """By default in CPU time, so that waiting for a shared machine does not count."""
    started_s = clock()
    result = work(*arguments)
    seconds[name] += clock() - started_s
    return result


def ours(data, threads=1):
    return pocketeeg.stability(data, 250, threads=threads)


def portable(data):
    kernels.allow_avx2(False)
    trend = ours(data)
    kernels.allow_avx2(True)
    return trend


def numpy_moduli(data):
    starts = range(0, data.shape[1] - 2499, 500)
    modes = np.array([reference.largest_modes(data[:, start : start + 2500], 250, 25) for start in starts])
    modulus, _, band_modulus, _ = modes.T
    return modulus, band_modulus


def statsmodels_roots(window):
    return VAR(window.T).fit(25).roots


def compare(clips):
    """The contenders take turns on each clip, so that a change in the machine's speed falls on all alike."""
    seconds, error, fallbacks, count = Counter(), 0, 0, 0
    for data in clips:
        expected = timed(seconds, "numpy", numpy_moduli, data)
        timed(seconds, "statsmodels", statsmodels_roots, data[:, :2500])
        for name, work in ("1 thread", ours), ("portable", portable):
            trend = timed(seconds, name, work, data)
            error = np.max(np.abs(np.subtract([trend.max_modulus, trend.band_modulus], expected)), initial=error)
            fallbacks += trend.fallbacks
        count += len(trend.times_s)
    ms = {name: 1000 * seconds[name] / count for name in ("numpy", "1 thread", "portable")}
    # A clip is one batch or less, so two threads are timed on all of them end to end, and by the clock.
    joined = timed(seconds, "2 threads", ours, np.hstack(clips), 2, clock=time.perf_counter)
    ms["2 threads"] = 1000 * seconds["2 threads"] / len(joined.times_s)

    print(f"  {count} windows: largest error {error:.1e}, {fallbacks} fallbacks")
    print(f"  numpy {ms['numpy']:.1f} ms a window, statsmodels {1000 * seconds['statsmodels'] / len(clips):.0f} ms")
    for name in "1 thread", "2 threads", "portable":
        print(f"  {name}: {ms[name]:.2f} ms, {ms['numpy'] / ms[name]:.1f} times numpy", flush=True)


def filtered(clips, mains_hz):
    return [filters.StreamFilter(filters.design(250, mains_hz))(data) for data in clips]


if __name__ == "__main__":
    every = int(sys.argv[1]) if sys.argv[1:] else 1
    siena = [pocketeeg.read(path).data()[:16] for path in sorted(public_data("siena").glob("*.edf"))[::every]]
    siena = [data for data in siena if data.shape[1] >= 2500]
    resting = [data[:, 7500:15_000].copy() for data in adults() if data.shape[1] >= 15_000][::every]
    sets = {"Siena, as stored": siena, "Siena, filtered": filtered(siena, 0), "Adults, filtered": filtered(resting, 50)}
    with threadpool_limits(1):
        for title, clips in sets.items():
            print(title)
            compare(clips)

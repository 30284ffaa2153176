"""Stability beside numpy and statsmodels, on the Siena clips: python -m tests.benchmarks.stability_speed"""

import sys
import time
from collections import Counter

import numpy as np
from statsmodels.tsa.api import VAR
from threadpoolctl import threadpool_limits

import pocketeeg
from pocketeeg.analysis.engine import filters, kernels
from tests.analysis import reference
from tests.support import public_data


def timed(seconds, name, work):
    started_s = time.perf_counter()
    result = work()
    seconds[name] += time.perf_counter() - started_s
    return result


def portable(data):
    kernels.allow_avx2(False)
    trend = pocketeeg.stability(data, 250, threads=1)
    kernels.allow_avx2(True)
    return trend


def compare(clips):
    """Clips are under two runs of windows long, so the threads are timed on all of them end to end."""
    seconds, errors, fallbacks, sampled = Counter(), [], 0, 0
    for data in clips:
        windows = [data[:, start : start + 2500] for start in range(0, data.shape[1] - 2499, 500)]
        expected = timed(seconds, "numpy", lambda: [reference.largest_modes(w, 250, 25)[::2] for w in windows])  # noqa: B023
        timed(seconds, "statsmodels", lambda: VAR(windows[0].T).fit(25).roots)  # noqa: B023
        sampled += 1
        for trend in (pocketeeg.stability(data, 250), portable(data)):
            errors.append(np.abs(np.column_stack([trend.max_modulus, trend.band_modulus]) - expected))
            fallbacks += trend.fallbacks
    count, joined = sum(map(len, errors)) // 2, np.hstack(clips)
    print(f"  {count} windows: largest errors {np.vstack(errors).max(axis=0)}, {fallbacks} fallbacks")
    numpy_ms = 1000 * seconds["numpy"] / count
    print(f"  numpy {numpy_ms:.1f} ms a window, statsmodels {1000 * seconds['statsmodels'] / sampled:.0f} ms")
    for name, work in {
        "1 thread": lambda: pocketeeg.stability(joined, 250, threads=1),
        "2 threads": lambda: pocketeeg.stability(joined, 250, threads=2),
        "portable": lambda: portable(joined),
    }.items():
        trend = timed(seconds, name, work)
        ours_ms = 1000 * seconds[name] / len(trend.times_s)
        print(f"  {name}: {ours_ms:.2f} ms, {numpy_ms / ours_ms:.1f} times numpy, {trend.fallbacks} fallbacks")


if __name__ == "__main__":
    paths = sorted(public_data("siena").glob("*.edf"))[:: int(sys.argv[1]) if sys.argv[1:] else 1]
    stored = [data for path in paths if (data := pocketeeg.read(path).data()[:16]).shape[1] >= 2500]
    with threadpool_limits(1):
        print("As stored")
        compare(stored)
        print("Filtered, as in analyze")
        compare([filters.StreamFilter(filters.design(250, 0))(data) for data in stored])

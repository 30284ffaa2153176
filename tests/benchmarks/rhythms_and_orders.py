"""The figures in docs/methods/rhythms.md and stability.md: python -m tests.benchmarks.rhythms_and_orders"""

from collections import Counter

import numpy as np

import pocketeeg
from pocketeeg.analysis.engine import filters
from pocketeeg.core.labels import eeg_indices, electrodes
from tests.support import public_data

SETS = {"healthy": "eegm*/*.edf", "Siena baselines": "siena/*_baseline.edf", "Siena seizures": "siena/*_ictal.edf"}


def filtered(path):
    recording = pocketeeg.read(path)
    rows, rate_hz = eeg_indices(recording.channels), recording.rate_hz
    data = filters.StreamFilter(filters.design(rate_hz, 60 if rate_hz == 128 else 50))(recording.data()[rows])
    return data, rate_hz, [recording.channels[row] for row in rows]


def slow(found):
    return (found.peak_ratios[..., :2] >= found.threshold).any(axis=-1)


def rhythms(clips):
    kept = np.concatenate([slow(pocketeeg.rhythms(*clip)).ravel() for clip in clips])
    print(f"  delta or theta kept in {kept.mean():.0%} of {len(kept)} derivation-epochs")
    for criterion in ("aic", "bic"):
        orders = np.concatenate([pocketeeg.rhythms(*clip, order=criterion).orders.ravel() for clip in clips])
        print(f"  median order by {criterion}: {np.median(orders):g}")
    counts = Counter()
    for data, rate_hz, labels in clips:
        added = data.copy()
        added[[electrodes(label) for label in labels].index(("T4",))] += 50 * np.sin(
            2 * np.pi * 3 * np.arange(data.shape[1]) / rate_hz
        )
        found = pocketeeg.rhythms(added, rate_hz, labels)
        for name, row in zip(found.derivations, found.peak_ratios[..., 0] >= found.threshold, strict=True):
            counts.update(("T4" in name, bool(delta)) for delta in row)
    for name, holds in ("with T4", True), ("others", False):
        print(f"  50 uV at 3 Hz on T4, {name}: delta in {counts[holds, True]} of", counts[holds, 0] + counts[holds, 1])


if __name__ == "__main__":
    for name, pattern in SETS.items():
        print(name)
        clips = [filtered(path) for path in sorted(public_data(".").glob(pattern))]
        rhythms(clips)
        if name.startswith("Siena"):
            long_enough = [data[:16] for data, _, _ in clips if data.shape[1] >= 2500]
            chosen = [pocketeeg.stability(data, 250, "schwarz", hop_s=10).order for data in long_enough]
            print("  MVAR order by Schwarz, lowest, median and highest clip:", np.percentile(chosen, [0, 50, 100]))

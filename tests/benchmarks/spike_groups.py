"""How well and how fast flags are grouped: python -m tests.benchmarks.spike_groups"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

import pocketeeg
from tests import two_foci
from tests.spike_data import LABELS
from tests.support import public_data
from tests.two_foci import best_group, grouped, sources_of, with_foci


def accuracy():
    """The rules were made on every fourth adult's file, and those are left out here."""
    paths = sorted(public_data("background/adults").glob("*_EO.edf.xz"))
    rows = []
    for path in (path for number, path in enumerate(paths) if number % 4):
        background_uv = two_foci.adult(path.name.removesuffix(".edf.xz"))
        recording, peaks_s, sources = with_foci(background_uv, seed=1)
        blinks_s = two_foci.blink_times_s(background_uv)
        blinks_s = blinks_s[sources_of(blinks_s, peaks_s, sources) < 0]
        found = pocketeeg.analyze(recording, "spikes")["spikes"]
        given_s = np.concatenate([peaks_s, blinks_s])
        given = grouped(recording, given_s)
        row = []
        for times_s, (numbers, groups) in (given_s, given), (np.array(found.tables["spikes"]["onset"]), found.digest):
            fits = [best_group(numbers, sources_of(times_s, peaks_s, sources) == source) for source in (0, 1)]
            row += [min(fits)[0], len(groups), sum(bool(groups[number - 1].looks_like) for _, number in fits)]
        marked = sum(given.groups[number - 1].looks_like == "blinks" for number in given.numbers[len(peaks_s) :])
        rows.append([*row, marked, len(blinks_s)])
    columns = np.array(rows).T
    for name, (f1, counts, marked) in ("given times", columns[:3]), ("the detector's flags", columns[3:6]):
        print(
            f"{name}, {len(f1)} adults: the worse focus's F1 is {np.median(f1):.2f} in the median, {f1.min():.2f} at"
            f" worst and 0.9 or more in {np.sum(f1 >= 0.9)}; at most {counts.max():g} groups;"
            f" {marked.sum():g} foci marked"
        )
    print(f"{columns[6].sum():g} of {columns[7].sum():g} frontal slow waves are in a group marked as blinks")


def speed():
    """Flags of a short recording are taken again and again, each time a little off their peaks."""
    recording, peaks_s, _ = with_foci(two_foci.adult("H07_EO"))
    rng = np.random.default_rng(0)
    times_s = rng.choice(peaks_s, 20_000) + rng.uniform(-0.02, 0.02, 20_000)
    times_s[::5] = rng.uniform(0, recording.duration_s, 4000)
    began_s = time.process_time()
    groups = grouped(recording, times_s).groups
    print(f"20,000 flags on {len(LABELS)} channels: {time.process_time() - began_s:.1f} s of CPU, {len(groups)} groups")


if __name__ == "__main__":
    with threadpool_limits(1):
        speed()
        accuracy()

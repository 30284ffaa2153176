"""The accuracy figures in docs/spikes.md: python -m tests.benchmarks.spike_accuracy"""

from functools import partial

import numpy as np

import pocketeeg
from host.training.public_eeg import backgrounds, bonn_set, sixteen_channels
from host.training.spike_examples import KINDS
from tests.benchmarks.spike_baselines import bare_ar10, janca_envelope
from tests.spike_data import flag_times_s, found_within, openbci_uv, with_discharges

SKIP_S = 8
SEEDS = range(3)


def false_per_minute(flags, clean):
    count = sum(np.sum(np.diff(times_s[times_s >= SKIP_S], prepend=-1) > 0.3) for times_s in flags)
    return count / sum(data.shape[1] / 250 - SKIP_S for data in clean) * 60


def sensitivity(flags, cases, tolerance_s=0.1):
    hits = [found_within(times_s, peaks_s, tolerance_s) for times_s, (_, peaks_s) in zip(flags, cases, strict=True)]
    return np.concatenate(hits).mean()


def sweep(detector, clean, cases, false_rates):
    """Sensitivity at each rate of false flags, with the threshold chosen on this very data: a best case."""
    on_clean, on_cases = [detector(data) for data in clean], [detector(data) for data, _ in cases]
    thresholds = np.sort(np.concatenate([scores for _, scores in on_clean]))[::-1][:1500]
    rates = np.array([false_per_minute([t[s > cut] for t, s in on_clean], clean) for cut in thresholds])
    cuts = [thresholds[np.flatnonzero(rates <= rate + 1e-9).max()] for rate in false_rates]
    return np.array([sensitivity([t[s > cut] for t, s in on_cases], cases) for cut in cuts])


def main():
    paths = backgrounds(held_out=True)
    # The eegmat files end in a step to padding, which would count against the offline detectors alone.
    clean = [sixteen_channels(path)[:, :-500] for path in paths]
    mains = [60 if "eegmmidb" in path.name else 50 for path in paths]
    print(f"Held out: {len(paths)} files, {sum(data.shape[1] / 250 - SKIP_S for data in clean) / 60:.1f} minutes")

    def ours(datas, level=5):
        return [flag_times_s(data, mains_hz=mains[n % len(mains)], sensitivity=level) for n, data in enumerate(datas)]

    def made(kind, low_pass_hz=None):
        return [
            with_discharges(data, np.random.default_rng([100 + seed, n]), kind, low_pass_hz=low_pass_hz)
            for seed in SEEDS
            for n, data in enumerate(clean)
        ]

    levels = range(1, 10)
    rates = [false_per_minute(ours(clean, level), clean) for level in levels]
    columns = []
    for cases in (made(KINDS[0]), made(KINDS[0], low_pass_hz=40)):
        columns.append([sensitivity(ours([data for data, _ in cases], level), cases) for level in levels])
        for baseline in (bare_ar10, janca_envelope):
            both = (sweep(partial(baseline, common_average=flag), clean, cases, rates) for flag in (False, True))
            columns.append(np.maximum(*both))
    print("| Setting | False flags a minute | Ours | Bare AR(10) | Envelope | and the same three, low-passed |")
    for level, rate, *found in zip(levels, rates, *columns, strict=True):
        print(f"| {level} | {rate:.2f} |", *(f"{value:.0%} |" for value in found))
    print("| Shape | Count | Found | Peak within 20 ms |")
    for kind in KINDS:
        some = made(kind)
        flags = ours([data for data, _ in some])
        count = sum(len(peaks_s) for _, peaks_s in some)
        print(f"| {kind} | {count} | {sensitivity(flags, some):.0%} | {sensitivity(flags, some, 0.02):.0%} |")
    print("False flags by file:", {p.stem: int(np.sum(t >= SKIP_S)) for p, t in zip(paths, ours(clean), strict=True)})

    raw = openbci_uv()
    times_s = flag_times_s(raw, [""] * 8, mains_hz=60)
    print(f"OpenBCI: {len(times_s)} flags in {raw.shape[1] / 250:.0f} s, at {times_s}")
    for letter in "ABCDE":
        recordings = [pocketeeg.Recording.from_array(row, 173.61, ["EEG"]) for row in bonn_set(letter)]
        count = sum(len(pocketeeg.analyze(recording, "spikes")["spikes"].value) for recording in recordings)
        print(f"Bonn {letter}: {count / (len(recordings) * (recordings[0].duration_s - 4)) * 60:.2f} flags a minute")


if __name__ == "__main__":
    main()

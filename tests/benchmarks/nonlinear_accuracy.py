"""The figures in docs/methods/nonlinear.md: python -m tests.benchmarks.nonlinear_accuracy

With --training it shows how the two thresholds were chosen, on the detector's training people alone.
With --gentler it tries all other thresholds.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt
from sklearn.metrics import roc_auc_score, roc_curve

import pocketeeg
from host.training.public_eeg import backgrounds, person, sixteen_channels
from host.training.spike_examples import KINDS
from pocketeeg.analysis.detectors.spikes.replay import Replay
from pocketeeg.analysis.engine.one_pass import Options, run_alone
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.analysis.methods.nonlinear.method import second_opinions
from pocketeeg.analysis.methods.nonlinear.second_opinion import BACKGROUND, BLINK, SPIKE
from tests.spike_data import LABELS, flag_times_s, found_within, with_discharges

SKIP_S = 8
LEVELS = (5, 7, 9)
FINE_LEVELS = np.arange(1, 9.01, 1 / 8)
BLINK_UV = 60


def load(held_out):
    """(person, mains, background) of each file, cut as in spike_accuracy."""
    paths = backgrounds(held_out)
    return [(person(path), 60 if "eegmmidb" in path.name else 50, sixteen_channels(path)[:, :-500]) for path in paths]


def discharges(files, low_pass_hz):
    """(person, mains, data, peaks): every shape in every file."""
    for number, (name, mains_hz, data) in enumerate(files):
        for seed, kind in enumerate(KINDS):
            rng = np.random.default_rng([100 + seed, number])
            yield name, mains_hz, *with_discharges(data, rng, kind, low_pass_hz=low_pass_hz)


def judged(data, mains_hz, level):
    source = Source.open(pocketeeg.Recording.from_array(data, 250, LABELS), mains_hz)
    flags = run_alone(Replay, source, Options(level, threads=1)).value
    with started_workers(1) as workers:
        return np.array([flag.score for flag in flags]), second_opinions(source, flags, workers)


def kept_s(found):
    """A flag without an opinion stays."""
    return found.times_s[[opinion not in (BACKGROUND, BLINK) for opinion in found.opinions]]


def false_count(times_s):
    return int(np.sum(np.diff(times_s[times_s >= SKIP_S], prepend=-1) > 0.3))


def on_blinks(files):
    """Opinions at Fp1 on real blinks, found by rule: short, positive, on both Fp and far smaller at the parietals."""
    for _, mains_hz, data in files:
        smooth = sosfiltfilt(butter(2, [0.5, 8], "bandpass", fs=250, output="sos"), data)
        fp1, fp2, p3, p4 = (smooth[LABELS.index(name)] for name in ("Fp1", "Fp2", "P3", "P4"))
        peaks, _ = find_peaks(np.minimum(fp1, fp2), height=BLINK_UV, width=(20, 75), distance=75)
        peaks = peaks[(p3 + p4)[peaks] < 0.3 * (fp1 + fp2)[peaks]]
        yield pocketeeg.nonlinear(data[0], 250, peaks / 250, mains_hz=mains_hz, threads=1)


def measures(files, cases, level):
    """Score, error ratio and blink ratio: of the flags on added discharges, and of those on bare background."""
    true, false = [], []
    for _, mains_hz, data, peaks_s in [*cases, *((*file, None) for file in files)]:
        scores, found = judged(data, mains_hz, level)
        rows = np.column_stack([scores, found.error_ratio, found.blink_ratio])
        wanted = found.times_s >= SKIP_S if peaks_s is None else found_within(peaks_s, found.times_s, 0.1).astype(bool)
        (false if peaks_s is None else true).append(rows[wanted & np.isfinite(found.error_ratio)])
    return np.vstack(true), np.vstack(false)


def labelled(true, false):
    return np.arange(len(true) + len(false)) < len(true), np.concatenate([true, false])


def best_cut(true, false):
    """Youden's: the most of `true` kept, less the share of `false` kept."""
    false_rates, true_rates, cuts = roc_curve(*labelled(true, false))
    return cuts[np.argmax(true_rates - false_rates)]


def choose():
    files = load(held_out=False)
    true, false = measures(files, discharges(files, low_pass_hz=40), max(LEVELS))
    blinks = np.vstack([np.column_stack([found.error_ratio, found.blink_ratio]) for found in on_blinks(files)])
    cut = best_cut(true[:, 1], false[:, 1])
    print(f"PEAK_RATIO {cut:.1f}, from {len(true)} true and {len(false)} false flags")
    true, blinks = true[true[:, 1] >= cut], blinks[blinks[:, 0] >= cut]
    print(f"BLINK_PEAK_RATIO {best_cut(true[:, 2], blinks[:, 1]):.1f}, from the {len(blinks)} blinks that pass it")


def most_kept(true, false, budget, cuts):
    """True flags that pass both ratios' `cuts`, with the lowest score set to let `budget` false ones through."""
    true, false = (rows[(rows[:, 1:] >= cuts).all(axis=1), 0] for rows in (true, false))
    return int(np.sum(true > (np.sort(false)[-budget - 1] if len(false) > budget else -np.inf)))


def gentler():
    """Whether any other thresholds would help, with the detector's own free to move too."""
    sets = [load(held_out) for held_out in (False, True)]
    training, held_out = (measures(files, discharges(files, low_pass_hz=40), max(LEVELS)) for files in sets)
    grid = list(product([0, *np.geomspace(2, 100, 35)], [0, *np.geomspace(2, 20, 21)]))
    print(f"Of {len(held_out[0])} true flags at setting 9, smooth:")
    print("| False flags | Score alone | With ratios chosen in training | With ratios chosen on this very data |")
    for budget in (2, 7, 27):
        chosen = [max(grid, key=partial(most_kept, *flags, budget)) for flags in (training, held_out)]
        cells = (f"{most_kept(*held_out, budget, cuts)} {np.round(cuts, 1)} |" for cuts in [(0, 0), *chosen])
        print(f"| {budget} |", *cells)


def interval(people, differences):
    """95%, resampling people."""
    names = sorted(set(people))
    sums, counts = np.array(
        [
            [sum(f(d) for p, d in zip(people, differences, strict=True) if p == name) for name in names]
            for f in (sum, len)
        ]
    )
    picks = np.random.default_rng(0).integers(len(names), size=(2000, len(names)))
    return 100 * np.percentile(sums[picks].sum(axis=1) / counts[picks].sum(axis=1), [2.5, 97.5])


def report():
    files = load(held_out=True)
    print(f"Held out: {sum(data.shape[1] / 250 - SKIP_S for *_, data in files) / 60:.1f} minutes")

    def detected_s(data, mains_hz, level):
        return flag_times_s(data, mains_hz=mains_hz, sensitivity=level)

    alone = {level: sum(false_count(detected_s(data, hz, level)) for _, hz, data in files) for level in FINE_LEVELS}
    print("| Spikes | Setting | False, found | Filtered | The detector turned down instead | Filtering gains |")
    for shape, low_pass_hz in ("as generated", None), ("smooth", 40):
        cases = list(discharges(files, low_pass_hz))
        for level in LEVELS:
            false = sum(false_count(kept_s(judged(data, hz, level)[1])) for _, hz, data in files)
            rival = max(fine for fine, count in alone.items() if count <= false)
            opinions = [judged(data, hz, level)[1] for _, hz, data, _ in cases]
            before, after, instead = (
                [found_within(times_s, case[3], 0.1).astype(int) for times_s, case in zip(flags, cases, strict=True)]
                for flags in (
                    [found.times_s for found in opinions],
                    map(kept_s, opinions),
                    [detected_s(data, hz, rival) for _, hz, data, _ in cases],
                )
            )
            low, high = interval([case[0] for case in cases], [a - b for a, b in zip(after, instead, strict=True)])
            before, after, instead = map(np.concatenate, (before, after, instead))
            print(
                f"| {shape} ({len(after)}) | {level} | {alone[level]}, {before.mean():.1%} |",
                f"{false}, {after.mean():.1%} |",
                f"{alone[rival]}, {instead.mean():.1%} (at {rival:g}) |",
                f"{100 * (after - instead).mean():+.1f} ({low:+.1f} to {high:+.1f}) |",
                flush=True,
            )

    true, false = measures(files, cases, max(LEVELS))
    for column, name in enumerate(("the detector's score", "error_ratio", "blink_ratio")):
        print(f"AUC of {name}, smooth, setting 9: {roc_auc_score(*labelled(true[:, column], false[:, column])):.2f}")
    opinions = [opinion for found in on_blinks(files) for opinion in found.opinions]
    print("Real blinks:", {name or "none": opinions.count(name) for name in (SPIKE, BLINK, BACKGROUND, "")})


if __name__ == "__main__":
    {"": report, "--training": choose, "--gentler": gentler}["".join(sys.argv[1:])]()

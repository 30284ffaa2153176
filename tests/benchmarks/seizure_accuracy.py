"""The figures and the curves in docs/accuracy.md: python -m tests.benchmarks.seizure_accuracy [--training] [PART...]

Run python -m host.training.seizures first: it leaves the networks of each fold in build/. With --training, the people
whom the shipped networks learned from stand in for the held-out ones. Use that while changing the search.
"""

import json
import math
import sys
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import pocketeeg
from host.training import amplifiers, public_eeg
from host.training import seizure_examples as examples
from host.training.seizures import FOLDS_FILE
from pocketeeg import Recording
from pocketeeg.analysis.detectors.seizures.features import HOP_S, WINDOW_S, measure
from pocketeeg.analysis.detectors.seizures.model import from_json, shipped_model, threshold
from pocketeeg.analysis.detectors.seizures.search import Search
from pocketeeg.analysis.engine.montage import both_ways
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes
from pocketeeg.core.resampling import resampled
from tests.benchmarks.curves import DEFAULT, LEVELS, by_person, plot, rate_by_person
from tests.spike_data import openbci_uv

OPENBCI_LABELS = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]  # the maker's default; the file names none
SIDE_S = 240  # of baseline on each side of an embedded seizure


@cache
def folds():
    if not FOLDS_FILE.exists():
        raise SystemExit(f"There is no {FOLDS_FILE}. Run python -m host.training.seizures first.")
    stored = json.loads(FOLDS_FILE.read_text())
    return stored["folds"], list(map(from_json, stored["without"]))


def model_without(person):
    fold_of, models = folds()
    return models[fold_of[person]]


@cache
def siena(kind):
    return list(map(public_eeg.load, public_eeg.files(f"siena/*_{kind}.edf")))


@cache
def background(held_out):
    return list(map(public_eeg.load, public_eeg.resting_and_task(held_out)))


def searches(recording, model, levels):
    """What `analyze` does, with the windows measured once for all levels."""
    source = Source.open(recording, mains_hz=0)
    grid, montage = source.grid(WINDOW_S, HOP_S), both_ways(source.channels)
    measures = measure(source.raw(0, recording.sample_count), montage, grid)
    for level in levels:
        search = Search(grid, recording.duration_s, montage, model, threshold(level))
        search.add(range(len(grid.starts)), measures)
        search.finish()
        yield search


def candidates(recording, model=None):
    return next(searches(recording, model or shipped_model(), [5])).candidates


def embedded(clip):
    """Between two stretches of the same record's baseline, with a cross-fade of 1 s."""
    calm = next(each for each in siena("baseline") if each.name == clip.name.replace("ictal", "baseline"))
    minute = calm.data_uv[[calm.labels.index(label) for label in clip.labels]]
    data = side = np.hstack([minute, minute[:, ::-1]] * (SIDE_S // 120))
    fade = np.linspace(0, 1, 250)
    for piece in (clip.data_uv, side):
        data = np.hstack([data[:, :-250], data[:, -250:] * (1 - fade) + piece[:, :250] * fade, piece[:, 250:]])
    return clip._replace(data_uv=data)


def false_candidates(recordings, model_for):
    """Prints them, and returns the rate a day. As in SzCORE, a candidate counts again every 5 minutes."""
    rows, rhythms = [], {}
    for eeg in recordings:
        by_level = list(searches(eeg.recording(), model_for(eeg.person), LEVELS))
        counts = [sum(math.ceil(each.duration_s / 300) for each in search.candidates) for search in by_level]
        rows.append((eeg.person, counts, eeg.duration_s / 86_400))
        for each in by_level[DEFAULT].candidates:
            print(f"  {eeg.name}: {each.pattern} at {each.onset_s:g} s for {each.duration_s:g} s")
        if found := by_level[DEFAULT].rhythms:
            rhythms[eeg.name] = [f"{each.duration_s:.0f} s at {each.frequency_hz:.1f} Hz" for each in found]
    rate, days = rate_by_person(rows), sum(row[2] for row in rows)
    size = f"{len({row[0] for row in rows})} people, {24 * days:.1f} h"
    print(f"{size}: {rate.text('.1f')} a day; by level {(rate.value * days).round()}, {rate.value.round(1)} a day")
    print(f"  continuous rhythms in {len(rhythms)} of {len(rows)} files: {rhythms}")
    return size, rate


def curves(held_out):
    rows = {"as clips": [], "inside a longer recording": []}
    for clip in siena("ictal"):
        model = model_without(clip.person)
        alone = [bool(search.candidates) for search in searches(clip.recording(), model, LEVELS)]
        inside = [
            any(SIDE_S - 30 <= each.onset_s <= SIDE_S + clip.duration_s for each in search.candidates)
            for search in searches(embedded(clip).recording(), model, LEVELS)
        ]
        for (name, each), hits in zip(rows.items(), (alone, inside), strict=True):
            each.append((clip.person, hits, 1))
            if not hits[DEFAULT]:
                print(f"  missed {name}: {clip.name}")
    found = {name: by_person(each) for name, each in rows.items()}
    for name, estimate in found.items():
        print(f"Siena {name}: {estimate.text('.0%')}; by level {(estimate.value * len(siena('ictal'))).round()}")
    unseen_size, unseen = false_candidates(background(held_out), lambda person: shipped_model())
    folds_size, in_folds = false_candidates(background(False), model_without)
    false_candidates(siena("baseline"), model_without)
    panels = {f"Held out: {unseen_size}": (unseen, found), f"Cross-validated: {folds_size}": (in_folds, found)}
    plot("seizure_curves.png", panels, "False candidates a day", "Siena's 26 seizures found (%)", 3)


def subset(recording, sites):
    rows = [row for row, label in enumerate(recording.channels) if "".join(electrodes(label)) in sites.split()]
    return Recording.from_array(recording.data()[rows], recording.rate_hz, [recording.channels[row] for row in rows])


def unlabelled(recording):
    data = recording.data()[Source.open(recording, 0).indices]
    return Recording.from_array(data, recording.rate_hz, [f"ch{row}" for row in range(len(data))])


def temporal_chains(recording):
    rows = {"".join(electrodes(label)): row for label, row in zip(recording.channels, recording.data(), strict=True)}
    pairs = [*pairwise(["F7", "T3", "T5"]), *pairwise(["F8", "T4", "T6"])]
    return Recording.from_array([rows[a] - rows[b] for a, b in pairs], recording.rate_hz, list(map("-".join, pairs)))


def high_passed(recording):
    sections = signal.butter(1, 1.6, "highpass", fs=recording.rate_hz, output="sos")
    return Recording.from_array(signal.sosfilt(sections, recording.data()), recording.rate_hz, recording.channels)


VARIANTS = {
    "as recorded": lambda recording: recording,
    "100 Hz": lambda recording: resampled(recording, 100),
    "high-passed at 1.6 Hz": high_passed,
    "8 electrodes": lambda recording: subset(recording, "Fp1 Fp2 T3 T4 C3 C4 T5 T6"),
    "4 bipolar channels": temporal_chains,
    "T3 and T4 only": lambda recording: subset(recording, "T3 T4"),
    "labels unknown": unlabelled,
}


def montages(held_out):
    for name, change in VARIANTS.items():
        counts = [
            sum(bool(candidates(change(clip.recording()), model_without(clip.person))) for clip in siena(kind))
            for kind in ("ictal", "baseline")
        ]
        false = sum(len(candidates(change(eeg.recording()))) for eeg in background(held_out))
        print(f"| {name} |", *(f"{count} |" for count in [*counts, false]))
    headsets = [(amplifiers.headset(eeg.labels), eeg.data_uv) for eeg in background(held_out)]
    count = sum(len(candidates(Recording.from_array(each.record(data), 250, each.labels))) for each, data in headsets)
    print(f"background through a 14-channel headset: {count} candidates")
    minutes = [
        eeg._replace(data_uv=eeg.data_uv[:, start : start + 15_000])
        for eeg in background(held_out)
        for start in range(0, eeg.data_uv.shape[1] - 2500, 15_000)
    ]
    print(f"background cut into {len(minutes)} files: {sum(len(candidates(eeg.recording())) for eeg in minutes)}")


def generated(held_out):
    """Each is added to 40 s of each file of the background."""
    rng = np.random.default_rng(100)

    def raising(make, seconds):
        raised = {"adults": [], "children": []}
        for eeg in background(held_out):
            data, first = eeg.data_uv[:, 2500:12_500].copy(), rng.integers((40 - seconds) * 250 + 1)
            data[:, first : first + seconds * 250] += make(rng, amplifiers.places(eeg.labels), seconds * 250)
            raised[eeg.group].append(bool(candidates(eeg._replace(data_uv=data).recording())))
        return {group: f"{sum(each)} of {len(each)}" for group, each in raised.items()}

    def absence(rng, xy, count):
        return rng.uniform(100, 300) * examples.spike_and_wave(rng, xy, count, 3, 0.03)

    for seconds in (1, 3, 5, 10):
        print(f"{seconds} s of 3 Hz spike-and-wave, 100-300 uV:", raising(absence, seconds))
    for name, make in examples.LOOK_ALIKES.items():
        print(f"{name}:", raising(make, 40 if name == "steady rhythm" else 25))


def others(held_out):
    def spans(recording):
        return [(each.onset_s, each.onset_s + each.duration_s, each.pattern) for each in candidates(recording)]

    for path in public_eeg.files("michigan/*.edf") + public_eeg.files("icu/*.edf"):
        print(f"{path.name}:", spans(public_eeg.as_stored(path)))
    healthy = [public_eeg.load(path) for path in public_eeg.backgrounds(held_out) if path.parent.name != "siena"]
    minutes = sum(eeg.duration_s for eeg in healthy) / 60
    print(
        f"eegmat and eegmmidb, {len(healthy)} people, {minutes:.1f} minutes:", [spans(e.recording()) for e in healthy]
    )
    for labels in (OPENBCI_LABELS, [f"EXG {row}" for row in range(8)]):
        print(f"OpenBCI as {labels[0]}...:", spans(Recording.from_array(openbci_uv(), 250, labels)))
    models = folds()[1]
    for letter in "ABCDE":
        segments = [Recording.from_array(row, public_eeg.BONN_RATE_HZ, ["EEG"]) for row in public_eeg.bonn_set(letter)]
        print(
            f"Bonn {letter}:", sum(bool(candidates(each, models[n % len(models)])) for n, each in enumerate(segments))
        )


def published_measures(recording):
    """Each measure's times and values, signed so that its paper expects it to rise in a seizure."""
    results = pocketeeg.analyze(recording, "stability,stlmax", threads=1)
    trend, exponents = results["stability"].value, results["stlmax"].value
    series = {
        "IndexS": (trend.times_s, trend.index_s),
        "2-20 Hz modulus": (trend.times_s, trend.band_modulus),
        "STLmax": (exponents.times_s, -np.ma.median(np.ma.masked_invalid(exponents.bits_per_s), axis=0).filled(np.nan)),
    }
    return {name: (times_s[np.isfinite(v)], v[np.isfinite(v)]) for name, (times_s, v) in series.items()}


def published(held_out):
    clips = [
        (kind == "ictal", published_measures(c.recording())) for kind in ("ictal", "baseline") for c in siena(kind)
    ]
    for name in clips[0][1]:
        means = [(is_seizure, trends[name][1].mean()) for is_seizure, trends in clips if len(trends[name][1])]
        print(f"{name} alone: AUC {roc_auc_score(*zip(*means, strict=True)):.2f} on {len(means)} clips")


if __name__ == "__main__":
    parts = curves, montages, generated, others, published
    with threadpool_limits(1):
        for part in [part for part in parts if part.__name__ in sys.argv] or parts:
            part("--training" not in sys.argv)

"""The figures and the curves in docs/spikes.md: python -m tests.benchmarks.spike_accuracy [--training] [PART...]

With --training it scores the people whom the detector learned from. Use that while changing the detector: the held-out
people tell the truth only as long as no choice depends on them.
"""

import sys
from collections import Counter
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import pocketeeg
from host.training import amplifiers, artefacts, public_eeg, real_shapes
from host.training.spike_examples import KINDS, add_at, discharge, field
from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from tests.benchmarks.curves import DEFAULT, LEVELS, by_person, plot, rate_by_person
from tests.benchmarks.spike_baselines import bare_ar10, janca_envelope
from tests.spike_data import LABELS, flag_times_s, found_within, openbci_uv, with_discharges

SKIP_S = 8
CLINICAL = "PhysioNet sets"  # Siena, eegmat and eegmmidb
THRESHOLDS = [SpikeDetector([""], sensitivity=level).threshold for level in LEVELS]


def flags_by_level(eeg, data_uv=None, labels=None):
    """Candidates and their scores do not depend on the sensitivity, so one run gives the flags of all levels."""
    detector = SpikeDetector(labels or eeg.labels, 60 if eeg.group == "eegmmidb" else 50)
    found = detector.run(eeg.data_uv if data_uv is None else data_uv)
    by_level = []
    for threshold in THRESHOLDS:
        peaks = []
        for peak in found.peaks[found.scores >= threshold]:
            if not peaks or peak - peaks[-1] >= 50:
                peaks.append(peak)
        by_level.append(np.array(peaks) / 250)
    assert np.array_equal(by_level[DEFAULT], found.peaks[found.is_spike] / 250)
    return by_level


def false_rows(recordings, flags=flags_by_level):
    return [(eeg.person, list(map(len, flags(eeg))), eeg.duration_s / 60) for eeg in recordings]


def found(recordings, shape, gains=field, tolerance_s=0.1, blinks=False):
    """Discharges of 50-150 uV, about 5 s apart, in each file's first minute. Short sets are used three times."""
    rng, rows = np.random.default_rng(100), []
    for eeg in recordings * (3 if recordings[0].group == "siena" else 1):
        data, xy = eeg.data_uv[:, :15_000].copy(), amplifiers.places(eeg.labels)
        slots_s = np.arange(SKIP_S, data.shape[1] / 250 - 4, 5)
        peaks_s = np.round(250 * (slots_s + rng.uniform(0, 2, len(slots_s)))) / 250
        for peak_s in peaks_s:
            add_at(data, np.outer(gains(rng, xy), -rng.uniform(50, 150) * shape(rng)), peak_s)
        for at_s in np.arange(1, data.shape[1] / 250 - 1, 2) if blinks else ():
            add_at(data, artefacts.blink(rng, xy), at_s + rng.uniform())
        hits = [found_within(times_s, peaks_s, tolerance_s).sum() for times_s in flags_by_level(eeg, data)]
        rows.append((eeg.person, hits, len(peaks_s)))
    return by_person(rows)


def generated(kind):
    return lambda rng: discharge(rng, kind)[0]


def drawn_from(shapes):
    return lambda rng: shapes[rng.integers(len(shapes))]


def around(centre, spread):
    def gains(rng, xy):
        bell = np.exp(-0.5 * (np.linalg.norm(xy - centre, axis=1) / spread) ** 2)
        return bell / bell.max()

    return gains


def curves(groups):
    shapes = {
        "spike and wave": generated("spike and wave"),
        "sharp wave": generated("sharp wave"),
        "Michigan's shapes": drawn_from(real_shapes.for_testing()["Michigan"]),
    }
    panels = {}
    for name, recordings in list(groups.items())[:3]:
        rows = false_rows(recordings)
        false, hours = rate_by_person(rows), sum(row[2] for row in rows) / 60
        title = f"{name}: {len({row[0] for row in rows})} people, {hours:.2g} h"
        panels[title] = false, {label: found(recordings, shape) for label, shape in shapes.items()}
        worst = max((counts[DEFAULT] / minutes, person) for person, counts, minutes in rows)
        print(f"{title}: {false.text('.2f')} false flags a minute, worst file {worst}; by level {false.value.round(2)}")
        for label, estimate in panels[title][1].items():
            print(f"  {label}: {estimate.text('.0%')}; by level {estimate.value.round(2)}")
    plot("spike_curves.png", panels, "False flags a minute", "Discharges of 50-150 µV found (%)", 0.1)


def shapes(groups):
    clinical, spike = groups[CLINICAL], generated(KINDS[0])
    real = {f"{len(each)} from {name}": drawn_from(each) for name, each in real_shapes.for_testing().items()}
    positive = {"spike and wave, surface-positive": lambda rng: -spike(rng)}
    for name, shape in ({kind: generated(kind) for kind in KINDS} | positive | real).items():
        closely = found(clinical, shape, tolerance_s=0.02).value[DEFAULT]
        print(f"| {name} | {found(clinical, shape).text('.0%')} | {closely:.0%} |")
    for name, gains in {"frontopolar": around((-0.2, 0.76), 0.45), "generalised": around((0, 0.35), 0.7)}.items():
        calm, blinking = (found(groups["Adults"], spike, gains, blinks=blinks).text(".0%") for blinks in (False, True))
        print(f"{name}, in the adults: {calm}; with a blink every 2 s: {blinking}")


def nuisances(groups):
    rng = np.random.default_rng(100)
    minutes = [eeg._replace(data_uv=eeg.data_uv[:, :15_000]) for eeg in groups["Adults"]]

    def with_every_3_s(make, eeg):
        data = eeg.data_uv.copy()
        for at_s in np.arange(1, eeg.duration_s - 1, 3):
            add_at(data, make(rng, amplifiers.places(eeg.labels)), at_s + rng.uniform())
        return flags_by_level(eeg, data)

    def with_ecg(eeg):
        return flags_by_level(eeg, eeg.data_uv + artefacts.heartbeat(rng, amplifiers.places(eeg.labels), 15_000))

    def through_a_headset(eeg):
        headset = amplifiers.headset(eeg.labels)
        return flags_by_level(eeg, headset.record(eeg.data_uv), headset.labels)

    for name, recordings, flags in [
        ("adults' first minutes", minutes, flags_by_level),
        ("  with 20 pops a minute", minutes, partial(with_every_3_s, artefacts.pop)),
        ("  with 20 blinks a minute", minutes, partial(with_every_3_s, artefacts.blink)),
        ("  with ECG", minutes, with_ecg),
        ("adults, 14 channels", groups["Adults"], through_a_headset),
        ("children, 14 channels", groups["Children"], through_a_headset),
    ]:
        print(f"{name}: {rate_by_person(false_rows(recordings, flags)).text('.2f')} flags a minute")


def set_aside(groups):
    """Through `analyze`: what counts in worn EEG, and what the setting aside costs in real discharges."""

    def analysed(recording):
        table = pocketeeg.analyze(recording, "spikes", threads=1)["spikes"].tables["spikes"]
        return np.array(table["onset"]), np.array(table["set_aside"], str)

    for group in "sleep_clinic", "home":
        rows, reasons = [], Counter()
        for path in (path for path in groups["worn"] if path.parent.name == group):
            recording = public_eeg.as_stored(path)
            found = analysed(recording)[1]
            rows.append((public_eeg.person(path), [np.sum(found == ""), len(found)], recording.duration_s / 60))
            reasons.update(found.tolist())
        rate, worst = rate_by_person(rows), max(row[1][0] / row[2] for row in rows)
        print(f"{group}: {rate.text('.2f', 1)} flags a minute, {rate.text('.2f', 0)} count; worst file {worst:.1f}")
        print(f"  {sum(row[2] for row in rows) / 60:.1f} h;", dict(reasons))

    rng, shapes, tally = np.random.default_rng(100), np.vstack(list(real_shapes.for_testing().values())), Counter()
    for eeg in groups[CLINICAL] * 3:
        data, peaks_s = eeg.data_uv[:, :15_000].copy(), np.arange(SKIP_S, min(eeg.duration_s, 60) - 4, 5)
        peaks_s = peaks_s + rng.uniform(0, 2, len(peaks_s))
        for peak_s in peaks_s:
            gains = field(rng, amplifiers.places(eeg.labels))
            add_at(data, np.outer(gains, -rng.uniform(50, 150) * drawn_from(shapes)(rng)), peak_s)
        times_s, reasons = analysed(eeg._replace(data_uv=data).recording())
        for name, chosen_s in ("flagged", times_s), ("counted", times_s[reasons == ""]):
            tally[name] += int(found_within(chosen_s, peaks_s, 0.1).sum())
            tally[f"{name} twice"] += int(np.sum((np.abs(chosen_s - peaks_s[:, None] - 0.2) < 0.3).sum(axis=1) > 1))
        tally["real shapes"] += len(peaks_s)
    print(dict(tally))


def others(groups):
    raw = openbci_uv()
    print(f"OpenBCI, {raw.shape[1] / 250:.0f} s: flags at {flag_times_s(raw, [''] * 8, mains_hz=60)}")
    michigan = public_eeg.as_stored(public_eeg.files("michigan/*.edf")[0])
    flags = [flag for flag in pocketeeg.analyze(michigan, "spikes")["spikes"].value if flag.onset_s < 330]
    print(f"Michigan, 330 s: {len(flags)} flags,", Counter(c for flag in flags for c in flag.channels).most_common(5))
    for letter in "ABC":  # set D lent its shapes to training
        recordings = [pocketeeg.Recording.from_array(row, 173.61, ["EEG"]) for row in public_eeg.bonn_set(letter)]
        count = sum(len(pocketeeg.analyze(recording, "spikes")["spikes"].value) for recording in recordings)
        print(f"Bonn {letter}: {count / (len(recordings) * (recordings[0].duration_s - 4)) * 60:.2f} flags a minute")


def baselines(groups):
    """Each detector at 0.3 false flags a minute, with the threshold and reference that suit this very data best."""
    clean = [eeg.data_uv[[eeg.labels.index(label) for label in LABELS]] for eeg in groups[CLINICAL]]
    allowed = round(0.3 * sum(data.shape[1] / 250 - SKIP_S for data in clean) / 60)

    def ours(data):
        candidates = SpikeDetector(LABELS).run(data)
        return candidates.peaks / 250, candidates.scores

    def false_count(on_clean, cut):
        return sum(np.sum(np.diff(t[(s > cut) & (t >= SKIP_S)], prepend=-1) > 0.3) for t, s in on_clean)

    def sensitivity(detector, cases):
        on_clean = list(map(detector, clean))
        cuts = np.sort(np.concatenate([scores for _, scores in on_clean]))[::-1][:300]
        cut = min(cut for cut in cuts if false_count(on_clean, cut) <= allowed)
        flags = [(detector(data), peaks_s) for data, peaks_s in cases]
        return np.concatenate([found_within(t[s > cut], peaks_s, 0.1) for (t, s), peaks_s in flags]).mean()

    for low_pass_hz in (None, 40):
        rng = np.random.default_rng(100)
        cases = [with_discharges(data, rng, KINDS[0], low_pass_hz=low_pass_hz) for data in clean]
        best = [
            max(sensitivity(partial(detector, common_average=flag), cases) for flag in (False, True))
            for detector in (bare_ar10, janca_envelope)
        ]
        print(f"low-pass {low_pass_hz}: ours, bare AR(10), envelope:", np.round([sensitivity(ours, cases), *best], 2))


def main(arguments):
    held_out = "--training" not in arguments
    background = list(map(public_eeg.load, public_eeg.resting_and_task(held_out)))
    groups = {name: [eeg for eeg in background if eeg.group == name.lower()] for name in ("Adults", "Children")}
    groups[CLINICAL] = list(map(public_eeg.load, public_eeg.backgrounds(held_out)))
    groups["worn"] = public_eeg.worn(held_out)
    parts = curves, shapes, nuisances, set_aside, others, baselines
    for part in [part for part in parts if part.__name__ in arguments] or parts:
        part(groups)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])

"""The figures and the curves in docs/accuracy.md: python -m tests.benchmarks.seizure_accuracy [--training] [PART...]

Run python -m host.training.seizures first: it leaves the networks of each fold in build/. A person who was learned from
is always scored by networks that have not seen them. --training leaves the held-out people out; use that while changing
the search. The part `gotman` needs the package gotman_1982, from github.com/esl-epfl/gotman_1982.
"""

import json
import math
import sys
from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import pocketeeg
from host.training import amplifiers, public_eeg
from host.training import seizure_examples as examples
from host.training.seizures import FOLDS_FILE
from pocketeeg import Recording
from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.seizures.model import from_json, shipped_model, threshold
from pocketeeg.analysis.detectors.seizures.tables import SeizuresPass
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.analysis.engine.one_pass import Options, run_alone
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes
from pocketeeg.core.resampling import resampled
from tests.benchmarks.curves import DEFAULT, LEVELS, by_person, plot, rate_by_person
from tests.spike_data import openbci_uv

OPENBCI_LABELS = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]  # the maker's default; the file names none
SIDE_S = 120  # of background on each side of an embedded seizure
EARLY_S = 20  # a candidate that begins so long before the marked onset is false
PLACES = {"adults": "seated", "children": "seated", "home": "at home", "sleep_clinic": "in the clinic"}


class File(NamedTuple):
    name: str
    person: str
    group: str
    recording: Recording
    seizure_s: tuple[float, float] | None

    def with_data(self, data_uv, labels=None):
        return self._replace(recording=Recording.from_array(data_uv, self.recording.rate_hz, labels or self.labels))

    @property
    def labels(self):
        return self.recording.channels


@cache
def opened(path):
    samples = public_eeg.marked_seizure(path)
    seizure_s = (samples.start / 250, samples.stop / 250) if samples else None
    return File(
        path.name.split(".")[0], public_eeg.person(path), path.parent.name, public_eeg.as_stored(path), seizure_s
    )


def children(held_out):
    return list(map(opened, public_eeg.children_with_seizures(held_out)))


def background(held_out):
    return list(map(opened, public_eeg.resting_and_task(held_out) + public_eeg.worn(held_out)))


def siena(kind):
    return list(map(opened, public_eeg.files(f"siena/*_{kind}.edf")))


@cache
def model_without(person):
    if not FOLDS_FILE.exists():
        raise SystemExit(f"There is no {FOLDS_FILE}. Run python -m host.training.seizures first.")
    stored = json.loads(FOLDS_FILE.read_text())
    return from_json(stored["without"][stored["folds"][person]]) if person in stored["folds"] else shipped_model()


def ours(file):
    """The candidates' onsets and ends at each level. Those of a lower level are among those of the highest."""
    start, options = partial(SeizuresPass, model=model_without(file.person)), Options(threads=1, seizure_sensitivity=9)
    found = run_alone(start, Source.open(file.recording, mains_hz=0), options).value
    evidence = [threshold(9) + 2 * math.log(each.confidence / (1 - each.confidence)) for each in found]
    spans_s = [(each.onset_s, each.onset_s + each.duration_s) for each in found]
    return [[span for span, value in zip(spans_s, evidence, strict=True) if value > threshold(n)] for n in LEVELS]


def hits(file, spans_s):
    return [onset_s for onset_s, end_s in spans_s if onset_s < file.seizure_s[1] and end_s > file.seizure_s[0]]


def c3_p3_alone(file):
    return file._replace(group="C3-P3 alone").with_data(file.recording.data()[:1], file.labels[:1])


def score(files, detect=ours):
    """Prints each measure at the default and by level, and returns its rows of person, counts and exposure."""
    rows, errors_s = defaultdict(list), []
    for file in files:
        by_level = detect(file)
        if file.group in PLACES:  # as in SzCORE, a candidate counts again every 5 minutes
            counts = [sum(math.ceil((end_s - onset_s) / 300) for onset_s, end_s in spans) for spans in by_level]
            rows[f"false a day, {PLACES[file.group]}"].append((file.person, counts, file.recording.duration_s / 86_400))
            continue
        onset_s, end_s = file.seizure_s or (math.inf, math.inf)
        if onset_s > EARLY_S and file.group != "C3-P3 alone":
            is_false = [any(span[0] < onset_s - EARLY_S for span in spans) for spans in by_level]
            name = "baselines" if file.group == "siena" else "lead-ins and clips after"
            rows[f"{name} with a false candidate"].append((file.person, is_false, 1))
        if file.seizure_s:
            row = file.person, [bool(hits(file, spans)) for spans in by_level], 1
            rows[f"{file.group} found"].append(row)
            for limit_s in (40, 20) if file.group == "chbmit" else ():
                rows[f"chbmit found, under {limit_s} s"] += [row] * (end_s - onset_s < limit_s)
            if file.group == "chbmit_lead_in":
                errors_s += [abs(found_s - onset_s) for found_s in hits(file, by_level[DEFAULT])[:1]]
    for name, each in rows.items():
        counts, exposure = np.sum([row[1] for row in each], axis=0), sum(row[2] for row in each)
        if "a day" in name:
            print(f"  {name}: {counts[DEFAULT]} in {24 * exposure:.1f} h, {rate_by_person(each).text('.1f')}; {counts}")
        elif each:
            print(f"  {name}: {counts[DEFAULT]} of {exposure}, {by_person(each).text('.0%')}; {counts}")
    if errors_s:
        print(f"  onsets of {len(errors_s)} lead-ins: off by {np.median(errors_s):.0f} s in the median")
    return rows


def all_files(held_out):
    files = children(held_out) + ([] if held_out else siena("ictal") + siena("baseline")) + background(held_out)
    return files + [c3_p3_alone(file) for file in files if file.group == "chbmit_lead_in"]


def targets(held_out):
    panels = {}
    for title, is_held_out in ("Held out", True), ("Cross-validated", False):
        if held_out or not is_held_out:
            print(title)
            rows = score(all_files(is_held_out))
            found = {
                "CHB-MIT": rows["chbmit found"],
                "C3-P3 alone": rows["C3-P3 alone found"],
                "Siena": rows["siena found"],
            }
            false = rate_by_person([row for name, each in rows.items() if "a day" in name for row in each])
            panels[title] = false, {name: by_person(each) for name, each in found.items() if each}
    plot("seizure_curves.png", panels, "False candidates a day, in all the background", "Seizures found (%)", 3)


def gains(held_out):
    files = children(held_out) + siena("ictal") + background(held_out)
    for gain in 0.5, 2:
        print(f"At {gain} times the gain")
        score(file.with_data(gain * file.recording.data()) for file in files)


def embedded(clip, calm_uv):
    """Its seizure between two stretches of the calm EEG, with a cross-fade of 1 s. Both are at 250 Hz."""
    onset_s, end_s = clip.seizure_s
    data = side = np.pad(calm_uv, [(0, 0), (0, 250 * SIDE_S)], "reflect")[:, : 250 * SIDE_S]
    fade = np.linspace(0, 1, 250)
    for piece in (clip.recording.data(onset_s, end_s), side):
        data = np.hstack([data[:, :-250], data[:, -250:] * (1 - fade) + piece[:, :250] * fade, piece[:, 250:]])
    return clip.with_data(data)._replace(seizure_s=(SIDE_S - 1, SIDE_S - 1 + end_s - onset_s))


def elsewhere(held_out):
    """A model that knew the hospital, and not the seizure, would miss a child's seizure in an adult's worn channel."""
    print("Siena's seizures amid their own baselines")
    calm = {file.name: file.recording.data() for file in siena("baseline")}
    score(embedded(clip, calm[clip.name.replace("ictal", "baseline")]) for clip in siena("ictal"))
    rng, lead_ins = np.random.default_rng(0), [file for file in children(held_out) if file.group == "chbmit_lead_in"]
    for group in "home", "sleep_clinic":
        print(f"C3-P3 of the lead-ins' seizures in worn/{group}, scaled as their lead-in is to that background")
        hosts, clips = [file for file in background(held_out) if file.group == group], []
        for clip in map(c3_p3_alone, lead_ins * 4):
            host = resampled(hosts[rng.integers(len(hosts))].recording, 250)
            start_s = rng.uniform(0, max(0, host.duration_s - SIDE_S))
            calm_uv = host.data(start_s, start_s + SIDE_S)
            gain = np.median(np.abs(calm_uv)) / np.median(np.abs(clip.recording.data(0, clip.seizure_s[0] - EARLY_S)))
            clips.append(embedded(clip.with_data(gain * clip.recording.data(), host.channels), calm_uv))
        score(clips)


def buried(held_out):
    """The seizures of all people, by how much of each the artefact stage calls unreadable."""
    shares = defaultdict(list)
    for file in children(held_out) + children(False) * held_out + siena("ictal"):
        if file.seizure_s and file.group != "chbmit_lead_in":
            artefacts = pocketeeg.analyze(file.recording, "artefacts", mains_hz=0)["artefacts"].value
            readable = Cover(artefacts, file.labels).readable_s(file.seizure_s)[0] / np.diff(file.seizure_s)[0]
            shares["under half" if readable < 0.5 else "partly" if readable < 1 else "wholly"].append(file)
    for share, files in shares.items():
        print(f"{share} readable: {sum(bool(hits(file, ours(file)[DEFAULT])) for file in files)} of {len(files)} found")


def gotman(held_out):
    from gotman_1982.gotman import gotman_algorithm

    def detect(file):
        recording = resampled(file.recording, 256)
        data = recording.data()
        pairs = derivations(recording.channels)
        chains = np.array([data[plus] - (0 if minus is None else data[minus]) for _, plus, minus in pairs])
        is_found = gotman_algorithm(np.arange(data.shape[1]) / 256, chains, 256) > 0
        spans_s = []
        for onset_s, end_s in np.flatnonzero(np.diff(is_found, prepend=False, append=False)).reshape(-1, 2) / 256:
            joined = spans_s and onset_s - spans_s[-1][1] < 90  # as SzCORE joins events
            spans_s[-1:] = [(spans_s[-1][0], end_s)] if joined else [*spans_s[-1:], (onset_s, end_s)]
        return [spans_s] * len(LEVELS)

    score(all_files(held_out) + siena("ictal") * held_out, detect)
    print("The other people's lead-ins")
    score((file for file in children(False) if file.group == "chbmit_lead_in"), detect)


def subset(file, sites):
    rows = [row for row, label in enumerate(file.labels) if "".join(electrodes(label)) in sites.split()]
    return file.with_data(file.recording.data()[rows], [file.labels[row] for row in rows])


def temporal_chains(file):
    rows = {"".join(electrodes(label)): row for label, row in zip(file.labels, file.recording.data(), strict=True)}
    pairs = [*pairwise(["F7", "T3", "T5"]), *pairwise(["F8", "T4", "T6"])]
    return file.with_data([rows[a] - rows[b] for a, b in pairs], list(map("-".join, pairs)))


def through_a_headset(file):
    headset = amplifiers.headset([electrodes(label)[0] for label in file.labels])
    data_uv = headset.record(resampled(file.recording, 250).data())
    return file._replace(recording=Recording.from_array(data_uv, 250, headset.labels))


def high_passed(file):
    sections = signal.butter(1, 1.6, "highpass", fs=file.recording.rate_hz, output="sos")
    return file.with_data(signal.sosfilt(sections, file.recording.data()))


VARIANTS = {
    "100 Hz": lambda file: file._replace(recording=resampled(file.recording, 100)),
    "high-passed at 1.6 Hz": high_passed,
    "a 14-channel headset": through_a_headset,
    "8 electrodes": lambda file: subset(file, "Fp1 Fp2 T3 T4 C3 C4 T5 T6"),
    "4 bipolar channels": temporal_chains,
    "T3 and T4 only": lambda file: subset(file, "T3 T4"),
    "labels unknown": lambda file: file.with_data(file.recording.data(), [f"ch{n}" for n in range(len(file.labels))]),
}


def seated(held_out):
    return list(map(opened, public_eeg.resting_and_task(held_out)))


def montages(held_out):
    for name, change in VARIANTS.items():
        groups = siena("ictal"), siena("baseline"), seated(held_out)
        counts = [[len(ours(change(file))[DEFAULT]) for file in files] for files in groups]
        print(f"| {name} | {np.count_nonzero(counts[0])} | {np.count_nonzero(counts[1])} | {sum(counts[2])} |")


def generated(held_out):
    """Each is added to 40 s of each seated file."""
    rng = np.random.default_rng(100)
    pieces = [
        (eeg.person, eeg.labels, eeg.data_uv[:, 2500:12_500])
        for eeg in map(public_eeg.load, public_eeg.resting_and_task(held_out))
    ]

    def raising(make, seconds):
        count = 0
        for person, labels, calm_uv in pieces:
            data, first = calm_uv.copy(), rng.integers((40 - seconds) * 250 + 1)
            data[:, first : first + seconds * 250] += make(rng, amplifiers.places(labels), seconds * 250)
            count += bool(ours(File("", person, "", Recording.from_array(data, 250, labels), None))[DEFAULT])
        return f"{count} of {len(pieces)}"

    def absence(rng, xy, count):
        return rng.uniform(100, 300) * examples.spike_and_wave(rng, xy, count, 3, 0.03)

    for seconds in (1, 3, 5, 10):
        print(f"{seconds} s of 3 Hz spike-and-wave, 100-300 uV:", raising(absence, seconds))
    for name, make in examples.LOOK_ALIKES.items():
        print(f"{name}:", raising(make, 40 if name == "steady rhythm" else 25))


def others(held_out):
    def spans(recording):
        return ours(File("", "", "", recording, None))[DEFAULT]

    healthy = [path for path in public_eeg.backgrounds(held_out) if path.parent.name != "siena"]
    for path in public_eeg.files("michigan/*.edf") + public_eeg.files("icu/*.edf") + healthy:
        print(f"{path.name}:", spans(public_eeg.as_stored(path)))
    for labels in (OPENBCI_LABELS, [f"EXG {row}" for row in range(8)]):
        print(f"OpenBCI as {labels[0]}...:", spans(Recording.from_array(openbci_uv(), 250, labels)))
    for letter in "ABCDE":
        segments = [Recording.from_array(row, public_eeg.BONN_RATE_HZ, ["EEG"]) for row in public_eeg.bonn_set(letter)]
        print(f"Bonn {letter}:", sum(bool(spans(each)) for each in segments))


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
    clips = [(kind == "ictal", published_measures(c.recording)) for kind in ("ictal", "baseline") for c in siena(kind)]
    for name in clips[0][1]:
        means = [(is_seizure, trends[name][1].mean()) for is_seizure, trends in clips if len(trends[name][1])]
        print(f"{name} alone: AUC {roc_auc_score(*zip(*means, strict=True)):.2f} on {len(means)} clips")


if __name__ == "__main__":
    parts = targets, gains, elsewhere, buried, montages, generated, others, published, gotman
    with threadpool_limits(1):
        for part in [part for part in parts if part.__name__ in sys.argv] or parts:
            part("--training" not in sys.argv)

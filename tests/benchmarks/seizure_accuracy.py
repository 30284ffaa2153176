"""The figures in docs/accuracy.md: python -m tests.benchmarks.seizure_accuracy [siena unseen bonn ablation]"""

import sys
from itertools import pairwise

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold
from threadpoolctl import threadpool_limits

import pocketeeg
from host.training import seizure_examples as examples
from host.training.public_eeg import DATA
from host.training.seizure_examples import BASELINE, DISCHARGE, LOOK_ALIKES, SEIZURE
from host.training.seizures import DESIGN, peak_evidence, train, train_lone
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.seizures.features import FEATURES, HOP_S, WINDOW_S
from pocketeeg.analysis.detectors.seizures.model import lasting, shipped_model
from pocketeeg.analysis.detectors.seizures.tables import SeizuresPass
from pocketeeg.analysis.engine.one_pass import run_alone
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import GAP
from pocketeeg.core.resampling import resampled
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.spike_data import openbci_uv

OPENBCI_LABELS = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]  # the maker's default; the file names none


def search(recording, model=None):
    if model is None:
        return pocketeeg.analyze(recording, "seizures", mains_hz=0)["seizures"].value
    return run_alone(lambda run: SeizuresPass(run, model), Source.open(recording, mains_hz=0)).value


def left_out_models(clips, *design):
    patients = sorted({clip.patient for clip in clips})
    return {patient: train([clip for clip in clips if clip.patient != patient], *design) for patient in patients}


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


def healthy():
    return [pocketeeg.read(path) for path in sorted(DATA.glob("eegm*/*.edf"))]


def siena():
    clips = examples.siena()
    models = left_out_models(clips)
    print("thresholds:", {patient: model.threshold for patient, model in models.items()})
    real = [clip for clip in clips if clip.kind in (SEIZURE, BASELINE)]
    segments = examples.bonn()
    lone = {patient: train_lone(model, segments) for patient, model in models.items()}
    for name, change in VARIANTS.items():
        chosen = lone if name == "T3 and T4 only" else models
        found = [(clip, search(change(clip.recording), chosen[clip.patient])) for clip in real]
        hits = sum(bool(events) for clip, events in found if clip.kind == SEIZURE)
        false = {
            clip.recording.name: sum(e.duration_s for e in events)
            for clip, events in found
            if clip.kind == BASELINE and events
        }
        print(f"{name}: {hits} seizures; baselines in alarm, with seconds: {false}")
        if name == "as recorded":
            print("  missed:", [clip.recording.name for clip, events in found if clip.kind == SEIZURE and not events])
    fresh = examples.siena(seed=1)
    for kind in (*LOOK_ALIKES, DISCHARGE):
        print(
            f"{kind}:", sum(bool(search(clip.recording, models[clip.patient])) for clip in fresh if clip.kind == kind)
        )
    print(
        "shipped weights, in sample:",
        [sum(bool(search(c.recording)) for c in real if c.kind == k) for k in (SEIZURE, BASELINE)],
    )

    # The patient's other baselines stand in for a background, with a gap where the pieces join.
    counts = {SEIZURE: np.zeros(3, int), BASELINE: np.zeros(3, int)}
    for clip in real:
        others = [
            c.recording.data() for c in real if c.patient == clip.patient and c.kind == BASELINE and c is not clip
        ]
        if others:
            data = np.hstack([*(others * 4)[:4], clip.recording.data()])
            gaps = [Annotation(60 * minute, 0, GAP) for minute in range(1, 5)]
            events = search(Recording.from_array(data, 250, clip.recording.channels, gaps), models[clip.patient])
            alone = search(clip.recording, models[clip.patient])
            counts[clip.kind] += [1, bool(alone), any(event.onset_s + event.duration_s > 244 for event in events)]
    print("clips, with a candidate alone, with one after a background:", counts)


def unseen():
    def spans(recording):
        return [(e.onset_s, e.onset_s + e.duration_s, round(e.confidence, 2), e.pattern) for e in search(recording)]

    print("Michigan:", spans(pocketeeg.read(DATA / "michigan/michigan_tle.edf")))
    recordings = healthy()
    print(f"healthy: {len(recordings)} files, {sum(recording.duration_s for recording in recordings) / 60:.1f} minutes")
    for name, change in VARIANTS.items():
        print(f"  {name}:", {recording.name: found for recording in recordings if (found := spans(change(recording)))})
    for labels in (OPENBCI_LABELS, [f"EXG {row}" for row in range(8)]):
        recording = Recording.from_array(openbci_uv(), 250, labels)
        summary = pocketeeg.analyze(recording, "seizures")["seizures"].summary
        print(f"OpenBCI as {labels[0]}..., {summary['searched_s']} of {recording.duration_s} s:", spans(recording))
    print("synthetic demo:", [spans(synthetic_eeg(seed)) for seed in range(3)])


def bonn():
    segments, several, flagged = examples.bonn(), shipped_model(3), np.zeros(500, bool)
    for training, tested in StratifiedKFold(10, shuffle=True, random_state=0).split(flagged, np.arange(500) // 100):
        model = train_lone(several, [segments[index] for index in training])
        flagged[tested] = [bool(search(segments[index].recording, model)) for index in tested]
    print("Bonn A-E, in 10 folds:", flagged.reshape(5, -1).sum(axis=1))
    for name, model in ("in sample", None), ("by the model for several derivations", several):
        print(f"  {name}:", np.reshape([bool(search(s.recording, model)) for s in segments], (5, -1)).sum(axis=1))


def published(recording):
    """Each measure's times and values, signed so that its paper expects it to rise in a seizure."""
    results = pocketeeg.analyze(recording, "stability,stlmax", threads=1)
    trend, exponents = results["stability"].value, results["stlmax"].value
    series = {
        "IndexS": (trend.times_s, trend.index_s),
        "2-20 Hz modulus": (trend.times_s, trend.band_modulus),
        "STLmax": (exponents.times_s, -np.ma.median(np.ma.masked_invalid(exponents.bits_per_s), axis=0).filled(np.nan)),
    }
    return {name: (times_s[np.isfinite(v)], v[np.isfinite(v)]) for name, (times_s, v) in series.items()}


def ablation():
    clips = examples.siena()

    def row(name, training, design, names=FEATURES, tested=clips):
        models = left_out_models(training, design, names)
        margins = np.array([peak_evidence(models[c.patient], c) - models[c.patient].threshold for c in tested])
        kinds = np.array([clip.kind for clip in tested])
        real = np.isin(kinds, (SEIZURE, BASELINE))
        counts = [(margins[np.isin(kinds, k)] > 0).sum() for k in (SEIZURE, BASELINE, list(LOOK_ALIKES), DISCHARGE)]
        print(
            "", name, f"{roc_auc_score(kinds[real] == SEIZURE, margins[real]):.2f}", *counts, "", sep=" | ", flush=True
        )

    row("The detector", clips, DESIGN)
    for pattern in DESIGN:
        row(f"Without {pattern}", clips, {name: part for name, part in DESIGN.items() if name != pattern})
    row("Trained without look-alikes", [clip for clip in clips if clip.kind not in LOOK_ALIKES], DESIGN)
    for feature in dict.fromkeys(feature for _, signs in DESIGN.values() for feature in signs):
        design = {n: (kind, {f: s for f, s in signs.items() if f != feature}) for n, (kind, signs) in DESIGN.items()}
        row(f"Without `{feature}`", clips, design)

    trends = [published(clip.recording) for clip in clips]
    for name in trends[0]:
        pairs = zip(clips, (trend[name] for trend in trends), strict=True)
        means = [(c.kind == SEIZURE, v.mean()) for c, (_, v) in pairs if c.kind in (SEIZURE, BASELINE) and len(v)]
        print(f"{name} alone: AUC {roc_auc_score(*zip(*means, strict=True)):.2f} on {len(means)} clips")
        usual = np.median([mean for _, mean in means])
        extended = [with_feature(clip, *trend[name], usual) for clip, trend in zip(clips, trends, strict=True)]
        design = {
            n: (kind, {**signs, name: 1}) if kind == SEIZURE else (kind, signs) for n, (kind, signs) in DESIGN.items()
        }
        row(f"With {name}", extended, design, (*FEATURES, name), extended)


def with_feature(clip, times_s, values, usual):
    features = clip.measures.features
    centres_s = WINDOW_S / 2 + HOP_S * np.arange(len(features))
    column = np.interp(centres_s, times_s, values) if len(values) else np.full(len(features), usual)
    features = np.dstack([features, np.broadcast_to(column[:, None], features.shape[:2])])
    return clip._replace(measures=clip.measures._replace(features=features), lasting=lasting(features, clip.measures))


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (siena, unseen, bonn, ablation):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()

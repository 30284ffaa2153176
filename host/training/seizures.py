"""Trains the seizure detector and writes its weights: python -m host.training.seizures"""

import json
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize, special
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.detectors.seizures.features import FEATURES
from pocketeeg.analysis.detectors.seizures.model import WEIGHTS_FILE, Model, Pattern, deciding, pooled
from pocketeeg.core.recording import FloatArray

from .public_eeg import ROOT
from .seizure_examples import BASELINE, DISCHARGE, LOOK_ALIKES, SEIZURE, Clip, bonn, siena

# For each pattern, the kind of clip that it learns from, and the sign that each of its weights must have.
Design = Mapping[str, tuple[str, Mapping[str, int]]]
DESIGN: Design = {
    "rhythmic theta": (
        SEIZURE,
        {"amplitude": 1, "rhythmicity": 1, "peak": 1, "theta": 1, "slow": -1, "alpha": -1, "muscle": -1},
    ),
    "rhythmic delta": (DISCHARGE, {"repetition": 1, "muscle": -1, "bursts": -1}),
}
_LONE_DESIGN: Design = {
    "large discharge": (SEIZURE, {"size": 1, "rhythmicity": 1, "theta": 1, "slow": -1, "bursts": -1})
}
_LONE_MARGIN = 0.5
_LOOK_ALIKE_WEIGHT = 0.3
_RIDGE = 0.01


def train(clips: Sequence[Clip], design: Design = DESIGN, names: Sequence[str] = FEATURES) -> Model:
    """The threshold comes from scores on patients whom the weights have not seen."""
    judged = [clip for clip in clips if clip.kind != DISCHARGE]
    patients = sorted({clip.patient for clip in clips})
    folds = {patient: fit([clip for clip in clips if clip.patient != patient], design, names) for patient in patients}
    scores = np.array([peak_evidence(folds[clip.patient], clip) for clip in judged])
    is_seizure = np.array([clip.kind == SEIZURE for clip in judged])
    thresholds = np.arange(-40, 61) / 20
    alarms = special.expit((scores - thresholds[:, None]) / 0.3)  # soft, so that no single clip sets the threshold
    gains = alarms[:, is_seizure].mean(axis=1) - alarms[:, ~is_seizure].mean(axis=1)  # Youden's index
    return fit(clips, design, names)._replace(threshold=float(thresholds[gains.argmax()]))


def train_lone(several: Model, segments: Sequence[Clip]) -> Model:
    """For one or two derivations: a pattern from Bonn, and the others lowered until its healthy segments pass."""
    own = fit(segments, _LONE_DESIGN, FEATURES)
    patterns = {
        name: Pattern(weights, bias + float(weights @ (several.typical - own.typical)))
        for name, (weights, bias) in own.patterns.items()
    }
    healthy = [segment for segment in segments if segment.patient in "AB"]
    for name, pattern in several.patterns.items():
        highest = max(peak_evidence(several._replace(patterns={name: pattern}), segment) for segment in healthy)
        patterns[name] = pattern._replace(bias=pattern.bias - max(several.threshold, highest + _LONE_MARGIN))
    return Model(several.typical, patterns, 0.0)


def fit(clips: Sequence[Clip], design: Design, names: Sequence[str]) -> Model:
    """Weights alone: the threshold is 0."""

    def usable(*kinds: str) -> FloatArray:
        rows = [clip.measures.features[clip.measures.refusals == 0] for clip in clips if clip.kind in kinds]
        return np.concatenate(rows, dtype=np.float64)

    typical, spread = usable(BASELINE).mean(axis=0), usable(BASELINE, SEIZURE).std(axis=0)
    patterns = {}
    for name, (positive, signs) in design.items():
        chosen = [clip for clip in clips if clip.kind in (positive, BASELINE, *LOOK_ALIKES)]
        columns = [names.index(feature) for feature in signs]
        bags = [(clip.lasting[..., columns] - typical[columns]) / spread[columns] for clip in chosen]
        targets = [clip.kind == positive for clip in chosen]
        worths = [_LOOK_ALIKE_WEIGHT if clip.kind in LOOK_ALIKES else 1 for clip in chosen]
        solution = _fit_bags(bags, np.array(targets), np.array(worths), list(signs.values()))
        weights = np.zeros(len(names))
        weights[columns] = solution[:-1] / spread[columns]
        patterns[name] = Pattern(weights, float(solution[-1]))
    return Model(typical, patterns, 0.0)


def peak_evidence(model: Model, clip: Clip) -> float:
    """Without a background, the clip has a candidate if this passes the threshold."""
    features = clip.lasting - model.typical
    evidence = [pooled(features @ pattern.weights + pattern.bias) for pattern in model.patterns.values()]
    return float(np.nan_to_num(evidence, nan=-99).max())


def _fit_bags(bags: list[FloatArray], targets: FloatArray, worths: FloatArray, signs: list[int]) -> FloatArray:
    """Logistic weights, then the bias. A label does not say when or where, so a clip's stronger half stands for it."""
    features = np.concatenate(bags)
    owners = np.repeat(np.arange(len(bags)), [len(bag) for bag in bags])
    solution = np.append(0.3 * np.array(signs), 0)
    bounds = [(0, None) if sign > 0 else (None, 0) for sign in signs] + [(None, None)]
    for _ in range(3):
        rows = features[np.arange(len(features))[:, None], deciding(features @ solution[:-1])].mean(axis=1)
        order = np.lexsort((-(rows @ solution[:-1]), owners))
        halves = np.ceil(np.bincount(owners, np.isfinite(rows[:, 0])) / 2)
        kept = order[np.arange(len(order)) - np.searchsorted(owners, owners) < halves[owners]]
        shares = worths[owners[kept]] / halves[owners[kept]]
        arguments = rows[kept], targets[owners[kept]], shares / shares.sum()
        solution = optimize.minimize(_loss, solution, arguments, method="L-BFGS-B", jac=True, bounds=bounds).x
    return solution


def _loss(solution: FloatArray, rows: FloatArray, targets: FloatArray, shares: FloatArray) -> tuple[float, FloatArray]:
    weights = solution[:-1]
    evidence = rows @ weights + solution[-1]
    errors = shares * (special.expit(evidence) - targets)
    loss = shares @ (np.logaddexp(0, evidence) - targets * evidence) + _RIDGE * weights @ weights / 2
    return float(loss), np.append(errors @ rows + _RIDGE * weights, errors.sum())


def trained_models() -> dict[str, Model]:
    with threadpool_limits(1):
        several = train(siena())
        return {"several derivations": several, "one or two derivations": train_lone(several, bonn())}


def _as_json(model: Model) -> dict[str, object]:
    def by_name(values: FloatArray) -> dict[str, float]:
        return {name: round(float(value), 3) for name, value in zip(FEATURES, values, strict=True) if value}

    return {
        "threshold": model.threshold,
        "typical": by_name(model.typical),
        "patterns": {
            name: {"bias": round(pattern.bias, 3), "weights": by_name(pattern.weights)}
            for name, pattern in model.patterns.items()
        },
    }


if __name__ == "__main__":
    stored = {
        "made_by": "python -m host.training.seizures",
        **{name: _as_json(m) for name, m in trained_models().items()},
    }
    (ROOT / "host/pocketeeg/analysis/detectors/seizures" / WEIGHTS_FILE).write_text(json.dumps(stored, indent=2) + "\n")

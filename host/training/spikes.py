"""Trains the spike detector's network and writes firmware/eegfw/spike_weights.py: python -m host.training.spikes"""

import textwrap
import warnings
from typing import Any

import numpy as np
from scipy import signal
from sklearn.neural_network import MLPClassifier  # type: ignore[import-untyped]
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.detectors.spikes.detector import Candidates, SpikeDetector
from pocketeeg.core.recording import FloatArray

from . import spike_examples as examples
from .public_eeg import ROOT, SPIKE_FOLDS, backgrounds, person, sixteen_channels
from .spike_examples import RATE_HZ

VARIANTS = 60  # of each background
FALSE_FLAGS_PER_MINUTE = 0.4  # at the default sensitivity, on people whom a fold's network has not seen
_NAMES = list(examples.POSITIONS)
_CHAINS = ["Fp1 F7 T3 T5", "Fp1 F3 C3 P3", "Fp2 F8 T4 T6", "Fp2 F4 C4 P4", "T3 C3 Cz C4 T4", "Cz Pz"]


def candidates(data_uv: FloatArray, labels: list[str]) -> Candidates:
    detector = SpikeDetector(labels)
    detector.weights[:] = 0  # nothing is flagged, so nothing is hidden in the rest after a flag
    return detector.run(data_uv)


def montage(rng: np.random.Generator) -> tuple[FloatArray, list[str]]:
    """Referential, bipolar or a few channels; sometimes with labels that say nothing."""
    matrix, labels, form = np.eye(16), _NAMES, rng.uniform()
    if form < 0.2:
        pairs = [pair for chain in _CHAINS for pair in zip(chain.split(), chain.split()[1:], strict=False)]
        matrix = np.array([matrix[_NAMES.index(a)] - matrix[_NAMES.index(b)] for a, b in pairs])
        labels = [f"{a}-{b}" for a, b in pairs]
    elif form < 0.45:
        rows = rng.choice(16, rng.choice([1, 2, 4, 8, 8, 12]), replace=False)
        matrix, labels = matrix[rows], [labels[row] for row in rows]
    return matrix, labels if rng.uniform() < 0.7 else [""] * len(labels)


def labelled(background_uv: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Rows of features, label and weight, from one stretched and scaled variant of a background."""
    data = signal.resample_poly(background_uv, int(rng.integers(17, 24)), 20, axis=1, padtype="line")
    data = data[:, :: rng.choice([1, -1], p=[0.7, 0.3])] * np.exp(rng.uniform(-0.35, 0.45))
    matrix, labels = montage(rng)
    duration_s = data.shape[1] / RATE_HZ
    spoilt, spiked, peaks_s = data.copy(), data.copy(), [-1.0]
    for slot_s in np.arange(5, duration_s - 4, 4):
        examples.add_at(spoilt, examples.artefact(rng), slot_s + rng.uniform(0, 2))
        wave, after_s = examples.discharge(rng, rng.choice(examples.KINDS, p=[0.35, 0.2, 0.28, 0.11, 0.06]))
        gains, at_s = examples.field(rng), slot_s + rng.uniform(0, 1.5)
        size_uv = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(55), np.log(200 if rng.uniform() < 0.85 else 600)))
        if np.abs(matrix @ gains).max() > 0.45:
            examples.add_at(spiked, np.outer(gains, size_uv * wave), at_s)
            peaks_s += [at_s + later_s for later_s in after_s]
    found = candidates(matrix @ spiked, labels)
    off_s = np.abs(found.peaks[:, None] / RATE_HZ - peaks_s).min(axis=1)
    groups = [
        (candidates(matrix @ data, labels).features, 0, 1),
        (candidates(matrix @ spoilt, labels).features, 0, 1),
        (found.features[off_s <= 0.02], 1, 1),
        (found.features[(off_s > 0.05) & (off_s < 0.4)], 0, 0.1),  # so that a flag lands on the peak, not the wave
    ]
    return np.vstack(
        [np.column_stack([rows, np.tile([label, weight], (len(rows), 1))]) for rows, label, weight in groups]
    )


def fit(rows: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """Both layers' weights and biases, for the features as the device has them."""
    features = rows[:, :-2]
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1
    network: Any = MLPClassifier(16, alpha=0.02, batch_size=1024, learning_rate_init=6e-3, max_iter=30, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # the number of passes is fixed, converged or not
        network.fit((features - mean) / spread, rows[:, -2], sample_weight=rows[:, -1])
        network._optimizer.learning_rate_init = 5e-4  # settle, so that the result does not hang on the last batches
        for _ in range(4):
            network.partial_fit((features - mean) / spread, rows[:, -2], sample_weight=rows[:, -1])
    first = network.coefs_[0] / spread[:, None]
    return first, network.intercepts_[0] - mean @ first, network.coefs_[1][:, 0], float(network.intercepts_[1][0])


def main() -> None:
    rng = np.random.default_rng(0)
    people = [(person(path), sixteen_channels(path)) for path in backgrounds(held_out=False)]
    rows = [(name, labelled(data, rng)) for name, data in people for _ in range(VARIANTS)]
    unseen: list[float] = []
    for fold in SPIKE_FOLDS:
        first, bias, second, offset = fit(np.vstack([part for name, part in rows if name not in fold]))
        for data in (data for name, data in people if name in fold):
            unseen += list(np.maximum(candidates(data, _NAMES).features @ first + bias, 0) @ second + offset)
    minutes = sum(data.shape[1] / RATE_HZ - 4 for _, data in people) / 60
    cut = sorted(unseen, reverse=True)[round(FALSE_FLAGS_PER_MINUTE * minutes)]

    first, bias, second, offset = fit(np.vstack([part for _, part in rows]))
    offset += SpikeDetector(_NAMES).threshold - cut
    units = np.round(np.column_stack([bias * 2**14, first.T * 2**14, second * 2**10])).astype(int)
    text = textwrap.fill(", ".join(map(str, [round(offset * 2**16), *units.ravel()])) + ",", 116)
    (ROOT / "firmware" / "eegfw" / "spike_weights.py").write_text(
        '"""Made by host/training/spikes.py. The output\'s bias (Q16), then for each hidden unit: its bias and input\n'
        'weights (Q14) and its output weight (Q10)."""\n\n'
        f"WEIGHTS = (\n{textwrap.indent(text, '    ')}\n)  # fmt: skip\n"
    )
    print(f"{sum(len(part) for _, part in rows)} examples from {minutes:.1f} minutes; the cut is at log odds {cut:.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

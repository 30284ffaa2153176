"""Trains the spike detector's network and writes firmware/eegfw/spike_weights.py: python -m host.training.spikes"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.detectors.seizures.model import Layers, log_odds
from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from pocketeeg.core.recording import FloatArray

from . import amplifiers, networks, public_eeg, real_shapes
from .networks import Examples
from .public_eeg import ROOT, Eeg
from .spike_scenes import scene

SCENES_A_MINUTE = {"adults": 16, "children": 26, "siena": 70, "eegmat": 40, "sleep_clinic": 1.6, "home": 1}
# The default threshold allows these on people whom a fold's network has not seen.
FALSE_FLAGS_A_MINUTE = {"adults": 0.17, "children": 0.45}
FOLDS = 3
# As in spike_kernels.py:
UNITS = (32, 12)
WEIGHT_ZERO, MOST_ACTIVE, WEIGHT_ONE, SCORE_ONE = 4096, 2047, 1024, 16


def examples_by_fold(recordings: Sequence[Eeg], folds: dict[str, int]) -> list[Examples]:
    rng, shapes = np.random.default_rng(0), real_shapes.for_training()
    parts: list[list[Examples]] = [[] for _ in range(FOLDS)]
    for eeg in recordings:
        notched = eeg._replace(data_uv=amplifiers.without_mains(eeg.data_uv))
        count = round(SCENES_A_MINUTE[eeg.group] * eeg.duration_s / 60)
        parts[folds[eeg.person]] += [scene(rng, notched, shapes) for _ in range(count)]
    return list(map(Examples.joined, parts))


def fit(parts: Sequence[Examples]) -> Layers:
    return networks.fit(Examples.joined(parts), UNITS, passes=28, ridge=0.005)


def lowest_cut(recordings: Sequence[Eeg], unseen_by: dict[str, Layers]) -> float:
    """In log odds. `unseen_by` has a network for each person."""
    cuts = []
    for group, allowed in FALSE_FLAGS_A_MINUTE.items():
        members = [eeg for eeg in recordings if eeg.group == group]
        scores = np.concatenate([_best_of_each_event(eeg, unseen_by[eeg.person]) for eeg in members])
        cuts.append(float(np.sort(scores)[-round(allowed * sum(eeg.duration_s for eeg in members) / 60)]))
    return max(cuts)


def _best_of_each_event(eeg: Eeg, layers: Layers) -> FloatArray:
    """Candidates within 0.2 s of each other raise one flag."""
    found = SpikeDetector(eeg.labels).run(eeg.data_uv)
    scores = log_odds(layers, found.features.astype(np.float32)).astype(float)
    is_beaten = (np.abs(found.peaks[:, None] - found.peaks) < 50) & (scores[:, None] < scores)
    return np.asarray(scores[~is_beaten.any(axis=1)])


def as_words(layers: Layers, offset: float, features: NDArray[np.int16]) -> NDArray[np.uint16]:
    """Each unit's bias, then its weights. A hidden unit is scaled up as far as its words and its activity allow."""
    values, scales, words = features.astype(float), np.ones(features.shape[1]), []
    for number, (weights, biases) in enumerate(layers, 1):
        values = np.maximum(values @ weights + biases, 0)
        is_last = number == len(layers)
        units = np.vstack([biases + is_last * offset, WEIGHT_ONE * weights / scales[:, None]])
        room = np.maximum(
            np.abs(units).max(axis=0) / (WEIGHT_ZERO - 1), np.percentile(values, 99.99, axis=0) / MOST_ACTIVE
        )
        scales = np.array([SCORE_ONE]) if is_last else 1 / np.maximum(room, 1e-3)
        words.append(np.round(units * scales).T.ravel())
    joined = np.concatenate(words)
    if np.abs(joined).max() >= WEIGHT_ZERO:
        raise ValueError(f"a weight of {np.abs(joined).max():g} does not fit the device's {WEIGHT_ZERO}")
    return np.asarray(joined + WEIGHT_ZERO, "<u2")


def write(words: NDArray[np.uint16]) -> None:
    escaped = "".join(f"\\x{byte:02x}" for byte in words.tobytes())
    lines = "".join(f'    b"{escaped[at : at + 112]}"\n' for at in range(0, len(escaped), 112))
    (ROOT / "firmware" / "eegfw" / "spike_weights.py").write_text(
        '"""Made by host/training/spikes.py. For each unit of each layer: its bias, then its weights in Q10.\n\n'
        f'Each is a little-endian 16-bit word, with {WEIGHT_ZERO} added.\n"""\n\nWEIGHTS = (\n{lines})\n'
    )


def main() -> None:
    paths = public_eeg.resting_and_task(held_out=False) + public_eeg.backgrounds(held_out=False)
    paths += public_eeg.worn(held_out=False)
    recordings = list(map(public_eeg.load, paths))
    folds = public_eeg.folds(recordings, FOLDS)
    parts = examples_by_fold(recordings, folds)
    without = [fit(parts[:fold] + parts[fold + 1 :]) for fold in range(FOLDS)]
    cut = lowest_cut(recordings, {person: without[fold] for person, fold in folds.items()})
    write(as_words(fit(parts), SpikeDetector([""]).threshold - cut, parts[0].features))
    hours = sum(eeg.duration_s for eeg in recordings) / 3600
    count, spikes = sum(len(part.worth) for part in parts), sum(part.is_positive.sum() for part in parts)
    print(f"{count} candidates, {spikes} of them spikes, from {hours:.1f} h of {len(folds)} people; cut at {cut:.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

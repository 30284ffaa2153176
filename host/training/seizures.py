"""Trains the seizure search and writes its weights: python -m host.training.seizures"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.detectors.seizures.context import HEADINGS, INPUTS
from pocketeeg.analysis.detectors.seizures.model import WEIGHTS_FILE, Model, Pattern
from pocketeeg.analysis.detectors.window_spectra import Floats

from . import amplifiers, public_eeg
from . import seizure_scenes as scenes
from .amplifiers import Rng
from .public_eeg import Eeg
from .seizure_fitting import Design, fit_pattern
from .seizure_scenes import GENERATED, REAL, SPIKE_AND_WAVE, Scene
from .spike_examples import RATE_HZ

DESIGNS = {
    "evolving rhythm": Design(
        inputs=INPUTS,
        span_windows=7,
        worths={REAL: 0.25, GENERATED: 0.04},
        first_guess=("amplitude", "rhythmicity", "rhythmicity", "peak share"),
        units=(32, 12),
        ridge=1.0,
        members=3,
    ),
    "spike-and-wave": Design(  # no seizure in the data is marked as an absence, so it learns from generated ones
        inputs=(*(name for name in INPUTS if name.startswith("now")), *HEADINGS["place"]),
        span_windows=1,
        worths={SPIKE_AND_WAVE: 0.03},
        first_guess=("now amplitude", "now rhythmicity"),
        units=(16, 8),
        ridge=0.2,
        members=1,
    ),
}
SEATED, WORN, AFTER_SEIZURES = "seated", "worn", "after seizures"
# What the default threshold allows, on networks that have not seen the person: in 6.6 h, in 35 h, and in 77 clips.
FALSE_CANDIDATES = {
    "evolving rhythm": {SEATED: 1, WORN: 3, AFTER_SEIZURES: 6},
    "spike-and-wave": {SEATED: 0, WORN: 0, AFTER_SEIZURES: 1},
}
FOLDS = 5
FOLDS_FILE = public_eeg.ROOT / "build" / "seizure_folds.json"  # for the benchmark

# Seconds at a file's start that are not learned from. Model-labelled: it looks like 3 Hz spike-and-wave.
_DOUBTFUL_S = {"v107": 9}
_MARGIN = 0.05
_APART_WINDOWS = 15  # peaks of the evidence that are nearer make one candidate
_PATIENTS = ("chbmit", "chbmit_lead_in", "siena")
_SCENES_A_CLIP = 40  # for a patient's only clip; with n clips, each gets this over the root of n
_WORN_HOSTS_SHARE = 0.4  # of the other people's background into which a patient's clip is set
_WORN_SCENES_A_MINUTE = 1.5
_SEATED_SCENES_A_MINUTE = {  # of adults, and of anyone else
    "background": (0.6, 3),
    "look-alike": (4, 7),
    "generated seizure": (1.3, 2),
    "spike-and-wave": (1.3, 2.5),
}


class Sources(NamedTuple):
    seated: list[Eeg]
    worn: list[Eeg]
    patients: list[Eeg]
    folds: dict[str, int]

    @classmethod
    def of(cls, recordings: Sequence[Eeg]) -> "Sources":
        """The patients are dealt out in order of their counts of clips, so that the folds are about even."""
        patients = [amplifiers.as_potentials(eeg) for eeg in recordings if eeg.group in _PATIENTS]
        others = [
            eeg._replace(data_uv=eeg.data_uv[:, _DOUBTFUL_S.get(eeg.name, 0) * RATE_HZ :])
            for eeg in recordings
            if eeg.group not in _PATIENTS
        ]
        worn, seated = ([eeg for eeg in others if (len(eeg.labels) == 1) == is_worn] for is_worn in (True, False))
        clip_counts = Counter(eeg.person for eeg in patients)
        patients.sort(key=lambda eeg: (eeg.group == "siena", -clip_counts[eeg.person]))
        return cls(seated, worn, patients, public_eeg.folds(patients + worn + seated, FOLDS))


def training_paths() -> list[Path]:
    healthy = [path for path in public_eeg.backgrounds(held_out=False) if path.parent.name != "siena"]
    patients = public_eeg.children_with_seizures(held_out=False) + public_eeg.files("siena/*.edf")
    return patients + public_eeg.worn(held_out=False) + public_eeg.resting_and_task(held_out=False) + healthy


def made_scenes(sources: Sources, rng: Rng) -> Iterator[Scene]:
    """A scene holds nobody from another fold."""
    for fold in range(FOLDS):
        seated, worn, patients = ([eeg for eeg in group if sources.folds[eeg.person] == fold] for group in sources[:3])
        for eeg in worn:
            for _ in range(rng.poisson(_WORN_SCENES_A_MINUTE * eeg.duration_s / 60)):
                yield scenes.background(rng, eeg)
        makers: tuple[Callable[[Rng, Eeg], Scene], ...] = (
            scenes.background,
            partial(scenes.look_alike, worn=worn),
            scenes.generated_seizure,
            scenes.spike_and_wave,
        )
        for eeg in seated:
            for make, counts in zip(makers, _SEATED_SCENES_A_MINUTE.values(), strict=True):
                for _ in range(rng.poisson(counts[eeg.group != "adults"] * eeg.duration_s / 60)):
                    yield make(rng, eeg)
        for clip in (clip for clip in patients if clip.duration_s >= scenes.SHORTEST_CLIP_S):
            own = [eeg for eeg in patients if (eeg.person, eeg.group) == (clip.person, clip.group)]
            calm = list(filter(None, map(scenes.calm_part, own)))
            for _ in range(round(_SCENES_A_CLIP / len(own) ** 0.5)):
                yield scenes.patient(rng, clip, calm, worn if rng.uniform() < _WORN_HOSTS_SHARE else seated)


def calm_inputs(paths: Sequence[Path]) -> Iterator[tuple[str, str, Floats]]:
    """For each file with no seizure: its kind, its person, and its inputs from the samples as they are stored."""
    for path in paths:
        if path.parent.name not in _PATIENTS or "_after" in path.name:
            recording = public_eeg.as_stored(path)
            data_uv = recording.data(_DOUBTFUL_S.get(path.name.split(".")[0], 0))[recording.eeg_indices]
            labels = [recording.channels[index] for index in recording.eeg_indices]
            kind = AFTER_SEIZURES if "_after" in path.name else WORN if len(labels) == 1 else SEATED
            yield kind, public_eeg.person(path), scenes.inputs_of(data_uv, recording.rate_hz, labels)


def lowest_cuts(allowed: dict[str, int], unseen: Sequence[tuple[str, Pattern, Floats]]) -> tuple[float, float]:
    """For few derivations and for many. `unseen` has calm files: the kind, a pattern new to it, and its inputs."""
    peaks: dict[str, list[float]] = defaultdict(list)
    for kind, pattern, inputs in unseen:
        evidence = np.pad(
            np.nan_to_num(pattern.overall(pattern.by_derivation(inputs)), nan=-99), 1, constant_values=-99
        )
        peaks[kind] += evidence[signal.find_peaks(evidence, distance=_APART_WINDOWS)[0]].tolist()
    cuts = {kind: round(sorted(peaks[kind], reverse=True)[count] + _MARGIN, 4) for kind, count in allowed.items()}
    with_many = max(cuts[SEATED], cuts[AFTER_SEIZURES])
    return max(cuts[WORN], with_many), with_many


def as_json(model: Model) -> dict[str, object]:
    def listed(values: Floats) -> list[object]:
        return list(np.round(values.astype(float), 4).tolist())

    return {
        name: {
            "span_windows": pattern.span_windows,
            "cuts": pattern.cuts,
            "inputs": pattern.inputs,
            "typical": dict(zip(INPUTS, listed(pattern.typical), strict=True)),
            "layers": [[listed(weights), listed(biases)] for weights, biases in pattern.layers],
        }
        for name, pattern in model.items()
    }


def main() -> None:
    """Fits a model without each fold, and last one from all. No seizure has a say in the thresholds."""
    sources = Sources.of(list(map(public_eeg.load, training_paths())))
    made, calm = list(made_scenes(sources, np.random.default_rng(0))), list(calm_inputs(training_paths()))
    models: list[Model] = [{} for _ in range(FOLDS + 1)]
    for name, design in DESIGNS.items():
        without = ([scene for scene in made if sources.folds[scene.person] != fold] for fold in range(FOLDS + 1))
        patterns = [fit_pattern(design, training) for training in without]
        unseen = [(kind, patterns[sources.folds[person]], inputs) for kind, person, inputs in calm]
        cuts = lowest_cuts(FALSE_CANDIDATES[name], unseen)
        print(f"{name}: cuts at {cuts}", flush=True)
        for model, pattern in zip(models, patterns, strict=True):
            model[name] = pattern._replace(cuts=cuts)

    *in_folds, shipped = map(as_json, models)
    text = json.dumps({"made_by": "python -m host.training.seizures", "patterns": shipped}, separators=(",", ":"))
    folder = public_eeg.ROOT / "host/pocketeeg/analysis/detectors/seizures"
    (folder / WEIGHTS_FILE).write_text(text.replace("],[", "],\n[") + "\n")
    FOLDS_FILE.parent.mkdir(exist_ok=True)
    FOLDS_FILE.write_text(json.dumps({"folds": sources.folds, "without": in_folds}))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""The training code on a small scale. In full it takes too long for a test."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import roc_auc_score

from host.training import networks, public_eeg, seizure_scenes, seizures, spike_scenes
from host.training.public_eeg import Eeg
from host.training.seizure_fitting import fit_pattern
from host.training.spike_examples import POSITIONS, discharge
from pocketeeg.analysis.detectors.seizures.model import from_json, log_odds
from tests.support import public_data


@pytest.fixture(scope="module")
def noise():
    data = signal.lfilter([2], [1, -0.98], np.random.default_rng(0).normal(size=(16, 20_000)))
    return Eeg("noise", "nobody", "adults", list(POSITIONS), data)


def test_a_third_of_the_people_is_held_out_with_all_their_files():
    public_data("background")
    kept, held_out = ({public_eeg.person(path) for path in public_eeg.resting_and_task(flag)} for flag in (False, True))
    assert (len(kept), len(held_out), kept & held_out) == (80, 41, set())
    assert {"H04", "H05", "MDD04", "v108"} <= held_out  # another draw would score people whom the weights have seen


def test_the_held_out_patients_and_wearers_are_those_who_were_scored():
    public_data("chbmit")
    held_out = set(map(public_eeg.person, public_eeg.children_with_seizures(True) + public_eeg.worn(True)))
    assert held_out == {"chb04", "chb13", "chb18", "chb22", "SC404", *(f"ucd{n:03}" for n in (5, 8, 11, 21, 24, 26))}
    assert not held_out & set(map(public_eeg.person, seizures.training_paths()))


def test_a_network_learns_spikes_from_scenes(noise):
    rng = np.random.default_rng(0)
    shapes = [discharge(rng, "sharp wave")[0][None]] * 2
    training, tested = (
        networks.Examples.joined(spike_scenes.scene(rng, noise, shapes) for _ in range(count)) for count in (25, 8)
    )
    layers = networks.fit(training, (16,), passes=40, ridge=0.01)
    assert roc_auc_score(tested.is_positive, log_odds(layers, tested.features)) > 0.9


def test_a_pattern_learns_from_scenes_and_survives_being_stored(noise):
    rng, design = np.random.default_rng(0), seizures.DESIGNS["spike-and-wave"]
    one_channel = noise._replace(labels=["C3"], data_uv=noise.data_uv[:1])
    makers = (
        seizure_scenes.spike_and_wave,
        partial(seizure_scenes.look_alike, worn=[one_channel]),
        seizure_scenes.generated_seizure,
    )
    made = [make(rng, noise) for _ in range(30) for make in makers]
    calm = [(0, seizure_scenes.background(rng, noise)) for _ in range(3)]
    fitted = fit_pattern(design, made)
    unseen = [(kind, fitted, scene.inputs) for _, scene in calm for kind in seizures.FALSE_CANDIDATES["spike-and-wave"]]
    cuts = seizures.lowest_cuts(dict.fromkeys(seizures.FALSE_CANDIDATES["spike-and-wave"], 0), unseen)
    pattern = from_json(json.loads(json.dumps(seizures.as_json({"it": fitted._replace(cuts=cuts)}))))["it"]

    def peak(scene):
        return np.nanmax(pattern.overall(pattern.by_derivation(scene.inputs)))

    assert max(peak(scene) for _, scene in calm) == pytest.approx(-0.05, abs=0.02)
    assert np.mean([peak(seizure_scenes.spike_and_wave(rng, noise)) > 0 for _ in range(10)]) >= 0.8

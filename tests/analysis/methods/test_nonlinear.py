"""The Gaussian predictor on systems with known answers, and its opinions on flags."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

import pocketeeg
from host.training import blinks
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.methods.nonlinear.predictor import CENTRES, Predictor, best_predictor
from pocketeeg.analysis.methods.nonlinear.second_opinion import blink_predictor
from pocketeeg.core.recording import GAP
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.report import analyze_to_files
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.analysis import systems
from tests.support import public_data

TRAINING, TESTING = np.arange(10, 410), np.arange(410, 1410)
LIMIT_UV = 3200


def mean_error(signal, dimension):
    signal = signal / np.abs(signal).max()
    return Predictor.fit(signal, TRAINING, dimension).errors(signal, TESTING).mean() / signal.std()


def with_spike(rate_hz=250, seconds=30, at_s=15):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    data = lfilter([0.2], [1, -np.exp(-25 / rate_hz)], systems.noise(2, len(time_s))) * np.sqrt(250 / rate_hz)
    data[1] -= 200 * np.exp(-(((time_s - at_s) / 0.015) ** 2))
    return data


def stored(data, time_s=15, label="T3", notes=()):
    notes = [SpikeFlag(time_s, 0.05, (label,), 9).to_annotation(), *notes]
    return replace(Recording.from_array(data, 250, ["F7", "T3"], notes), limits_uv=[(-LIMIT_UV, LIMIT_UV)] * 2)


def test_weights_are_recovered_from_a_system_of_the_models_own_form():
    rng = np.random.default_rng(0)
    weights, signal = rng.normal(0, 0.2, (1, 5)), rng.uniform(-1.5, 1.5, 800)
    signal[1::2] = [
        sum(w * np.exp(-2.5 * (v - x) ** 2) for w, x in zip(*weights, CENTRES, strict=True)) for v in signal[::2]
    ]
    np.testing.assert_allclose(Predictor.fit(signal, np.arange(1, 800, 2), 1).weights, weights, atol=1e-9)


def test_maps_are_predicted_from_their_own_dimension_on():
    logistic, henon = systems.logistic(1500), systems.henon(1500)
    errors = (
        mean_error(logistic, 1),
        mean_error(henon, 1),
        mean_error(henon, 2),
        mean_error(systems.noise(1, 1500)[0], 2),
    )
    print("Mean error over SD: logistic d=1 {:.4f}, Henon d=1 {:.4f} and d=2 {:.4f}, noise {:.4f}".format(*errors))
    assert errors[0] < 0.02
    assert errors[2] < 0.1 * errors[1]
    assert errors[3] == pytest.approx(np.sqrt(2 / np.pi), rel=0.05)  # a normal variable's mean deviation


@pytest.mark.parametrize("lag", [1, 3, 6])
def test_the_dimension_of_a_noisy_delayed_map_is_found(lag):
    signals = np.random.default_rng(lag).normal(0, 0.1, (20, 1500))
    for index in range(lag, 1500):
        signals[:, index] += 0.7 - 1.3 * np.tanh(1.5 * signals[:, index - lag] ** 2)
    chosen = [best_predictor(x / np.abs(x).max(), TRAINING, TESTING, range(1, 11)).dimension for x in signals]
    print(f"Lag {lag}: found in {chosen.count(lag)} of 20; the highest was {max(chosen)}")
    assert min(chosen) == lag  # a spare lag costs so little that it sometimes wins by luck
    assert chosen.count(lag) > 10


def test_the_shipped_blink_model_is_the_one_that_training_makes():
    public_data("siena")
    np.testing.assert_allclose(blink_predictor().weights, blinks.fit().weights, atol=1e-4)


@pytest.mark.parametrize("rate_hz", [100, 173.61, 512])
@pytest.mark.parametrize("sign", [1, -1])
def test_spike_blink_and_background_are_told_apart(rate_hz, sign):
    data = with_spike(rate_hz)[1]
    data += 200 * np.exp(-(((np.arange(len(data)) / rate_hz - 22) / 0.11) ** 2))
    found = pocketeeg.nonlinear(sign * data + 50_000, rate_hz, [5, 15, 22])
    assert found.opinions == ["background", "spike", "blink"]


def test_the_sharpest_channel_is_judged_and_hum_is_removed():
    data = with_spike()
    found = pocketeeg.nonlinear(data + 300 * np.sin(2 * np.pi * 60 * np.arange(7500) / 250), 250, 15)
    assert (found.channels, found.opinions) == (["1"], ["spike"])


@pytest.mark.parametrize("bipolar", [False, True])
def test_every_flag_gets_a_row(bipolar):
    recording = synthetic_eeg()
    data, labels = recording.data(0, 65), recording.channels
    if bipolar:
        data, labels = data[:-1] - data[1:], [f"{a}-{b}" for a, b in pairwise(labels)]
    recording = Recording.from_array(data, recording.rate_hz, labels)
    results = pocketeeg.analyze(recording, "spikes,nonlinear")
    table = results["nonlinear"].tables["nonlinear"]
    assert list(table["onset"]) == [flag.onset_s for flag in results["spikes"].value] != []
    assert all(one in some.split(",") for one, some in zip(table["channel"], table["channels"], strict=True))
    assert "spike" in table["opinion"]
    direct = pocketeeg.nonlinear(data, recording.rate_hz, channels=labels, threads=1)
    np.testing.assert_array_equal(direct.error_ratio, table["error_ratio"])


def test_stored_flags_join_the_replayed_ones_once():
    recording = synthetic_eeg()
    replayed = pocketeeg.analyze(recording, "spikes")["spikes"].value
    notes = [replayed[0].to_annotation(), SpikeFlag(1, 0.05, ("T3",), 7).to_annotation()]
    table = pocketeeg.analyze(replace(recording, annotations=notes), "nonlinear")["nonlinear"].tables["nonlinear"]
    assert table["flagged_by"] == ["device", "both"] + ["replay"] * (len(replayed) - 1)


@pytest.mark.parametrize(
    ("value", "reason"), [(np.nan, "missing samples"), (np.inf, "missing samples"), (LIMIT_UV, "railed"), (7, "flat")]
)
def test_a_fault_is_marked_at_the_flag_and_stepped_around_elsewhere(value, reason):
    for first, expected in (3700, ([reason], [""])), (1000, ([""], ["spike"])):
        data = with_spike()
        data[1, first : first + 200] = value
        found = pocketeeg.analyze(stored(data), "nonlinear")["nonlinear"].value
        assert (found.reasons, found.opinions) == expected


@pytest.mark.parametrize(
    ("recording", "reason"),
    [
        (stored(with_spike(), notes=[Annotation(14.9, 1, GAP)]), "gap"),
        (stored(with_spike(), notes=[Annotation(12, 1, GAP), Annotation(17, 1, GAP)]), "too little background"),
        (stored(with_spike(seconds=0.004), time_s=0), "too little background"),
        (stored(with_spike(at_s=99), time_s=99), "outside the recording"),
        (stored(with_spike(at_s=99), label="Oz"), "no such channel"),
        (Recording.from_array([1, 2], 250, ["Cz"]), "shorter than the warm-up"),
    ],
)
def test_what_cannot_be_judged_says_why(tmp_path, recording, reason):
    table, summary = analyze_to_files(recording, tmp_path, "x", "nonlinear", report=False)
    assert table.read_text().splitlines()[1].endswith(f"n/a\t{reason}")
    assert json.loads(summary.read_text())["nonlinear"]["not_computed"] == {reason: 1}


def test_times_must_be_finite():
    with pytest.raises(ValueError, match="times_s"):
        pocketeeg.nonlinear(with_spike(), 250, [np.nan])

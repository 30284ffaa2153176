"""Cabrerizo's features against independent truth, and the classifiers on simulated channels."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.methods.dynamics import features as dynamics_features
from pocketeeg.analysis.methods.dynamics.classifier import classify
from pocketeeg.analysis.methods.dynamics.method import FEATURES
from pocketeeg.core.recording import GAP
from pocketeeg.report import analyze_to_files
from tests.analysis import systems
from tests.channel_data import RATE_HZ, examples, patient_uv

LEADING = np.arange(12) % 3 == 0
LIMIT_UV = 3200


def recorded(data, notes=(), rate_hz=RATE_HZ):
    labels = ["Fp1-F7", "F7-T3", "T3-T5", "T5-O1", "Fp2-F8", "F8-T4", "T4-T6"]
    return replace(Recording.from_array(data, rate_hz, labels, notes), limits_uv=[(-LIMIT_UV, LIMIT_UV)] * 7)


def test_hjorth_parameters_match_antropy_after_a_true_svd():
    import antropy

    data = patient_uv(0, LEADING, 10, seconds=20)
    left, values, right = np.linalg.svd(data - data.mean(axis=1, keepdims=True), full_matrices=False)
    expected = antropy.hjorth_params((left[:, :5] * values[:5] @ right[:5]).reshape(12, 20, RATE_HZ))
    found = pocketeeg.dynamics(data + 30_000, RATE_HZ)
    np.testing.assert_allclose([found.mobility, found.complexity], expected, rtol=1e-9)


def test_a_sine_has_its_frequency_as_mobility_and_a_complexity_of_one():
    found = pocketeeg.dynamics(np.sin(2 * np.pi * 10 * np.arange(10_000) / 500), 500)
    np.testing.assert_allclose(found.mobility, 2 * np.sin(np.pi * 10 / 500), rtol=0.01)
    np.testing.assert_allclose(found.complexity, 1, rtol=0.01)


@pytest.mark.parametrize("most_points", [2048, 1], ids=["all pairs", "tree"])
def test_the_correlation_integral_matches_brute_force(monkeypatch, most_points):
    monkeypatch.setattr(dynamics_features, "_MAX_POINTS_FOR_ALL_PAIRS", most_points)
    epoch = patient_uv(1, LEADING, 0, seconds=1)[0]
    points = [epoch[[start, start + 2, start + 4]] for start in range(len(epoch) - 4)]
    pairs = sum(np.linalg.norm(a - b) <= 0.5 * epoch.std() for a, b in combinations(points, 2))
    assert pocketeeg.dynamics(np.tile(epoch, 2), RATE_HZ, segment_s=2).correlation[0, 0] == pairs / len(points) ** 2 > 0


def test_lines_match_polyfit_and_the_fourier_transform():
    found = pocketeeg.dynamics(patient_uv(2, LEADING, 10, seconds=45), RATE_HZ)
    for feature in FEATURES:
        values, times_s = getattr(found, feature)[3, 20:], found.times_s[20:]
        line = np.polyfit(times_s, values, 1)
        expected = np.polyval(line, times_s).mean(), line[0], values.std(), np.sum(np.abs(np.fft.fft(values) / 20) ** 2)
        np.testing.assert_allclose([column[3, 1] for column in found.lines[feature]], expected)


@pytest.mark.parametrize(
    ("value", "reason"), [(np.nan, "missing samples"), (np.inf, "missing samples"), (LIMIT_UV, "railed"), (7, "flat")]
)
def test_a_fault_costs_one_channel_one_segment(value, reason):
    data = patient_uv(3, np.zeros(7), 0, seconds=60)
    data[2, 3000:3300] = value
    result = pocketeeg.analyze(recorded(data, [Annotation(50, 0.1, GAP)]), "dynamics")["dynamics"]
    table = result.tables["dynamics"]
    assert table["not_computed"] == [""] * 9 + [reason] + [""] * 4 + ["gap"] * 7
    for column in list(table)[3:-1]:
        assert list(np.isnan(table[column])) == list(map(bool, table["not_computed"]))


def test_a_ramp_and_a_channel_outside_the_kept_components_are_marked():
    assert pocketeeg.dynamics(np.arange(2000) * 0.1, 100).reasons == [["flat"]]
    sines = [size * np.sin(2 * np.pi * hz * np.arange(2000) / 100) for size, hz in ((9, 3), (1, 7))]
    assert pocketeeg.dynamics(sines, 100, components=1).reasons == [[""], ["removed by the SVD filter"]]


@pytest.mark.parametrize(("samples", "reason"), [(1, "shorter than one window"), (3500, "flat")])
def test_nothing_to_compute_says_why(tmp_path, samples, reason):
    recording = recorded(np.ones((7, samples)), rate_hz=173.61)
    table, _ = analyze_to_files(recording, tmp_path, "x", "dynamics", report=False)
    assert table.read_text().splitlines()[1].endswith(f"n/a\t{reason}")


@pytest.mark.parametrize("bad", [{"segment_s": 1}, {"components": 0}, {"radius": 0}, {"delay_s": 0.6}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValueError, match=r"must be|needs"):
        pocketeeg.dynamics(systems.noise(1, 100), 100, **bad)


def test_a_strong_focus_is_found_in_unseen_channels():
    trend = pocketeeg.dynamics(patient_uv(4, LEADING, 40), RATE_HZ)
    for feature in FEATURES:
        errors = classify(examples(trend, feature), LEADING, shuffles=39).held_out
        assert errors.balanced < 0.2
        assert errors.p <= 0.05


def test_weights_are_those_that_gradient_descent_reaches():
    inputs, leading = np.random.default_rng(0).normal(size=(8, 5, 3)), np.arange(8) < 4
    design, targets = np.c_[inputs.reshape(40, 3), np.ones(40)], np.repeat(2.0 * leading - 1, 5)
    weights = np.zeros(4)
    for _ in range(500):
        weights += 0.01 * design.T @ (targets - design @ weights)
    np.testing.assert_allclose(classify(list(inputs), leading, shuffles=1).weights, weights, atol=1e-8)


def test_meaningless_labels_are_at_chance_unless_channels_are_on_both_sides():
    rng, leading = np.random.default_rng(0), np.arange(8) < 3
    patients = rng.normal(size=(120, 8, 1, 3)) + rng.normal(0, 0.1, (120, 8, 4, 3))  # each channel has its own level
    found = [classify(list(channels), leading, shuffles=1) for channels in patients]
    assert np.mean([one.held_out.balanced for one in found]) == pytest.approx(0.5, abs=0.05)
    assert np.mean([one.paper.balanced for one in found]) < 0.3
    assert np.mean([one.paper.chance for one in found]) < 0.3

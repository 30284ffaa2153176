"""Awkward recordings through every default analysis and the report: a right answer, or a reason."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine import stretches
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import GAP
from pocketeeg.report import analyze_to_files
from tests.analysis import systems

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LABELS = ["F7", "T3", "T5", "O1"]
LIMIT_UV = 3200


def background(channels=4, seconds=30, rate_hz=250):
    return lfilter([0.3], [1, -0.9], systems.noise(channels, round(seconds * rate_hz)))


def recorded(data, rate_hz=250, labels=LABELS, notes=()):
    recording = Recording.from_array(data, rate_hz, labels, notes)
    return replace(recording, limits_uv=[(-LIMIT_UV, LIMIT_UV)] * len(data))


def analysed(recording, folder):
    """The tables as written, and the summary. Checks what must hold for any input."""
    paths = analyze_to_files(recording, folder, "x")
    tables = {
        path.stem[2:]: list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        for path in paths
        if path.suffix == ".tsv"
    }
    summary = json.loads(paths[-1].read_text())
    for name, measure in ("stability", "max_modulus"), ("stlmax", "bits_per_s"):
        assert tables[name]
        assert all((row[measure] == "n/a") != (row["not_computed"] == "n/a") for row in tables[name])
        assert sum(summary[name]["not_computed"].values()) == sum(row[measure] == "n/a" for row in tables[name])
    assert tables["spikes"] == tables["seizures"] == []
    return tables, summary


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize(
    ("value", "reason"), [(np.nan, "missing samples"), (np.inf, "missing samples"), (-LIMIT_UV, "railed")]
)
def test_a_broken_stretch_costs_only_its_channel(tmp_path, value, reason):
    data = background()
    clean = pocketeeg.analyze(recorded(data), "stlmax")["stlmax"].value.bits_per_s
    without = pocketeeg.analyze(recorded(data[[0, 2, 3]], labels=["F7", "T5", "O1"]), "stability")["stability"].value
    data[1, 3600:3700] = value
    tables, summary = analysed(recorded(data), tmp_path)
    assert column(tables["stability"], "rank") == list("44433333444")
    moduli = np.array(column(tables["stability"], "max_modulus"), float)
    np.testing.assert_allclose(moduli[3:8], without.max_modulus[3:8], atol=1e-6)
    assert summary["stlmax"]["not_computed"] == {reason: 1}
    assert tables["stlmax"][5]["not_computed"] == reason
    others = [row["bits_per_s"] for row in tables["stlmax"] if row["channel"] != "T3"]
    np.testing.assert_allclose(np.array(others, float), clean[[0, 2, 3]].T.ravel(), rtol=1e-8)


def test_a_rail_does_not_ring_into_later_windows():
    data = background()
    data[1, 1000:2490] = LIMIT_UV
    (whole,) = stretches.read_stretches(Source.open(recorded(data)))
    assert np.abs(whole.filtered[:, 2500:5000]).max() < 100


def test_a_peak_that_touches_the_limit_is_not_a_rail():
    data = background()
    data[1, 100:102] = LIMIT_UV
    assert pocketeeg.analyze(recorded(data), "stlmax")["stlmax"].summary["not_computed"] == {}


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "missing samples"), (LIMIT_UV, "railed"), (7, "flat")])
def test_a_recording_with_no_usable_channel_says_why(tmp_path, value, reason):
    _, summary = analysed(recorded(np.full((4, 3000), value)), tmp_path)
    assert (summary["stability"]["not_computed"], summary["stlmax"]["not_computed"]) == ({reason: 2}, {reason: 4})


@pytest.mark.parametrize(
    ("derive", "labels"),
    [
        (lambda data: data[[0, 1, 2, 0]], LABELS),
        (lambda data: data * [[1], [0], [1], [1]], LABELS),
        (lambda data: data - data.mean(axis=0), LABELS),
        (lambda data: data - np.roll(data, -1, axis=0), ["F7-T3", "T3-T5", "T5-O1", "O1-F7"]),
    ],
    ids=["duplicated", "flat", "average reference", "bipolar loop"],
)
def test_dependent_channels_are_fitted_in_what_remains(tmp_path, derive, labels):
    tables, _ = analysed(recorded(derive(background(seconds=14)), labels=labels), tmp_path)
    assert column(tables["stability"], "rank") == ["3"] * 3


@pytest.mark.parametrize(("channels", "rate_hz"), [(1, 100), (2, 173.61), (2, 1024)])
def test_a_known_rhythm_is_found_at_any_rate(tmp_path, channels, rate_hz):
    data = background(channels, 21, rate_hz)
    data += 15 * np.sin(2 * np.pi * 17 * np.arange(data.shape[1]) / rate_hz)
    tables, summary = analysed(recorded(data, rate_hz, LABELS[:channels]), tmp_path)
    assert summary["stability"]["not_computed"] == summary["stlmax"]["not_computed"] == {}
    assert float(tables["stability"][-1]["band_frequency_hz"]) == pytest.approx(17, abs=2)


def test_64_channels_at_a_low_rate_are_too_many_for_the_model(tmp_path):
    _, summary = analysed(recorded(background(64, 10, 128), 128, [f"E{n}" for n in range(64)]), tmp_path)
    assert summary["stability"]["not_computed"] == {"too few samples for the model": 1}
    assert summary["stlmax"]["not_computed"] == {}


@pytest.mark.parametrize(("samples", "rate_hz"), [(1, 1024), (2499, 250)])
def test_a_file_shorter_than_a_window_says_so(tmp_path, samples, rate_hz):
    tables, summary = analysed(recorded(background()[:, :samples], rate_hz), tmp_path)
    for name in ("stability", "stlmax"):
        assert column(tables[name], "not_computed") == ["shorter than one window"]
    assert ("not_computed" in summary["spikes"]) == (samples == 1)


def test_a_gap_is_marked_and_its_step_raises_nothing(tmp_path):
    data = background()
    data[:, 3600:] += 2000
    _, summary = analysed(recorded(data, notes=[Annotation(14, 1, GAP)]), tmp_path)
    assert (summary["stability"]["not_computed"], summary["stlmax"]["not_computed"]) == ({"gap": 5}, {"gap": 4})


@pytest.mark.parametrize("rate_hz", [250, 256])
def test_no_table_depends_on_chunks_or_threads(monkeypatch, rate_hz):
    data = background(seconds=70, rate_hz=rate_hz)
    for peak in (2000, 12_000, 15_000):
        offsets = np.arange(data.shape[1]) - peak
        data[:2] += -200 * np.exp(-((offsets / 4) ** 2)) + 70 * np.exp(-(((offsets - 40) / 20) ** 2))
    data[0, 4999:5002] = LIMIT_UV  # across the edge of a chunk
    data[2, 3300:3330] = np.nan
    recording = recorded(data, rate_hz, notes=[Annotation(30, 1, GAP)])
    whole = pocketeeg.analyze(recording, threads=1)
    assert whole["spikes"].value
    assert whole["stlmax"].summary["not_computed"].keys() == {"gap", "railed", "missing samples"}
    for chunk_samples, threads in (333, 2), (5000, 3):
        monkeypatch.setattr(stretches, "STRETCH_S", chunk_samples / rate_hz)
        for name, result in pocketeeg.analyze(recording, threads=threads).items():
            np.testing.assert_equal(result.tables, whole[name].tables)


def test_values_that_a_conversion_filled_in_are_missing(tmp_path):
    _, summary = analysed(recorded(background(), notes=[Annotation(14.4, 0.4, "BAD_missing T3")]), tmp_path)
    assert summary["stlmax"]["not_computed"] == {"missing samples": 1}

import json
import tracemalloc
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy import signal

import pocketeeg
from host.training.seizures import trained_models
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.seizures.features import HOP_S, WINDOW_S, measure
from pocketeeg.analysis.detectors.seizures.model import shipped_model
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import GAP
from pocketeeg.core.resampling import resampled
from pocketeeg.report import analyze_to_files
from pocketeeg.sim.synthetic import SEIZURE_S, synthetic_eeg
from tests.spike_data import openbci_uv
from tests.support import public_data

LEFT = ["Fp1", "F7", "T3", "T5", "O1", "F3", "C3", "P3"]
TIME_S = np.arange(6000) / 100


def search(data, rate_hz=100, labels=LEFT, notes=()):
    return pocketeeg.analyze(Recording.from_array(data, rate_hz, labels, notes), "seizures")["seizures"]


def background(seconds=60, channels=8):
    return signal.lfilter([3], [1, -0.95], np.random.default_rng(0).normal(size=(channels, 100 * seconds)))


def rhythm(seconds, size_uv=60, frequency_hz=5):
    time_s = np.arange(100 * seconds) / 100
    wave = (1 + 0.4 * np.sin(2 * time_s)) * np.sin(2 * np.pi * frequency_hz * time_s + np.sin(time_s))
    return np.outer([0, 1, 2, 1, 0, 1, 0, 1], size_uv * wave)


def assert_finds_the_demo_seizure(result):
    (found,) = result.value
    assert (found.onset_s, found.onset_s + found.duration_s) == pytest.approx(SEIZURE_S, abs=6)
    return found


@pytest.mark.parametrize("rate_hz", [100, 173.61, 250, 1024])
def test_the_demo_seizure_is_found_at_any_rate_under_offset_and_hum(rate_hz):
    demo, rng = resampled(synthetic_eeg(), rate_hz), np.random.default_rng(0)
    hum = np.sin(2 * np.pi * 49.9 * np.arange(demo.sample_count) / rate_hz)
    data = demo.data() + rng.uniform(-1e5, 1e5, (16, 1)) + rng.uniform(0, 2000, (16, 1)) * hum
    found = assert_finds_the_demo_seizure(search(data, rate_hz, demo.channels))
    assert {"F7-T3", "T3-T5"} & set(found.channels[:3])


@pytest.mark.parametrize("form", ["bipolar", "one channel", "64 unknown", "dead electrodes"])
def test_the_demo_seizure_is_found_in_other_montages(form):
    demo = synthetic_eeg()
    data, labels = demo.data(), demo.channels
    if form == "bipolar":
        montage = derivations(labels)
        data, labels = [data[d.plus] - data[d.minus] for d in montage], [d.label for d in montage]
    elif form == "one channel":
        data, labels = data[labels.index("T3")], ["T3"]
    elif form == "64 unknown":
        data, labels = np.tile(data, (4, 1)), [f"E{number}" for number in range(64)]
    else:
        data[labels.index("F4")], data[labels.index("T6")] = np.nan, 187_500
    result = search(data, 250, labels)
    if form == "64 unknown":  # with no neighbours to subtract, its ends are less sharp
        assert [SEIZURE_S[0] < found.peak_s < SEIZURE_S[1] for found in result.value] == [True]
    else:
        assert_finds_the_demo_seizure(result)
    if form == "dead electrodes":
        assert result.summary["left_out_s"]["F4-C4"] == {"missing samples": 120}
        assert result.summary["left_out_s"]["T4-T6"] == {"flat": 120}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("Fp1 T7 O1 Cz C3", "Fp1-T3 T3-O1 Fp1-C3 C3-O1 Cz-C3"),
        ("FP1-F7 F7-T7 T7-F7 F7-T7", "FP1-F7 F7-T7"),
        ("TP9 AF7 AF8 TP10", "TP9-AF7 AF8-TP10"),
        ("T3 T4", "T3 T4"),
    ],
)
def test_derivations(labels, expected):
    assert [derivation.label for derivation in derivations(labels.split())] == expected.split()


@pytest.mark.parametrize("labels", [LEFT, list("abcdefgh"), ["Cz"]], ids=["referential", "unknown", "one"])
def test_faults_raise_nothing(labels):
    rng, calm = np.random.default_rng(1), background()
    gains = rng.uniform(0.3, 1, (8, 1))
    faults = {
        "duplicates": np.tile(calm[0], (8, 1)),
        "infinite": np.where(rng.random(calm.shape) < 0.001, np.inf, calm),
        "huge": calm * 1e40,
        "railed": np.clip(calm * 100, -500, 500),
        "tone": 100 * gains * np.sin(2 * np.pi * 5 * TIME_S),
    }
    for hz in (0.2, 0.98, 1.95, 3, 5, 7):
        for size_uv in (50, 1875):
            faults[f"square {hz} {size_uv}"] = calm / 5 + size_uv * gains * signal.square(2 * np.pi * hz * TIME_S)
    for share in (0.001, 0.02):
        faults[f"steps {share}"] = calm + np.cumsum(
            rng.normal(0, 500, calm.shape) * (rng.random(calm.shape) < share), 1
        )
    assert [name for name, data in faults.items() if search(data[: len(labels)], labels=labels).value] == []


def test_a_rhythm_on_one_electrode_raises_nothing():
    data = background()
    data[2] += rhythm(60)[2]
    assert not search(data).value
    assert search(background() + rhythm(60)).value


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (np.zeros((8, 6000)), "flat"),
        (np.full((8, 6000), np.nan), "missing samples"),
        (np.clip(background() * 100, -500, 500), "railed"),
        (background() + 1875 * signal.square(2 * np.pi * TIME_S), "test signal"),
        (rhythm(3) + background(3), "too short"),
        (rhythm(7) + background(7), "too short"),
    ],
)
def test_time_that_was_not_searched_is_reported(data, reason):
    result = search(data)
    assert list(result.tables["events"]["eventType"]) == ["bckg"]
    assert (result.summary["searched_s"], result.summary["not_searched_s"]) == (0, {reason: data.shape[1] / 100})


def test_a_gap_is_not_searched_whatever_fills_it():
    data = background(200)
    data[:, 5000:9000] += rhythm(40)
    result = search(data, notes=[Annotation(50, 40, GAP)])
    assert not result.value
    assert (result.summary["searched_s"], result.summary["not_searched_s"]) == (158, {"gap": 42})


def test_the_background_silences_a_habitual_rhythm_but_not_a_long_seizure():
    habitual = background(600) + rhythm(600, 6)
    assert search(habitual[:, :6000]).value
    assert not search(habitual).value
    data = background(2100)
    data[:, 30_000:180_000] += rhythm(1500, 12)
    (found,) = search(data).value
    assert (found.onset_s, found.duration_s) == pytest.approx((300, 1500), abs=10)
    assert search(background(600) + rhythm(600)).value[0].duration_s == 600


def test_measures_do_not_depend_on_the_chunk():
    source = Source.open(synthetic_eeg())
    raw, arguments = source.raw(0, 30_000), (derivations(source.channels), source.grid(WINDOW_S, HOP_S))
    parts = [measure(raw[:, 500 * first : 500 * (first + 8)], *arguments).features for first in range(0, 59, 7)]
    np.testing.assert_allclose(np.concatenate(parts), measure(raw, *arguments).features, atol=1e-5)


def test_memory_is_flat():
    def peak_bytes(minutes):
        recording = Recording.from_array(background(60 * minutes, 3), 100, LEFT[:3])
        tracemalloc.start()
        pocketeeg.analyze(recording, "seizures", mains_hz=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(90) < 1.2 * peak_bytes(30)


def test_the_files_hold_szcore_events_and_the_explanation(tmp_path):
    demo = replace(synthetic_eeg(), start=datetime(2026, 1, 2, 3, 4, 5))
    events, _, report, summary = analyze_to_files(demo, tmp_path, "x", "seizures")
    header, row = (line.split("\t") for line in events.read_text().splitlines())
    assert header == ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"]
    assert (row[2], *row[5:]) == ("sz", "2026-01-02 03:04:05", "120")
    (found,) = json.loads(summary.read_text())["seizures"]["candidates"]
    assert found["times_background"] is None
    assert found["raised_by"] in report.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*unknown unit")
def test_public_recordings():
    def candidates(path):
        return pocketeeg.analyze(pocketeeg.read(path), "seizures")["seizures"].value

    (found,) = candidates(public_data("michigan/michigan_tle.edf"))
    assert 330 <= found.onset_s <= 380
    assert [path.name for path in public_data(".").glob("eegm*/*.edf") if candidates(path)] == []
    assert not search(openbci_uv(), 250, list("abcdefgh")).value


def test_the_training_script_gives_the_shipped_weights():
    public_data("siena")
    for trained, shipped in zip(trained_models().values(), map(shipped_model, (3, 1)), strict=True):
        assert trained.threshold == pytest.approx(shipped.threshold, abs=0.06)
        for name, pattern in shipped.patterns.items():
            np.testing.assert_allclose(np.hstack(trained.patterns[name]), np.hstack(pattern), atol=0.1)


@pytest.mark.parametrize("size_uv", [3, 14, 50])
@pytest.mark.parametrize("labels", [LEFT, ["Cz"]], ids=["referential", "one"])
def test_noise_of_any_usual_size_raises_nothing(labels, size_uv):
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(2).normal(size=(len(labels), 25_000)))
    assert not search(size_uv * noise / noise.std(), 250, labels).value

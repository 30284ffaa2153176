import json
import tracemalloc
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest
from scipy import signal

import pocketeeg
from host.training import public_eeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine import stretches
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.core.recording import GAP
from pocketeeg.core.resampling import resampled
from pocketeeg.report import analyze_to_files
from pocketeeg.sim.synthetic import SEIZURE_S, synthetic_eeg
from tests.spike_data import openbci_uv
from tests.support import public_data, run_cli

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
    data[2, 1500:4500] += gliding(30)[2]
    assert not search(data).value
    data[:, 1500:4500] += gliding(30)
    assert search(data).value


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (np.zeros((8, 6000)), "flat"),
        (np.full((8, 6000), np.nan), "missing samples"),
        (np.clip(background() * 100, -500, 500), "railed"),
        (background() + 1875 * signal.square(2 * np.pi * TIME_S), "test signal"),
        (rhythm(3) + background(3), "too short"),
        (rhythm(5) + background(5), "too short"),
    ],
)
def test_time_that_was_not_searched_is_reported(data, reason):
    result = search(data)
    assert (result.tables["events"]["eventType"], result.tables["events"]["duration"]) == (["bckg"], [0])
    assert (result.summary["searched_s"], result.summary["not_searched_s"]) == (0, {reason: data.shape[1] / 100})


def test_a_gap_is_not_searched_whatever_fills_it():
    data = background(200)
    data[:, 5000:9000] += rhythm(40)
    result = search(data, notes=[Annotation(50, 40, GAP)])
    assert not result.value
    assert (result.summary["searched_s"], result.summary["not_searched_s"]) == (158, {"gap": 42})


def test_tiny_gaps_are_bridged_and_hide_no_seizure():
    data = background(120) + 40_000
    data[:, 6000:9000] += gliding(30)
    notes = [Annotation(onset_s, 0.03, GAP) for onset_s in np.arange(1, 119, 1.5).tolist()]
    for note in notes:
        data[:, round(100 * note.onset_s) :][:, :3] = 0
    result = search(data, notes=notes)
    assert (result.summary["searched_s"], result.summary["bridged_s"]) == (120, pytest.approx(0.03 * len(notes)))
    assert [(found.onset_s, found.duration_s) for found in result.value] == [pytest.approx((60, 30), abs=10)]


def test_a_stream_that_is_mostly_gaps_is_not_searched():
    notes = [Annotation(onset_s, 0.2, GAP) for onset_s in np.arange(0.1, 59.5, 0.3).tolist()]
    assert search(background(), notes=notes).summary["searched_s"] == 0


@pytest.mark.parametrize(("flat_s", "words"), [(60, "none of its 60 s"), (30, "only 31 s of its 60 s"), (4, None)])
def test_the_command_says_when_much_was_not_searched(tmp_path, flat_s, words):
    data = background()
    data[:, : 100 * flat_s] = 0
    write_edf(tmp_path / "a.edf", data)
    done = run_cli("analyze", tmp_path / "a.edf", "--only", "seizures", "--no-report", "--out", tmp_path, check=True)
    said = " ".join(done.stderr.split())
    assert f"{words} could be searched for seizures" in said and "s flat" in said if words else not said
    run_cli("score", tmp_path / "a_events.tsv", tmp_path / "a_events.tsv", check=True)


def write_edf(path, data):
    options = {"physical_dimension": "uV", "physical_range": (-1000, 1000)}
    edfio.Edf([edfio.EdfSignal(row, 100, label=name, **options) for name, row in zip(LEFT, data, strict=True)]).write(
        path
    )


def test_a_bad_electrode_is_left_out_and_the_seizure_is_found_on_the_others():
    demo = synthetic_eeg()
    data, sections = demo.data(), signal.butter(2, [1.5, 3], "bandpass", fs=250, output="sos")
    data[demo.channels.index("T4")] += signal.sosfilt(sections, np.random.default_rng(0).normal(0, 1500, 30_000))
    result = search(data, 250, demo.channels)
    assert not any("T4" in label for label in assert_finds_the_demo_seizure(result).channels)
    assert set(result.summary["left_out_s"]) == {"F8-T4", "T4-T6", "T4"}
    assert result.summary["left_out_s"]["T4"]["bad contact"] > 100


def gliding(seconds, size_uv=60, first_hz=7, last_hz=3.5):
    time_s = np.arange(100 * seconds) / 100
    phase = 2 * np.pi * np.cumsum(np.linspace(first_hz, last_hz, len(time_s))) / 100 + np.sin(time_s)
    return np.outer([0, 1, 2, 1, 0, 1, 0, 1], size_uv * (1 + 0.4 * np.sin(2 * time_s)) * np.sin(phase))


def absence(seconds, size_uv=200):
    """At 3 Hz, and drawn by other rules than the training's."""
    cycle = np.interp(np.arange(100 * seconds) / 100 % (1 / 3), [0, 0.03, 0.07, 0.2, 0.333], [0, -1, 0.3, -0.6, 0])
    return np.outer([0.8, 0.6, 0.4, 0.3, 0.2, 1, 0.7, 0.4], size_uv * cycle)


@pytest.mark.parametrize(("start_s", "seconds"), [(0, 600), (120, 300)])
@pytest.mark.parametrize(("make", "frequency_hz"), [(rhythm, 5), (absence, 3)])
def test_a_rhythm_that_runs_unchanged_is_reported_once_and_is_a_candidate_only_at_its_beginning(
    start_s, seconds, make, frequency_hz
):
    data = background(600)
    data[:, 100 * start_s : 100 * (start_s + seconds)] += make(seconds)
    result = search(data)
    (steady,) = result.summary["continuous_rhythms"]
    assert all(found.onset_s < start_s + 60 for found in result.value)
    assert (steady["onset"], steady["duration"]) == pytest.approx((start_s, seconds), abs=12)
    assert steady["frequency_hz"] == pytest.approx(frequency_hz, abs=0.2)


def test_a_long_seizure_that_evolves_is_a_candidate():
    data = background(600)
    data[:, 12_000:36_000] += gliding(240)
    result = search(data)
    assert {120 < found.peak_s < 360 for found in result.value} == {True}
    assert not result.summary["continuous_rhythms"]


@pytest.mark.parametrize(("first_hz", "last_hz"), [(4, 2.5), (7, 3.5)], ids=["beside it", "through its frequency"])
def test_a_continuous_rhythm_hides_no_seizure(first_hz, last_hz):
    data = background(600) + np.outer([15, 0] * 4, np.sin(2 * np.pi * 5.2 * np.arange(60_000) / 100))
    data[:, 30_000:33_000] += gliding(30, first_hz=first_hz, last_hz=last_hz)
    result = search(data)
    assert [300 < found.peak_s < 330 for found in result.value] == [True]
    assert len(result.summary["continuous_rhythms"]) == 1


@pytest.mark.parametrize("start_s", [20, 20.5, 21, 21.5])
def test_three_seconds_of_spike_and_wave_are_a_candidate_and_one_complex_is_not(start_s):
    brief, long_enough = background(), background()
    brief[:, round(100 * start_s) :][:, :33] += absence(1)[:, :33]
    long_enough[:, round(100 * start_s) :][:, :300] += absence(3)
    (found,) = search(long_enough).value
    assert (found.pattern, found.frequency_hz) == ("spike-and-wave", pytest.approx(3, abs=0.3))
    assert (found.onset_s, found.duration_s) == pytest.approx((start_s, 3), abs=3)
    assert not search(brief).value


def test_a_fast_run_of_blinks_raises_nothing():
    peaks_s = 10 + np.cumsum(np.random.default_rng(0).uniform(0.3, 0.5, 80))
    blinks_uv = 200 * np.exp(-0.5 * np.minimum(((TIME_S - peaks_s[:, None]) / 0.06) ** 2, 99)).sum(axis=0)
    assert not search(background() + np.outer([1, 0.35, 0.1, 0.03, 0, 0.35, 0.1, 0.03], blinks_uv)).value


def test_the_length_of_the_file_changes_nothing():
    data = background(1500)
    data[:, 72_000:75_000] += gliding(30, 25)
    (in_whole,), (in_part,) = search(data).value, search(data[:, 65_000:83_000]).value
    assert (in_whole.onset_s - 650, in_whole.duration_s) == (in_part.onset_s, in_part.duration_s)
    assert in_whole.confidence == pytest.approx(in_part.confidence, abs=1e-4)


def test_a_higher_sensitivity_finds_fainter_seizures():
    data = background(1200)
    for number, size_uv in enumerate(np.geomspace(2, 20, 12)):
        data[:, 10_000 * number + 4000 :][:, :2500] += gliding(25, size_uv)
    recording = Recording.from_array(data, 100, LEFT)
    counts = [len(pocketeeg.analyze(recording, "seizures", seizure_sensitivity=n)["seizures"].value) for n in (1, 5, 9)]
    assert counts[0] < counts[1] < counts[2]
    with pytest.raises(ValueError, match="seizure_sensitivity is 10"):
        pocketeeg.analyze(recording, "seizures", seizure_sensitivity=10)


@pytest.mark.parametrize("name", ["chbmit/chb15_22_205s_ictal.edf.xz", "chbmit_lead_in/chb10_27.edf.xz"])
def test_a_higher_sensitivity_keeps_every_real_candidate_as_it_is(name):
    recording, kept = public_eeg.as_stored(public_data(name)), set()
    for level in 1, 3, 5, 7, 9:
        found = pocketeeg.analyze(recording, "seizures", seizure_sensitivity=level)["seizures"].value
        assert kept <= (kept := {(each.onset_s, each.duration_s) for each in found})
    assert kept


def test_the_command_takes_a_sensitivity_and_reports_a_continuous_rhythm(tmp_path):
    write_edf(tmp_path / "a.edf", background(150) + rhythm(150))
    command = "analyze", tmp_path / "a.edf", "--only", "seizures", "--out", tmp_path
    assert run_cli(*command, "--seizure-sensitivity", 7).returncode == 0
    summary = json.loads((tmp_path / "a_summary.json").read_text())["seizures"]
    assert (summary["parameters"]["sensitivity"], len(summary["continuous_rhythms"])) == (7, 1)
    assert "Continuous rhythm 1: its middle" in (tmp_path / "a_report.html").read_text(encoding="utf-8")
    assert "from other options" in run_cli(*command).stderr


def test_how_the_recording_is_cut_changes_nothing(monkeypatch):
    (whole,) = pocketeeg.analyze(synthetic_eeg(), "seizures")["seizures"].value
    monkeypatch.setattr(stretches, "STRETCH_S", 7.3)
    (in_pieces,) = pocketeeg.analyze(synthetic_eeg(), "seizures")["seizures"].value
    assert (in_pieces.onset_s, in_pieces.duration_s) == (whole.onset_s, whole.duration_s)
    assert in_pieces.confidence == pytest.approx(whole.confidence, abs=1e-4)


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
    events, _, _, report, summary = analyze_to_files(demo, tmp_path, "x", "seizures")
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


@pytest.mark.parametrize("name", ["seizure_1", "seizure_2"])
def test_seizures_in_intensive_care_are_found(name):
    recording = public_eeg.as_stored(public_data(f"icu/{name}.edf.xz"))
    found = pocketeeg.analyze(recording, "seizures")["seizures"].value
    assert any(each.onset_s < 30 and each.onset_s + each.duration_s > 20 for each in found)


@pytest.mark.parametrize("name", ["H13_EC", "H23_EC"])
def test_the_adults_steady_5_hz_is_a_continuous_rhythm(name):
    recording = public_eeg.as_stored(public_data(f"background/adults/{name}.edf.xz"))
    summary = pocketeeg.analyze(recording, "seizures")["seizures"].summary
    assert (summary["count"], [rhythm["duration"] > 280 for rhythm in summary["continuous_rhythms"]]) == (0, [True])


@pytest.mark.parametrize("size_uv", [3, 14, 50])
@pytest.mark.parametrize("labels", [LEFT, ["Cz"]], ids=["referential", "one"])
def test_noise_of_any_usual_size_raises_nothing(labels, size_uv):
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(2).normal(size=(len(labels), 25_000)))
    assert not search(size_uv * noise / noise.std(), 250, labels).value

import csv
import json

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import pocketeeg
from host.training import public_eeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact, Kind
from pocketeeg.analysis.engine import stretches
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.core.recording import GAP
from tests.spike_data import LABELS, openbci_uv
from tests.support import public_data, run_cli

T4 = LABELS.index("T4")


@pytest.fixture(scope="module")
def calm():
    """A minute of a healthy adult, which the set's authors cleaned."""
    return public_eeg.sixteen_channels(public_data("eegmat/Subject00_1.edf"))[:, :14_500]


def stage(data, labels=LABELS, notes=(), rate_hz=250):
    return pocketeeg.analyze(Recording.from_array(data, rate_hz, labels, notes), "artefacts")["artefacts"]


def only_row(result, kind, onset_s, end_s, within_s=3):
    (row,) = result.value
    assert (row.kind, (row.onset_s, row.end_s)) == (kind, pytest.approx((onset_s, end_s), abs=within_s))
    return row


def band_noise(shape, low_hz, high_hz, rms_uv):
    sections = signal.butter(2, [low_hz, high_hz], "bandpass", fs=250, output="sos")
    noise = signal.sosfilt(sections, np.random.default_rng(0).normal(size=shape))
    return rms_uv * noise / noise.std()


def test_clean_eeg_is_wholly_readable(calm):
    result = stage(calm)
    assert (result.value, result.summary["readable_s"], result.summary["by_kind_s"]) == ([], 58, {})


@pytest.mark.parametrize("montage", ["referential", "bipolar"])
def test_bad_contact_is_named_by_electrode_and_the_rest_stays_readable(calm, montage):
    data, labels = calm.copy(), LABELS
    data[T4, 5000:10_000] += band_noise(5000, 1.5, 3, 60)
    if montage == "bipolar":
        pairs = derivations(labels)
        data, labels = [data[plus] - data[minus] for _, plus, minus in pairs], [pair.label for pair in pairs]
    result = stage(data, labels)
    row = only_row(result, "bad contact", 20, 40)
    assert (row.channels, result.summary["readable_s"]) == (("T4",) if labels is LABELS else ("F8-T4", "T4-T6"), 58)


def test_the_same_waves_with_a_field_are_no_bad_contact(calm):
    data, waves = calm.copy(), band_noise(5000, 2, 7, 60)
    for label, gain in {"T4": 1, "F8": 0.5, "T6": 0.5, "C4": 0.3}.items():
        data[LABELS.index(label), 5000:10_000] += gain * waves
    assert stage(data).value == []


def test_jerks_of_the_reference_are_not_blamed_on_the_electrodes(calm):
    edges = np.zeros(calm.shape[1])
    edges[5000:7500:400] = 600
    data = calm + np.outer(np.linspace(0.95, 1.05, 16), signal.lfilter([1], [1, -0.99], edges))
    result = stage(data)
    row = only_row(result, "reference movement", 20, 31)
    assert (row.channels, result.summary["readable_s"]) == (tuple(LABELS), 58 - row.duration_s)


def test_clipping_is_found_without_stated_limits(calm):
    data = calm.copy()
    data[T4, 5000:7500] = np.clip(data[T4, 5000:7500] + 300 * np.sin(np.arange(2500) / 100), -200, 200)
    assert only_row(stage(data), "clipping", 20, 30).channels == ("T4",)


@pytest.mark.parametrize(("onset_s", "kind"), [(0, "cap fitting"), (30, "movement")])
def test_wild_swings_are_the_caps_fitting_only_at_the_start(calm, onset_s, kind):
    data = calm.copy()
    data[:, 250 * onset_s :][:, :5000] += band_noise((16, 5000), 0.3, 1.2, 1200) * signal.windows.tukey(5000, 0.1)
    result = stage(data)
    assert max(result.summary["by_kind_s"].items(), key=lambda item: item[1]) == (kind, pytest.approx(22, abs=5))
    assert result.summary["readable_s"] == pytest.approx(36, abs=5)
    assert ("cap fitting" in result.summary["by_kind_s"]) == (onset_s == 0)


def test_steps_are_rhythmic_movement(calm):
    data, time_s = calm.copy(), np.arange(7500) / 250
    steps = np.sin(2 * np.pi * 1.9 * time_s) + 0.3 * np.sin(4 * np.pi * 1.9 * time_s)
    data[:, 2500:10_000] += np.outer(np.linspace(25, 60, 16), steps)
    only_row(stage(data), "rhythmic movement", 10, 40, within_s=0)


def test_a_real_ecg_is_a_heartbeat_and_can_be_read_through(calm):
    eegmat = pocketeeg.read(public_data("eegmat/Subject00_1.edf"))
    ecg = signal.decimate(eegmat.data()[[label.startswith("ECG") for label in eegmat.channels]][0], 2)[:14_500]
    data = calm.copy()
    data[T4] += 120 * ecg / np.abs(ecg).max()
    result = stage(data)
    assert (only_row(result, "heartbeat", 0, 50).channels, result.summary["readable_s"]) == (("T4",), 58)


def test_real_jaw_clenches_are_muscle_and_real_alpha_is_not():
    data = openbci_uv()
    fast_uv = signal.sosfiltfilt(signal.butter(4, [70, 110], "bandpass", fs=250, output="sos"), data)
    by_second_uv = np.median(fast_uv[:, : data.shape[1] // 250 * 250].reshape(8, -1, 250).std(axis=2), axis=0)
    is_muscle = Cover(stage(data, list("abcdefgh")).value, "abcdefgh", Kind.MUSCLE).at(np.arange(len(by_second_uv)))
    is_clenched = by_second_uv > 3 * np.median(by_second_uv)  # by a band that the stage does not look at
    assert is_muscle[is_clenched].any(axis=1).mean() > 0.7
    assert not is_muscle[20:75].any()


def test_the_recorders_own_annotations_keep_their_times(calm):
    notes = [Annotation(10.4, 5, "Lead off T4,ECG"), Annotation(30.08, 7, "Reference off"), Annotation(50, 2, GAP)]
    result = stage(calm, notes=notes)
    assert result.value == [
        Artefact(10.4, pytest.approx(5), ("T4",), "lead off"),
        Artefact(30.08, pytest.approx(7), tuple(LABELS), "reference off"),
        Artefact(50, 2, tuple(LABELS), "gap"),
    ]
    assert result.summary["readable_s"] == 49


def test_how_the_recording_is_cut_changes_nothing(monkeypatch):
    recording = public_eeg.as_stored(public_data("siena/PN03-1_ictal.edf"))
    whole = pocketeeg.analyze(recording, "artefacts")["artefacts"].value
    monkeypatch.setattr(stretches, "STRETCH_S", 0.7)
    assert pocketeeg.analyze(recording, "artefacts")["artefacts"].value == whole != []


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9), st.sets(st.sampled_from("abc"), min_size=1))))
def test_the_readable_time_is_that_of_a_count_by_seconds(spans):
    is_covered = np.zeros((40, 3), bool)
    for onset, length, channels in spans:
        is_covered[onset : onset + length, ["abc".index(channel) for channel in channels]] = True
    cover = Cover([Artefact(onset, length, tuple(channels), "muscle") for onset, length, channels in spans], "abc")
    is_readable = is_covered.sum(axis=1) <= 1
    assert cover.readable_s([0, 13, 40]).tolist() == [is_readable[:13].sum(), is_readable[13:].sum()]
    assert cover.seconds() == is_covered.sum(axis=0).tolist()
    assert cover.during(np.array([5.0]), np.array([9.0]))[0].tolist() == is_covered[5:9].any(axis=0).tolist()


def test_the_command_writes_the_table_and_the_report_gives_the_readable_time(calm, tmp_path):
    data = calm.copy()
    data[:, 5000:7500] += band_noise((16, 2500), 20, 100, 60)
    signals = [edfio.EdfSignal(row, 250, label=n, physical_dimension="uV") for n, row in zip(LABELS, data, strict=True)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    run_cli("analyze", tmp_path / "a.edf", "--only", "seizures", "--out", tmp_path, check=True)
    (row,) = csv.DictReader((tmp_path / "a_artefacts.tsv").read_text().splitlines(), delimiter="\t")
    assert (list(row), row["kind"]) == (["onset", "duration", "channels", "kind"], "muscle")
    assert (float(row["onset"]), float(row["duration"])) == pytest.approx((20, 10), abs=2)
    summary = json.loads((tmp_path / "a_summary.json").read_text())
    assert (summary["artefacts"]["readable_s"], summary["seizures"]["searched_s"]) == (58 - float(row["duration"]), 58)
    page = " ".join((tmp_path / "a_report.html").read_text(encoding="utf-8").split())
    assert f"Readable EEG<b>0:00:{58 - int(row['duration'])} of 0:00:58" in page


def test_real_clipping_that_a_filter_has_made_to_overshoot():
    recording = public_eeg.as_stored(public_data("worn/sleep_clinic/ucd023_18210s.edf.xz"))
    found = pocketeeg.analyze(recording, "artefacts")["artefacts"].value
    assert Cover(found, recording.channels, Kind.CLIPPING).at(np.arange(36, 66)).mean() > 0.8

"""`pocketeeg.analyze`: channel choice, filtering, gaps and streaming."""

from dataclasses import replace

import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, PocketEEGError, PocketEEGWarning, Recording
from pocketeeg.analysis.engine import source, stretches
from pocketeeg.analysis.overview.spectra import MAX_COLUMNS, overview
from pocketeeg.core.recording import GAP
from tests.analysis import systems
from tests.support import public_data

LABELS = ["F7", "T3"]


def hum(mains_hz, samples):
    return 100 * np.sin(2 * np.pi * mains_hz * np.arange(samples) / 250)


def trend_of(data, annotations=(), **options):
    recording = Recording.from_array(data, 250, LABELS, annotations)
    return pocketeeg.analyze(recording, "stability", **options)["stability"].value


@pytest.mark.parametrize("mains_hz", [0, 50, 60])
def test_mains_is_detected(mains_hz):
    recording = Recording.from_array(systems.noise(2, 5000) + hum(mains_hz, 5000) + 40_000, 250, LABELS)
    assert pocketeeg.analyze(recording, "spikes").mains_hz == mains_hz


def test_hum_is_the_least_damped_mode_unless_notched():
    data = systems.mixed_resonators([(0.99, 10), (0.9, 20)], 250, 5000) + hum(60, 5000)
    assert trend_of(data, mains_hz=0).frequency_hz[-1] == pytest.approx(60, abs=0.1)
    assert trend_of(data, mains_hz=60).frequency_hz[-1] == pytest.approx(10, abs=0.5)


def test_offsets_change_nothing_even_when_they_jump_across_a_gap():
    data, gap = systems.noise(2, 10_000), [Annotation(20, 1, GAP)]
    clean = trend_of(data, gap)
    shifted = trend_of(data + np.where(np.arange(10_000) < 5100, 60_000, -30_000), gap)
    np.testing.assert_allclose(shifted.max_modulus, clean.max_modulus, atol=1e-7)
    assert clean.reasons == [""] * 6 + ["gap"] * 5 + [""] * 5


@pytest.mark.parametrize("chunk_samples", [333, 5000, 5250])
def test_chunking_changes_nothing(monkeypatch, chunk_samples):
    data, gap = systems.noise(2, 10_000), [Annotation(20, 1, GAP)]
    whole = trend_of(data, gap)
    monkeypatch.setattr(stretches, "STRETCH_S", chunk_samples / 250)
    np.testing.assert_array_equal(trend_of(data, gap).max_modulus, whole.max_modulus)


def test_a_channel_that_rails_is_left_out_from_then_on():
    data = systems.noise(2, 7500)
    data[1, 2500:] = 187_500
    assert trend_of(data).rank.tolist() == [2] * 5 + [1] * 6


def test_a_long_recording_is_read_in_small_pieces_into_a_bounded_overview():
    sizes = []

    def read_uv(start, stop):
        sizes.append(stop - start)
        times_s = np.arange(start, stop)[np.newaxis] / 100
        return np.where(times_s // 2 == 1000, 100, 10) * np.sin(2 * np.pi * 8 * times_s)

    whole = overview(source.Source.open(Recording(["Cz"], 100, 300_000, read_uv))).spectrogram
    assert max(sizes) <= stretches.STRETCH_S * 100
    assert len(whole.amplitude_uv) <= MAX_COLUMNS
    assert whole.loudest_s == 2001
    assert whole.amplitude_uv.max() == pytest.approx(100 / np.sqrt(2), rel=0.01)


def test_only_eeg_is_analysed_and_progress_rises_to_one():
    fractions = []
    recording = Recording.from_array(systems.noise(3, 2000), 100, ["F7", "ECG", "T3"])
    results = pocketeeg.analyze(recording, progress=fractions.append)
    assert list(results) == ["spikes", "seizures", "stability", "stlmax", "rhythms", "artefacts"]
    assert results["stlmax"].tables["stlmax"]["channel"] == LABELS * 2
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.1
    assert fractions[-1] == pytest.approx(1)


@pytest.mark.parametrize(("label", "rate_hz", "message"), [("ECG", 250, "no EEG channel"), ("Cz", 10, "needs 50 Hz")])
def test_an_unsuitable_recording_is_refused(label, rate_hz, message):
    with pytest.raises(PocketEEGError, match=message):
        pocketeeg.analyze(Recording.from_array(systems.noise(1, 1000), rate_hz, [label]))


def test_oversampled_eeg_with_nearly_dependent_channels_is_fitted():
    recording = replace(pocketeeg.read(public_data("eegmat/Subject00_1.edf")), sample_count=5000)
    trend = pocketeeg.analyze(recording, "stability")["stability"].value
    assert trend.reasons == [""]
    assert 0.9 < trend.max_modulus[0] < 1


def test_the_michigan_seizure_stands_out_in_the_overview():
    with pytest.warns(PocketEEGWarning, match="unknown unit"):
        recording = pocketeeg.read(public_data("michigan/michigan_tle.edf"))
    assert 350 < overview(source.Source.open(recording)).spectrogram.loudest_s < 435
    before = replace(recording, sample_count=33_000)
    peaks_uv = [overview(source.Source.open(part)).spectrogram.amplitude_uv.max() for part in (before, recording)]
    assert peaks_uv[1] > 1.5 * peaks_uv[0]

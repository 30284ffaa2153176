"""The spike detector's behaviour, through its C twin. The EEG is from people it was not trained on."""

import runpy
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from scipy import linalg, signal

import pocketeeg
from host.training import amplifiers, artefacts, public_eeg, real_shapes
from host.training.public_eeg import sixteen_channels
from host.training.spike_examples import KINDS, add_at, discharge
from host.training.spikes import UNITS, as_words
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.seizures.model import log_odds
from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import GAP
from pocketeeg.core.resampling import resampled
from pocketeeg.core.scalp import grid_place
from tests.spike_data import LABELS, as_codes, extremes, flag_times_s, found_within, openbci_uv, with_discharges
from tests.support import ROOT, public_data
from tests.thumb import Pico


@pytest.fixture(scope="module")
def background():
    return sixteen_channels(public_data("siena/PN06-1_baseline.edf"))


@pytest.fixture(scope="module")
def spiked(background):
    return with_discharges(background, np.random.default_rng(5), KINDS[0], sizes_uv=(140, 200))


def flags(data, rate_hz=250, labels=LABELS, notes=()):
    return pocketeeg.analyze(Recording.from_array(data, rate_hz, labels, notes), "spikes")["spikes"].value


def onsets(*arguments, **options):
    return np.array([flag.onset_s for flag in flags(*arguments, **options)])


@pytest.mark.parametrize("kind", KINDS)
def test_clear_discharges_of_every_kind_and_either_polarity_are_found(background, kind):
    cases = [with_discharges(background, np.random.default_rng(seed), kind, (100, 200)) for seed in range(25)]
    tolerance_s = 0.3 if kind == "polyspike" else 0.02  # any spike of the burst may be the one flagged
    least = 0.75 if kind == "sharp wave" else 0.9
    assert np.mean([found_within(flag_times_s(data), peaks_s, tolerance_s) for data, peaks_s in cases]) >= least


def test_an_event_names_its_channels_and_its_width(background):
    data = background.copy()
    gains = np.array([{"T3": 1, "F7": 0.8}.get(label, 0) for label in LABELS])
    data += np.outer(gains, np.interp(np.arange(data.shape[1]) / 250, [19.97, 20, 20.04, 20.1], [0, -200, 50, 0]))
    (flag,) = [flag for flag in flags(data) if flag.onset_s not in onsets(background)]
    assert (flag.onset_s, flag.channels) == (pytest.approx(20, abs=0.02), ("F7", "T3"))
    assert 0.05 <= flag.duration_s <= 0.15


@pytest.mark.parametrize("rate_hz", [100, 128, 256, 500, 1024])
def test_other_rates(spiked, rate_hz):
    data = signal.resample_poly(spiked[0], rate_hz, 250, axis=1, padtype="line")
    assert found_within(onsets(data, rate_hz), spiked[1], 0.02).mean() >= 0.9


def test_bipolar_many_and_single_channels(spiked, background):
    data, peaks_s = spiked
    chain = [f"{a}-{b}" for a, b in pairwise(LABELS)]
    assert found_within(onsets(data[:-1] - data[1:], labels=chain), peaks_s, 0.02).mean() >= 0.7
    many = np.vstack([data + np.random.default_rng(n).normal(0, 3, data.shape) for n in range(4)])
    assert found_within(onsets(many, labels=[f"E{n}" for n in range(64)]), peaks_s, 0.02).mean() >= 0.9
    one = background[7:8].copy()
    add_at(one, -200 * discharge(np.random.default_rng(0), KINDS[0])[0][None], 30)
    assert onsets(one, labels=["Cz"]) == pytest.approx([30], abs=0.02)


@pytest.mark.parametrize("fault", ["railed", "flat", "missing", "unplugged", "flapping", "pops"])
def test_a_bad_channel_raises_no_flag_and_blinds_no_other(background, spiked, fault):
    rng, time_s = np.random.default_rng(0), np.arange(background.shape[1]) / 250
    bad_uv = {
        "railed": 187_500 + 0 * time_s,
        "flat": 0 * time_s,
        "missing": np.nan * time_s,
        "unplugged": 20_000 * np.sin(2 * np.pi * 50.05 * time_s) + np.cumsum(rng.normal(0, 150, len(time_s))),
        "flapping": np.where(time_s % 7 < 3, -187_500, background[2]),
        "pops": 400 * np.exp(-(time_s % 3.3) / 0.1),
    }[fault]
    clean, data = background.copy(), spiked[0].copy()
    for rows in (clean, data):
        rows[2, 1700:] = bad_uv[1700:] + (rows[2, 1700:] if fault == "pops" else 0)
    assert set(onsets(clean)) <= set(onsets(background))
    assert found_within(onsets(data), spiked[1], 0.02).mean() >= (
        0.8 if fault == "pops" else 0.9
    )  # one may fall on a pop


@pytest.mark.parametrize(
    "gains",
    [{"Fp1": 1, "Fp2": 0.7, "F3": 0.7, "F7": 0.6}, dict.fromkeys(["F3", "F4", "Fp1", "Fp2", "Cz", "C3", "C4"], 1)],
    ids=["frontal", "generalised"],
)
def test_spikes_are_found_among_blinks_and_the_blinks_are_not(background, gains):
    rng, data, peaks_s = np.random.default_rng(0), background.copy(), np.arange(8, 56, 4)
    for peak_s in peaks_s:
        wave = -130 * discharge(rng, KINDS[0])[0]
        add_at(data, np.outer([gains.get(label, 0) for label in LABELS], wave), peak_s)
        for offset_s in (-1, 1.5):
            add_at(data, artefacts.blink(rng, amplifiers.places(LABELS)), peak_s + offset_s)
    times_s = flag_times_s(data)
    assert found_within(times_s, peaks_s, 0.1).mean() >= 0.8
    assert np.count_nonzero(~found_within(peaks_s, times_s, 0.5)) <= 1


def test_real_scalp_shapes_are_found(background):
    public_data("icu")
    data, peaks_s = background.copy(), np.arange(8, 58, 2.5)
    gains = [{"T4": 1, "F8": 0.8, "T6": 0.6, "C4": 0.3}.get(label, 0) for label in LABELS]
    for shape, peak_s in zip(real_shapes.for_testing()["Michigan"], peaks_s, strict=True):
        add_at(data, np.outer(gains, -100 * shape), peak_s)
    assert found_within(flag_times_s(data), peaks_s, 0.1).mean() >= 0.85


@pytest.mark.parametrize("size_uv", [-120, -40, 40, 120])
def test_a_real_ecg_across_the_head_is_no_spike(background, size_uv):
    heart = resampled(pocketeeg.read(public_data("eegmat/Subject07_2.edf")), 250)
    ecg = heart.data(0, 60)[heart.channels.index("ECG ECG")]
    gains = amplifiers.places(LABELS) @ [1.1, 0.4]
    assert len(flag_times_s(background + np.outer(gains, size_uv * ecg / np.abs(ecg).max()))) <= 2


def test_michigan_is_flagged_in_the_right_temporal_lobe():
    recording = public_eeg.as_stored(public_data("michigan/michigan_tle.edf"))
    before = [flag for flag in pocketeeg.analyze(recording, "spikes")["spikes"].value if flag.onset_s < 330]
    counts = Counter(label for flag in before for label in flag.channels)
    assert len(before) >= 20
    assert {label for label, _ in counts.most_common(2)} <= {"SP2", "F8", "T4", "T6"}


def test_the_device_places_electrodes_as_the_host_does():
    place = runpy.run_path(str(FIRMWARE_DIR / "eegfw/spike_setup.py"))["place"]
    for label in [*LABELS, "EEG FP1-REF", "Fpz.", "T7", "P8-LE", "AF4", "FC5", "TP10", "Oz", "SP1", "T2", "F7-T3"]:
        names = electrodes(label)
        column, row = grid_place(names[0])
        montage, y, x = place(label).to_bytes(3, "big")
        assert (montage, y, np.sign(x - 32)) == (len(names), 32 + 4 * row, np.sign(column)), label
    assert {place(label) for label in ["", "-", "ch1", "E12", "C", "T15", "=4", "F=1", "é1", "C=4 T1"]} == {0x2020}


def test_the_integer_network_follows_the_floating_point_one(spiked):
    features, rng = SpikeDetector(LABELS).run(spiked[0]).features, np.random.default_rng(0)
    sizes = [features.shape[1], *UNITS, 1]
    layers = [(rng.normal(0, a**-0.5, (a, b)), rng.normal(size=b)) for a, b in pairwise(sizes)]
    layers[0] = layers[0][0] / 40, -features.mean(axis=0) @ layers[0][0] / 40
    detector = SpikeDetector(LABELS)
    detector.weights[:] = as_words(layers, 20, features)
    np.testing.assert_allclose(detector.run(spiked[0]).scores, 20 + log_odds(layers, features), atol=0.25)


def test_a_gap_raises_no_flag_and_detection_resumes(background, spiked):
    data, peaks_s = spiked[0].copy(), spiked[1]
    first, last = round(250 * (peaks_s[2] + 1)), round(250 * (peaks_s[4] - 1))
    data[:, first:last] = data[:, first - 1 : first]
    data[:, last:] += np.random.default_rng(0).uniform(-900, 900, (16, 1))
    found_s = onsets(data, notes=[Annotation(first / 250, (last - first) / 250, GAP)])
    found_s = found_s[~found_within(onsets(background), found_s, 0.02)]
    assert found_s == pytest.approx(np.delete(peaks_s, 3), abs=0.02)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_mains_setting_removes_that_hum(spiked, mains_hz):
    data, peaks_s = spiked
    hum_uv = np.outer(np.linspace(-1500, 1500, 16), np.sin(2 * np.pi * (mains_hz + 0.05) * np.arange(15_000) / 250))
    right, wrong = (flag_times_s(data + hum_uv, mains_hz=hz) for hz in (mains_hz, 110 - mains_hz))
    assert found_within(right, peaks_s, 0.02).mean() >= 0.9 > found_within(wrong, peaks_s, 0.02).mean()


def test_higher_sensitivity_flags_more(background):
    data, _ = with_discharges(background, np.random.default_rng(0), KINDS[1], sizes_uv=(25, 90))
    counts = [len(flag_times_s(data, sensitivity=level)) for level in (1, 5, 9)]
    assert counts[0] < counts[1] < counts[2]


def test_raw_openbci_data_is_quiet_and_settled_within_five_seconds():
    data = openbci_uv()
    assert len(flag_times_s(data, [""] * 8, mains_hz=60)) <= 2 * data.shape[1] / 250 / 60
    add_at(data, np.outer([0, 0, 1, 0, 0.7, 0, 0.5, 0], -200 * discharge(np.random.default_rng(0), KINDS[0])[0]), 5)
    assert found_within(flag_times_s(data, [""] * 8, mains_hz=60, sensitivity=7), np.array([5]), 0.02).all()
    add_at(data, np.outer([0, 0, 1, 0, 0.7, 0, 0.5, 0], -200 * discharge(np.random.default_rng(0), KINDS[0])[0]), 30)
    assert found_within(flag_times_s(data, [""] * 8, mains_hz=60), np.array([30]), 0.02).all()


def test_chunking_changes_nothing(spiked):
    whole, pieces = SpikeDetector(LABELS), SpikeDetector(LABELS)
    whole.run(spiked[0])
    for piece in np.array_split(spiked[0], 77, axis=1):
        pieces.run(piece)
    np.testing.assert_array_equal(whole.state, pieces.state)


@pytest.mark.parametrize("full_scale_uv", [187_500, 4_500_000])
def test_the_detector_works_again_after_the_worst_inputs(spiked, full_scale_uv):
    """Also run under UBSan, where any overflow aborts."""
    detector = SpikeDetector(LABELS, full_scale_uv=full_scale_uv)
    detector.run_codes(extremes())
    detector.run(spiked[0])
    found = detector.run(spiked[0])
    assert found_within(found.peaks[found.is_spike] / 250, spiked[1], 0.02).mean() >= 0.9


def test_the_model_matches_yule_walker_and_holds_for_a_day():
    layout = Pico(count=False).module("eegfw.spike_kernels")
    rng, detector = np.random.default_rng(0), SpikeDetector(["Cz"])
    models, flag_count = [], 0
    for _ in range(24):
        hour_uv = signal.lfilter([1], [1, -1.85, 0.91], rng.normal(0, 1.5, 3600 * 250)) + 30_000
        detector.skip_gap()
        flag_count += detector.run_codes(as_codes(hour_uv[None])).is_spike.sum()
        models.append(detector.state[2 + layout.CHANNELS + layout._MODEL :][:10] / 4096)
    seen = signal.lfilter(np.convolve([1, -1], np.convolve([1, -0.618, 1], [1, 2, 1])), [1, -63 / 64], hour_uv - 30_000)
    lags = np.array([seen[::2][lag:] @ seen[::2][: len(seen[::2]) - lag] for lag in range(11)])
    expected = linalg.solve_toeplitz([lags[0] * 65 / 64, *lags[1:10]], lags[1:])
    assert np.abs(np.array(models) - expected).max() < 0.12
    assert np.abs(np.mean(models[12:], axis=0) - expected).max() < 0.04
    assert max(np.abs(np.roots([1, *-model])).max() for model in models) < 1
    assert flag_count / (24 * 60) < 0.1  # a minute, on noise that holds no spike


def test_the_twin_has_the_firmwares_constants():
    script = runpy.run_path(str(ROOT / "cext" / "spike_constants.py"))
    assert script["HEADER"].read_text() == script["header_text"](), "run python cext/spike_constants.py"

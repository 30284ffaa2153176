from collections import Counter

import numpy as np
import pytest
from scipy import signal

import pocketeeg
from host.training import public_eeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.analysis.detectors.spikes.set_aside import reasons_to_set_aside
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.sim.synthetic import SEIZURE_S, synthetic_eeg
from tests import two_foci
from tests.spike_data import LABELS, POSITIONS
from tests.support import public_data
from tests.two_foci import FOCI, TIMES_S

SLOPE = np.array([x + 0.3 * y for x, y in POSITIONS.values()])


def noise(seconds):
    return np.random.default_rng(0).normal(0, 3, (len(LABELS), 250 * seconds))


def with_discharges(focus, peaks_s, data=None):
    data = noise(60) if data is None else data
    for peak_s in peaks_s:
        two_foci.add_discharge(data, peak_s, focus, np.random.default_rng(round(100 * peak_s)), (90, 110))
    return data


def reasons(data, times_s, channels=("T3",), artefacts=()):
    flags = [SpikeFlag(float(time_s), 0.05, channels, 9) for time_s in times_s]
    sketches = Sketches(Source.open(Recording.from_array(data, 250, LABELS), mains_hz=0))
    sketches.read_missing(flags)
    return reasons_to_set_aside(flags, sketches, artefacts, [])


@pytest.mark.parametrize("only", ["spikes", "spikes,seizures,artefacts"])
def test_the_demos_ictal_flags_stay_in_the_table_and_enter_no_group_or_rate(only):
    result = pocketeeg.analyze(synthetic_eeg(), only)["spikes"]
    table = {name: np.array(column) for name, column in result.tables["spikes"].items()}
    is_ictal = (table["onset"] > SEIZURE_S[0]) & (table["onset"] < SEIZURE_S[1])
    assert (list(table)[-1], is_ictal.sum() > 20) == ("set_aside", True)
    assert (set(table["set_aside"][is_ictal]), set(table["group"][is_ictal])) == ({"seizure"}, {0})
    planted_s = [note.onset_s for note in synthetic_eeg().annotations if note.text == "synthetic spike"]
    assert table["onset"][table["set_aside"] == ""] == pytest.approx(planted_s, abs=0.03)
    groups, summary = result.tables["spike_groups"], result.summary
    assert (sum(groups["count"]), sum(groups["rate_per_hour"])) == (8, pytest.approx(8 * 30))
    assert (summary["count"], summary["counted"], summary["by_channel"]["T3"]) == (len(is_ictal), 8, 8)


def test_flags_on_a_real_ecg_are_set_aside_and_spikes_between_its_beats_count():
    eegmat = pocketeeg.read(public_data("eegmat/Subject00_1.edf"))
    ecg = signal.decimate(eegmat.data()[[label.startswith("ECG") for label in eegmat.channels]][0], 2)[:15_000]
    beats_s = signal.find_peaks(ecg, 0.6 * ecg.max(), distance=100)[0] / 250
    between_s = ((beats_s[:-1] + beats_s[1:]) / 2)[5:-8:7]
    data = with_discharges(FOCI[0], between_s) + np.outer(SLOPE, 80 * ecg / ecg.max())
    assert set(reasons(data, beats_s[1:-4:3], ("T4", "T6"))) == {"heartbeat"}
    assert set(reasons(data, between_s)) == {""}


@pytest.mark.parametrize(("focus", "interval_s"), [(FOCI[0], 1 / 3), (FOCI[1], 1), (FOCI[0], 1.4), (FOCI[0], 3)])
def test_runs_and_periodic_discharges_count(focus, interval_s):
    peaks_s = np.arange(2, 58, interval_s)
    assert set(reasons(with_discharges(focus, peaks_s), peaks_s, tuple(focus[0]))) == {""}


def test_the_clinics_flags_on_the_heartbeat_do_not_count():
    recording = public_eeg.as_stored(public_data("worn/sleep_clinic/ucd003_00000s.edf.xz"))
    sharp = -signal.sosfiltfilt(signal.butter(2, [8, 30], "bandpass", fs=128, output="sos"), recording.data()[0])
    beats_s = signal.find_peaks(sharp, 0.6 * np.percentile(sharp, 99.5), distance=60)[0] / 128
    assert 50 < len(beats_s) / recording.duration_s * 60 < 100
    flags = [SpikeFlag(float(time_s), 0.04, tuple(recording.channels), 9) for time_s in beats_s]
    sketches = Sketches(Source.open(recording))
    sketches.read_missing(flags)
    assert Counter(reasons_to_set_aside(flags, sketches, [], []))["heartbeat"] > 0.9 * len(flags)


def test_a_flag_on_a_spikes_trough_is_its_second_and_another_focus_is_not():
    deep = FOCI[0][0], lambda rng: np.interp(TIMES_S, [-0.03, 0, 0.04, 0.18, 0.25, 0.32], [0, -1, 0, 0, 0.7, 0])
    data = with_discharges(FOCI[1], [30.25], with_discharges(FOCI[0], [30], with_discharges(deep, [10])))
    assert reasons(data, [10, 10.25, 30, 30.25], tuple(LABELS)) == ["", "second flag", "", ""]


def test_a_flag_counts_while_any_of_its_channels_is_free_of_artefacts():
    data, bad = with_discharges(FOCI[0], [10, 30]), [Artefact(5, 10, ("T3",), "bad contact")]
    assert reasons(data, [10, 30], ("T3",), bad) == ["artefact", ""]
    assert reasons(data, [10, 30], ("T3", "F7"), bad) == ["", ""]
    assert reasons(data, [10, 30], ("T3",), [Artefact(5, 10, ("T3",), "rhythmic movement")]) == ["", ""]


def test_the_replay_leaves_out_a_lead_that_is_off_and_goes_on_with_the_others():
    peaks_s = np.arange(10.0, 58, 4)
    data = with_discharges(FOCI[0], peaks_s, two_foci.adult("H07_EO")[:, :15_000].copy())
    recording = Recording.from_array(data, 250, LABELS, [Annotation(28, 40, "Lead off T3")])
    flags = pocketeeg.analyze(recording, "spikes")["spikes"].value
    assert [flag.onset_s for flag in flags] == pytest.approx(peaks_s, abs=0.05)
    assert ["T3" in flag.channels for flag in flags] == (peaks_s < 28).tolist()

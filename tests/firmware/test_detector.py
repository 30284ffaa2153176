"""The firmware's detector against its C twin: on the Pico's instruction set, and in the running firmware."""

from array import array

import numpy as np
import pytest

import pocketeeg
from pocketeeg.analysis.detectors.spikes.detector import SpikeDetector
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.device import Device, Samples, Spike, Status
from pocketeeg.sim.interpreter import CHOICE_VARIABLE
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.rig import board, read_until, real_micropython, record
from tests.spike_data import LABELS, as_codes, as_slots, busy_eeg, extremes, firmware_events, found_within, twin_events
from tests.thumb import Pico


def both(full_scale_uv=187_500, mains_hz=50, sensitivity=7):
    pico = Pico(count=False)
    firmware = pico.module("eegfw.detector").Detector(array("i", range(pico.module("eegfw.memory").DETECTOR_WORDS)))
    firmware.configure(full_scale_uv, mains_hz, sensitivity, LABELS)
    return firmware, SpikeDetector(LABELS, mains_hz, sensitivity, full_scale_uv)


def assert_same_state(firmware, twin):
    """Every word, but for the twin's first two and the scratch areas, which the two use differently."""
    wave_at, rings_at = 17 + 65, 17 + 65 + 77 + 8
    ours, theirs = np.array(firmware.state), twin.state[2:]
    np.testing.assert_array_equal(ours[:wave_at], theirs[:wave_at])
    np.testing.assert_array_equal(ours[rings_at:], theirs[rings_at:])


def test_thumb_code_matches_the_twin_through_spikes_a_gap_and_a_loose_lead():
    firmware, twin = both()
    before, loose, after = np.split(as_codes(busy_eeg(24)), [3001, 3500])
    events = firmware_events(firmware, as_slots(before))
    assert len(events) > 5
    assert events == twin_events(twin, before)
    railed = loose.copy()
    railed[:, 9] = 2**23 - 1
    assert firmware_events(firmware, as_slots(loose, lead_off=1 << 9)) == twin_events(twin, railed)
    firmware.restart()
    twin.skip_gap()
    assert firmware_events(firmware, as_slots(after)) == twin_events(twin, after) != []


def test_thumb_code_takes_the_same_measures_as_the_twin():
    firmware, twin = both(sensitivity=-200)
    for codes in np.array_split(as_codes(busy_eeg(9)), 30):
        assert firmware_events(firmware, as_slots(codes)) == twin_events(twin, codes)
        assert_same_state(firmware, twin)


@pytest.mark.parametrize(("full_scale_uv", "mains_hz"), [(187_500, 50), (4_500_000, 60)])
def test_thumb_code_matches_the_twin_on_the_worst_inputs(full_scale_uv, mains_hz):
    # Out of reach of any score: after a flag the firmware skips measures that the twin still takes.
    firmware, twin = both(full_scale_uv, mains_hz, sensitivity=-200)
    for codes in np.array_split(extremes(), 20):
        assert firmware_events(firmware, as_slots(codes)) == twin_events(twin, codes)
        assert_same_state(firmware, twin)


@pytest.mark.parametrize(("choice", "seconds"), [("", 120), ("cpython", 20)])
def test_replaying_a_recording_gives_the_flags_that_the_device_sent(tmp_path, monkeypatch, choice, seconds):
    monkeypatch.setenv(CHOICE_VARIABLE, choice)
    with board(synthetic_eeg(), script=[(13.999, "garble_chip_b", 31)]) as simulator:
        record(simulator.port, tmp_path / "a.bdf", seconds, gain=12)
    recording = pocketeeg.read(tmp_path / "a.bdf")
    sent = [flag for note in recording.annotations if (flag := SpikeFlag.from_annotation(note))]
    replayed = pocketeeg.analyze(recording, "spikes")["spikes"].value
    assert [flag for flag in sent if flag.onset_s < seconds - 0.4] == replayed
    true_s = [note.onset_s for note in synthetic_eeg().annotations if "spike" in note.text and note.onset_s < seconds]
    assert found_within(np.array([flag.onset_s for flag in sent]), true_s, 0.02).all()


def test_events_leave_promptly_without_allocating_and_are_counted_by_the_minute():
    real_micropython()
    script = [(2, "lock_heap", True), (62, "lock_heap", False)]
    with board(synthetic_eeg(), script=script) as simulator, Device(simulator.port) as device:
        device.start()
        messages = read_until(device, 250 * 63)
    delays, sent = [], 0
    for message in messages:
        if isinstance(message, Samples):
            sent = message.index + message.count
        elif isinstance(message, Spike) and message.index < 250 * 59.6:
            delays.append((sent + 20 - message.index) / 250)
    assert 0 < max(delays) < 0.5
    assert [m for m in messages if isinstance(m, Status)][-1].spikes_last_minute == len(delays)

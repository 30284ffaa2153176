"""An input labelled ECG is recorded, and touches nothing else."""

import numpy as np
import pytest

import pocketeeg
from pocketeeg.core.spike_flag import SpikeFlag
from tests.rig import assert_true_outside_gaps, board, read_tap, real_micropython, record
from tests.spike_data import LABELS, busy_eeg

SECONDS = 20


def recorded(path, channel, label, beat_uv):
    real_micropython()
    data_uv = busy_eeg(SECONDS + 1)
    phase_s = np.arange(data_uv.shape[1]) / 250 % 0.83
    data_uv[channel] = beat_uv * (
        np.exp(-(((phase_s - 0.55) / 0.06) ** 2)) / 4 - np.exp(-(((phase_s - 0.3) / 0.015) ** 2))
    )
    played, tap = pocketeeg.Recording.from_array(data_uv, 250, LABELS), path.with_suffix(".tap")
    labels = [label if number == channel else name for number, name in enumerate(LABELS)]
    with board(played, script=[(None, "watch_bias", None)], tap_path=tap) as simulator:
        record(simulator.port, path, SECONDS, labels=labels, sensitivity=9)
    assert assert_true_outside_gaps(path, read_tap(tap)[1]) == []
    recording = pocketeeg.read(path)
    flags = [flag for flag in map(SpikeFlag.from_annotation, recording.annotations) if flag]
    return recording, [flag for flag in flags if flag.onset_s < SECONDS - 1], simulator.report["bias"]


@pytest.mark.parametrize(("channel", "label"), [(0, "ECG"), (12, "ekg1")])
def test_a_heartbeat_there_changes_no_flag_and_the_bias_loop_leaves_it_out(tmp_path, channel, label):
    recording, flags, bias = recorded(tmp_path / "ecg.bdf", channel, label, 900)
    assert flags == recorded(tmp_path / "still.bdf", channel, label, 0)[1] != []
    assert flags != recorded(tmp_path / "eeg.bdf", channel, LABELS[channel], 900)[1]
    assert [change[1:] for change in bias] == [[0xFFFF ^ 1 << channel] * 2]
    assert not any(note.text.startswith("Lead off") for note in recording.annotations)
    replayed = pocketeeg.analyze(recording, ["spikes"], sensitivity=9)["spikes"].value
    assert [flag.to_annotation() for flag in replayed[: len(flags)]] == [flag.to_annotation() for flag in flags]

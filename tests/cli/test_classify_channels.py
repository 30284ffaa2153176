"""`pocketeeg classify-channels`, on simulated channels."""

import json
import sys
from functools import partial

import edfio
import numpy as np
import pytest
from typer.testing import CliRunner

from pocketeeg import Recording
from pocketeeg.analysis.methods.dynamics import labelled_channels
from pocketeeg.analysis.methods.dynamics.labelled_channels import classify_channels
from pocketeeg.cli import app
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning
from tests.channel_data import RATE_HZ, patient_uv
from tests.support import run_cli

NAMES = ["F7", "T3", "T5", "O1", "F8", "T4", "T6", "O2", "Cz", "Pz"]
LEADING = np.arange(10) < 4


def recorded(seconds=20, labels=NAMES, rate_hz=RATE_HZ, flat=()):
    data = patient_uv(0, LEADING, 40, seconds)
    data[list(flat)] = 0
    return Recording.from_array(data, rate_hz, labels)


def written(path, data, labels):
    signals = [edfio.EdfSignal(x, RATE_HZ, label=n, physical_dimension="uV") for x, n in zip(data, labels, strict=True)]
    edfio.Edf(signals).write(path)
    return path


def test_two_files_are_pooled_and_unlabelled_channels_are_classified(tmp_path, monkeypatch):
    monkeypatch.setattr(labelled_channels, "classify", partial(labelled_channels.classify, shuffles=3))
    data = patient_uv(0, LEADING, 40)
    first = written(tmp_path / "a.edf", data[:, :5120], [f"EEG {name}-REF" for name in NAMES])
    second = written(tmp_path / "b.edf", data[::-1, 5120:], NAMES[::-1])
    labels = "--leading", "f7, T7", "--leading", "T5", "--not-leading", "F8,T4,T6,O2"
    found = json.loads(
        CliRunner().invoke(app, ["classify-channels", *map(str, (first, second, first)), *labels, "--json"]).stdout
    )
    assert [channel["leading"] for channel in found["channels"]] == [True] * 3 + [None] + [False] * 4 + [None] * 2
    assert [channel["segments"] for channel in found["channels"]] == [4] * 10
    assert [channel["votes"]["mobility"] > 0.5 for channel in found["channels"]] == list(LEADING)
    assert found["classifiers"]["mobility"]["paper"]["balanced"] < 0.2


def test_the_text_gives_the_caveat_and_what_it_could_not_compute(tmp_path):
    path = written(tmp_path / "a.edf", patient_uv(0, LEADING, 40, 20), NAMES)
    done = run_cli("classify-channels", path, "--leading", "F7,T3")
    assert (done.returncode, done.stderr) == (0, "")
    assert "not a finding" in done.stdout
    assert "Not computed: it needs 40 s" in done.stdout


@pytest.mark.parametrize(
    ("recordings", "leading", "not_leading", "message"),
    [
        ([recorded()], ["T3", "X9"], None, "no EEG channel 'X9'. Choose from F7, T3"),
        ([recorded()], ["T3", "T7"], None, "too few channels are labelled leading: 1"),
        ([recorded()], NAMES, None, "too few channels are labelled not leading: 0"),
        ([recorded()], ["T3", "F7"], ["T7", "Cz"], "both leading and not leading: T3"),
        ([recorded(labels=["T7-P7", "P7-T7", *NAMES[2:]])], ["T7-P7", "P7-T7"], None, "labelled leading: 1"),
        ([recorded(seconds=19)], ["T3", "F7"], None, "no channel has 20 s"),
        ([recorded(), recorded(rate_hz=100)], ["T3", "F7"], None, "100 and 128 Hz"),
    ],
)
def test_unusable_input_is_explained(recordings, leading, not_leading, message):
    with pytest.raises(PocketEEGError, match=message):
        classify_channels(recordings, leading, not_leading)


def test_a_dead_channel_is_named_and_does_not_count():
    with pytest.warns(PocketEEGWarning, match="left out.*: T3"), pytest.raises(PocketEEGError, match="usable data"):
        classify_channels([recorded(flat=[1])], ["F7", "T3"])


def test_without_scikit_learn_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    with pytest.raises(PocketEEGError, match=r"pip install 'pocketeeg\[methods\]'"):
        classify_channels([recorded()], ["F7", "T3"])

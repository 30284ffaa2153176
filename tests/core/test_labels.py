import pytest

from pocketeeg.core.labels import eeg_indices, electrodes


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("EEG Fp1-REF", ("Fp1",)),
        ("FP1", ("Fp1",)),
        ("Fp1.", ("Fp1",)),
        ("T7", ("T3",)),
        ("C3-M2", ("C3",)),
        ("FP1-F7", ("Fp1", "F7")),
        ("T8-P8-1", ("T4", "T6")),
        ("EEG A2-A1", ()),
        ("ECG", ()),
    ],
)
def test_electrodes(label, expected):
    assert electrodes(label) == expected


def test_eeg_channels_are_picked_by_name_or_by_elimination():
    assert eeg_indices(["EEG Fp1", "EEG A2-A1", "EEG Cz", "ECG ECG", "Status"]) == [0, 2]
    assert eeg_indices(["EXG Channel 0", "EXG Channel 1", "Accel Channel 0"]) == [0, 1]

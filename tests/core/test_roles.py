"""Which channels are EEG, for the label habits of sleep laboratories, clinics, headsets and caps."""

import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, PocketEEGError, PocketEEGWarning, Recording
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.core.labels import electrodes, electrodes_of
from pocketeeg.core.roles import Basis, Signal, judge

TEN_TWENTY = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz"


def each(form, names=TEN_TWENTY):
    return ",".join(form.format(name) for name in names.split())


def series(stems, last, first=1):
    return ",".join(f"{stem}{n}" for stem in stems.split(",") for n in range(first, last + 1))


# The EEG, and then the others.
FILES = {
    "limb leads": ("C3,C4", "I,II,III,aVR,aVL,aVF," + series("V", 6)),
    "SHHS": ("EEG(sec),EEG", "SaO2,H.R.,ECG,EMG,EOG(L),THOR RES,ABDO RES,POSITION,LIGHT,NEW AIR,OX stat,PR,SOUND"),
    "MESA": (series("EEG", 3), "EKG,EOG-L,Pres,Flow,Snore,Thor,Leg,Therm,Pos,EEG1_Off,Pleth,OxStatus,SpO2,HR"),
    "AASM": ("F4-M1,C4:M1,O2_M1,C3A2", "E1-M2,E2:M1,LOC-A2,ROCA1,LEOG,Chin1,Leg/L,RLeg,LAT,RAT2,PTAF,CFlow"),
    "unreferenced sleep": ("C3,C4", "A1,A2,M1,M2,LOC,ROC,E1,E2,L Chin,ECGL,SUM"),
    "Nihon Kohden": (
        each("EEG {}-Ref") + ",POL T1,POL T2",
        "POL E,POL PG1,EEG A1-Ref,POL $A1,POL $Cz,POL SpO2,POL EtCO2,POL CO2Wave," + series("POL X,POL DC0", 9),
    ),
    "Temple": (each("EEG {}-REF"), "EEG EKG1-REF,EEG ROC-REF,IBI,BURSTS,SUPPR," + each("EEG {}-REF", "26 27 28 29 30")),
    "Micromed": (each("EEG {}-G2"), "ECG1+-ECG1-,MKR+-MKR-,EEG X1-G2"),
    "CHB-MIT": ("FP1-F7,F7-T7,T8-P8,T8-P8", "-,-,.,ECG"),
    "Emotiv": (
        each("EEG.{}", "AF3 T7 Pz"),
        each("CQ.{0},EQ.{0},POW.{0}.Theta", "AF3 T7 Pz") + ",EEG.RawCq,EEG.Counter",
    ),
    "Muse": (each("RAW_{}", "TP9 AF7"), each("Delta_{0},HSI_{0}", "TP9 AF7") + ",AUX_RIGHT,HeadBandOn,Optics1"),
    "BioSemi": (series("A,B,C,D", 32), series("EXG", 8) + ",GSR1,Erg1,Resp,Temp,Status"),
    "EGI": (series("E", 128) + ",Cz", "ECG"),
    "10-5": (TEN_TWENTY.replace(" ", ",") + ",AFF1h,FCC3h,PPO9h", "M1,HEOG,BIP1"),
    "depth": (series("POL LOC,POL RAT,POL C,POL V", 8), "POL E,POL $C1,POL DC01,POL EKG1"),
    "OpenBCI": (series("EXG Channel ", 7, 0), "Accel Channel 0,Other"),
    "our own, with idle inputs": ("C3,C4", series("In#", 16, 3)),
}


@pytest.mark.parametrize("name", FILES)
def test_known_habits_need_no_guess(name):
    eeg, others = (labels.split(",") for labels in FILES[name])
    roles = judge([Signal(label, "uV") for label in others + eeg])
    assert [role.label for role in roles if role.kind == "eeg"] == eeg
    assert [role.label for role in roles if role.basis is Basis.GUESS] == []


@pytest.mark.parametrize("label", ["C3A2", "C3:M2", "EEG C3-G2", "POL C3", "C3-CLE", "C3-(A1+A2)/2", "RAW_C3", "C3_AV"])
def test_spellings_of_one_electrode(label):
    assert electrodes(label) == ("C3",)


def test_unit_transducer_and_rate_each_have_a_say():
    signals = [
        Signal("C3", "uV", "AgAgCl", 200),
        Signal("Behind ear", "uV", "EEG electrode", 200),
        Signal("O2", "%", "", 200),
        Signal("X1", "uV", "ECG electrode", 200),
        Signal("C4", "uV", "AgAgCl", 1),
    ]
    assert [role.kind for role in judge(signals)] == ["eeg", "eeg", "misc", "ecg", "misc"]
    assert [role.kind for role in judge([Signal("C3", "uV", "ECG"), Signal("X1", "uV", "ECG")])] == ["eeg", "ecg"]


@pytest.mark.parametrize("labels", [series("A,B,C,D", 32), series("A,F,O,T", 6), series("C", 8)])
def test_numbered_contacts_are_no_scalp_positions(labels):
    labels = labels.split(",")
    assert not any(electrodes_of(labels))
    assert [each.label for each in derivations(labels)] == labels


def test_a_full_row_of_the_ten_ten_system_stays_on_the_scalp():
    assert all(electrodes_of([*series("F,P", 10).split(","), *series("C,T", 6).split(","), "Cz"]))


def recording(labels, notes=()):
    labels = labels.split(",")
    return Recording.from_array(np.arange(len(labels))[:, None] + np.zeros(1000), 100, labels, notes)


def test_analyze_warns_of_a_guess_until_it_is_settled():
    unclear = recording("C3,Wire")
    with pytest.warns(PocketEEGWarning, match="guess.*left out: Wire.*--channels"):
        pocketeeg.analyze(unclear, "spikes")
    assert unclear.choose("C3,Wire").eeg_indices == [0, 1]
    pocketeeg.analyze(unclear.choose(exclude="Wire"), "spikes")


@pytest.mark.parametrize(
    ("choice", "labels", "rows", "eeg"),
    [
        ({"channels": "t7, fp1"}, "EEG T3-REF,EEG FP1-REF", [1, 0], [0, 1]),
        ({"channels": ["X*", "ECG"]}, "X1,X2,ECG", [2, 3, 4], [0, 1]),
        ({"channels": "ECG"}, "ECG", [4], [0]),
        ({"channels": "2-4", "exclude": "X1"}, "EEG T3-REF,X2", [1, 3], [0, 1]),
        ({"rename": {"X1": "Cz", "Fp1": "EOG"}, "exclude": "X2,T3"}, "EOG,Cz,ECG", [0, 2, 4], [1]),
        ({"rename": "O1,O2", "exclude": "X?,O1"}, "O2,ECG", [1, 4], [0]),
        ({"channels": "X2,X1,T3", "rename": ["C3", "C4", "left"]}, "C3,C4,left", [3, 2, 1], [0, 1, 2]),
    ],
)
def test_choosing_and_naming(choice, labels, rows, eeg):
    chosen = recording("EEG FP1-REF,EEG T3-REF,X1,X2,ECG").choose(**choice)
    assert (chosen.channels, chosen.data()[:, 0].tolist(), chosen.eeg_indices) == (labels.split(","), rows, eeg)


def test_notes_follow_a_renamed_channel():
    texts = ["spike Ch1,Ch2 score 3.5", "BAD_missing Ch2", "Ch2 looks odd"]
    renamed = recording("Ch1,Ch2", [Annotation(1, 0, text) for text in texts]).choose(rename="C3,C4")
    assert [note.text for note in renamed.annotations] == ["spike C3,C4 score 3.5", "BAD_missing C4", texts[2]]


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"channels": "C3-M2"}, "no channel 'C3-M2', only C3-A1, C4"),
        ({"exclude": "*"}, "leaves no channel"),
        ({"rename": "a,b,c"}, "3 names for 2"),
        ({"rename": "C3=C4"}, "several channels the name 'C4'"),
    ],
)
def test_a_choice_that_does_not_fit_says_why(choice, cause):
    with pytest.raises(PocketEEGError, match=cause):
        recording("C3-A1,C4").choose(**choice)


def test_excluding_what_is_not_there_warns():
    with pytest.warns(PocketEEGWarning, match="no EKG to exclude"):
        recording("C3,ECG").choose(exclude="EKG")

"""The public recordings, and which people the detectors may learn from. docs/training.md says where to get them."""

import csv
import lzma
import os
import re
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

import pocketeeg
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray, Recording
from pocketeeg.core.resampling import resampled

from .spike_examples import POSITIONS, RATE_HZ

ROOT = Path(__file__).resolve().parents[2]
DATA_VARIABLE = "POCKETEEG_DATA"
DATA = Path(os.environ.get(DATA_VARIABLE) or ROOT.parent / "shared" / "data")
BONN_RATE_HZ = 173.61
# Of Siena, eegmat and eegmmidb, the spike detector learns from these people alone.
_LEARNED_FROM = {"PN00", "PN03", "PN05", "PN07", "PN11", "PN17"} | {f"Subject{n:02}" for n in (0, 6, 8, 10, 12, 14)}
_SAME_PERSON = {"chb21": "chb01"}
_WITH_SHORT_SEIZURES = {"chb06", "chb12", "chb13", "chb16"}  # they have 52 of CHB-MIT's 59 under 40 s


class Eeg(NamedTuple):
    """One file's scalp channels at RATE_HZ. `group` is the name of its folder."""

    name: str
    person: str
    group: str
    labels: list[str]
    data_uv: FloatArray
    seizure: range = range(0)  # the samples of the marked seizure, if it has one

    @property
    def duration_s(self) -> float:
        return float(self.data_uv.shape[1] / RATE_HZ)

    def recording(self) -> Recording:
        return Recording.from_array(self.data_uv, RATE_HZ, self.labels)


def person(path: Path) -> str:
    name = re.split("[-_.]", path.name)[0]
    return _SAME_PERSON.get(name, name)


def files(pattern: str) -> list[Path]:
    """Those that match, plain or compressed with xz."""
    paths = sorted([*DATA.glob(pattern), *DATA.glob(pattern + ".xz")])
    if not paths:
        raise SystemExit(f"There is no {pattern} in {DATA}. Set {DATA_VARIABLE} to the folder: see docs/training.md.")
    return paths


def backgrounds(held_out: bool) -> list[Path]:
    """Siena's baselines, eegmat and eegmmidb."""
    paths = files("siena/*_baseline.edf") + files("eegm*/*.edf")
    return [path for path in paths if (person(path) in _LEARNED_FROM) != held_out]


def resting_and_task(held_out: bool) -> list[Path]:
    """The files in background/. A seeded third of the healthy adults, the depressed and the children is held out."""
    paths = files("background/*/*.edf")
    groups = [{person(path) for path in paths if path.name.startswith(prefix)} for prefix in ("H", "MDD", "v")]
    set_aside = _seeded_thirds(groups)
    return [path for path in paths if (person(path) in set_aside) == held_out]


def children_with_seizures(held_out: bool) -> list[Path]:
    """CHB-MIT's clips and lead-ins. A seeded third is held out, of those with many short seizures and of the rest."""
    paths = files("chbmit/*.edf") + files("chbmit_lead_in/*.edf")
    people = set(map(person, paths))
    set_aside = _seeded_thirds([people & _WITH_SHORT_SEIZURES, people - _WITH_SHORT_SEIZURES])
    return [path for path in paths if (person(path) in set_aside) == held_out]


def worn(held_out: bool) -> list[Path]:
    """The files in worn/. A seeded third of the people at home, and of those in the sleep clinic, is held out."""
    home, clinic = files("worn/home/*.edf"), files("worn/sleep_clinic/*.edf")
    set_aside = _seeded_thirds([set(map(person, home)), set(map(person, clinic))])
    return [path for path in home + clinic if (person(path) in set_aside) == held_out]


def _seeded_thirds(groups: list[set[str]]) -> set[str]:
    rng = np.random.default_rng(0)
    return {str(name) for people in groups for name in rng.permutation(sorted(people))[: round(len(people) / 3)]}


def folds(recordings: list[Eeg], count: int) -> dict[str, int]:
    """A fold for each person. They are dealt out in order, so that each group spreads evenly."""
    people = dict.fromkeys(eeg.person for eeg in recordings)
    return {name: number % count for number, name in enumerate(people)}


def as_stored(path: Path) -> Recording:
    """The whole file, in memory and at its own rate."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unknown unit")  # Michigan's counts
        if path.suffix == ".xz":
            path, packed = Path(folder, path.stem), path
            path.write_bytes(lzma.decompress(packed.read_bytes()))
        recording = pocketeeg.read(path)
        return Recording.from_array(recording.data(), recording.rate_hz, recording.channels)


def load(path: Path) -> Eeg:
    """Channels are named by their electrodes. Bipolar ones are kept only where there are no others."""
    recording = resampled(as_stored(path), RATE_HZ)
    named = list(map(electrodes, recording.channels))
    fewest = min(len(names) for names in named if names)
    rows = {"-".join(names): row for row, names in enumerate(named) if len(names) == fewest}
    padding = 2 * RATE_HZ if path.parent.name == "eegmat" else 0  # its files end in a step to a constant
    data_uv = recording.data()[list(rows.values()), : recording.sample_count - padding]
    return Eeg(path.name.split(".")[0], person(path), path.parent.name, list(rows), data_uv, marked_seizure(path))


def marked_seizure(path: Path) -> range:
    table = path.with_name(path.name.split(".")[0] + "_events.tsv")
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t") if table.exists() else ():
        if row["eventType"].startswith("sz"):
            onset_s, duration_s = float(row["onset"]), float(row["duration"])
            return range(round(onset_s * RATE_HZ), round((onset_s + duration_s) * RATE_HZ))
    return range(0)


def bonn_resampled(letter: str) -> FloatArray:
    """As `bonn_set`, at RATE_HZ."""
    down = round(36 * BONN_RATE_HZ / RATE_HZ)
    return np.asarray(signal.resample_poly(bonn_set(letter), 36, down, axis=1, padtype="line"))


def bonn_set(letter: str) -> FloatArray:
    """100 segments x 4097 samples, for set A to E."""
    with zipfile.ZipFile(files(f"bonn/{'ZONFS'['ABCDE'.index(letter)]}.zip")[0]) as archive:
        names = sorted(name for name in archive.namelist() if name.lower().endswith(".txt") and "__" not in name)
        return np.array([archive.read(name).split() for name in names], float)


def sixteen_channels(path: Path) -> FloatArray:
    """The channels in POSITIONS, at 250 Hz."""
    recording = resampled(as_stored(path), RATE_HZ)
    names = [electrodes(label) for label in recording.channels]
    return recording.data()[[names.index((name,)) for name in POSITIONS]]

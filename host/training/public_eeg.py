"""The public recordings, and which people's EEG the spike detector may learn from."""

import re
import zipfile
from pathlib import Path

import numpy as np

import pocketeeg
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.resampling import resampled

from .spike_examples import POSITIONS, RATE_HZ

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
# Every choice in the spike detector was made on these, in three folds. All other people are held out.
SPIKE_FOLDS = [
    {"PN00", "PN07", "Subject00", "Subject08"},
    {"PN05", "PN11", "Subject06", "Subject10"},
    {"PN03", "PN17", "Subject12", "Subject14"},
]


def person(path: Path) -> str:
    return re.split("[-_.]", path.name)[0]


def backgrounds(held_out: bool) -> list[Path]:
    paths = sorted(DATA.glob("siena/*_baseline.edf")) + sorted(DATA.glob("eegm*/*.edf"))
    if not paths:
        raise SystemExit("This needs the public EEG in ../shared/data.")
    return [path for path in paths if any(person(path) in fold for fold in SPIKE_FOLDS) != held_out]


def resting_and_task(held_out: bool) -> list[Path]:
    """The files in background/. A seeded third of the healthy adults, the depressed and the children is held out."""
    paths = sorted(DATA.glob("background/*/*.edf.xz"))
    if not paths:
        raise SystemExit("This needs the public EEG in ../shared/data.")
    rng, set_aside = np.random.default_rng(0), set()
    for prefix in ("H", "MDD", "v"):
        people = sorted({person(path) for path in paths if path.name.startswith(prefix)})
        set_aside |= set(rng.permutation(people)[: round(len(people) / 3)])
    return [path for path in paths if (person(path) in set_aside) == held_out]


def bonn_set(letter: str) -> FloatArray:
    """100 segments x 4097 samples at 173.61 Hz, for set A to E."""
    with zipfile.ZipFile(DATA / "bonn" / f"{'ZONFS'['ABCDE'.index(letter)]}.zip") as archive:
        names = sorted(name for name in archive.namelist() if name.lower().endswith(".txt") and "__" not in name)
        return np.array([archive.read(name).split() for name in names], float)


def sixteen_channels(path: Path) -> FloatArray:
    """The channels in POSITIONS, at 250 Hz."""
    recording = resampled(pocketeeg.read(path), RATE_HZ)
    names = [electrodes(label) for label in recording.channels]
    return recording.data()[[names.index((name,)) for name in POSITIONS]]

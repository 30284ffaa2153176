"""Which reader a file needs."""

from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.io.edf.header import BDF_MAGIC
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.mne_reader import read_with_mne
from pocketeeg.io.text.lines import encoding_of
from pocketeeg.io.text.reader import read_text
from pocketeeg.io.text.sidecar import sidecar_of
from pocketeeg.io.xdf import XDF_MAGIC, XDF_SUFFIXES, read_xdf

EDF_SUFFIXES = (".edf", ".bdf")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MNE_SUFFIXES = (".vhdr", ".fif", ".set", ".gdf", ".cnt", ".mff", ".lay", ".cdt", ".nedf", ".nxe", ".mefd")
_MNE_IF_BINARY = (".eeg", ".dat", ".data", ".mat", ".ns3", ".sqd", ".con")
_COMPANIONS = {".vhdr": (".eeg", ".vmrk", ".dat"), ".set": (".fdt",), ".lay": (".dat",)}
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_ADVICE = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "it is a spreadsheet. Save it as CSV."),
    **dict.fromkeys((".zip", ".gz", ".7z", ".xz", ".bz2"), "it is an archive. Unpack it first."),
    **dict.fromkeys((".json", ".html"), "it is not a recording. Name an EDF, BDF, CSV or text file."),
}


class Kind(Enum):
    EDF = auto()
    TEXT = auto()
    MNE = auto()
    XDF = auto()


def kind_of(path: Path) -> Kind:
    suffix = path.suffix.lower()
    path.stat()
    if not path.is_file() and not (path.is_dir() and suffix in MNE_SUFFIXES):
        raise PocketEEGError("it is not a regular file. Name a recording, or a recorder's card.")
    if suffix in MNE_SUFFIXES or path.name.lower().endswith(".fif.gz"):
        return Kind.MNE
    if suffix in _ADVICE:
        raise PocketEEGError(_ADVICE[suffix])
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(_APPLE_DOUBLE):
        raise PocketEEGError(f"it is only what macOS notes about a file. Name {path.name.removeprefix('._')}.")
    if suffix in XDF_SUFFIXES or head.startswith(XDF_MAGIC):
        return Kind.XDF
    if (
        suffix in EDF_SUFFIXES
        or head.startswith(BDF_MAGIC)
        or (head.startswith(b"0       ") and head[170:174:3] == b"..")
    ):
        return Kind.EDF
    return Kind.MNE if suffix in _MNE_IF_BINARY and not encoding_of(path) else Kind.TEXT


def open_file(path: Path, rate_hz: float | None, wanted: Sequence[str] = ()) -> EdfFile | Recording:
    """`wanted` holds the names given as --channels, which choose among the streams of an XDF file."""
    for header_suffix, suffixes in _COMPANIONS.items():
        if path.suffix.lower() in suffixes and (header := path.with_suffix(header_suffix)).is_file():
            raise PocketEEGError(f"it is part of {header.name}. Name that file.")
    kind = kind_of(path)
    if kind is Kind.XDF:
        return read_xdf(path, rate_hz, wanted)
    return EdfFile(path) if kind is Kind.EDF else read_with_mne(path) if kind is Kind.MNE else read_text(path, rate_hz)


def companions(path: Path) -> list[Path]:
    """The files beside this one that are read with it."""
    others = [sidecar_of(path), *map(path.with_suffix, _COMPANIONS.get(path.suffix.lower(), ()))]
    return [other for other in others if other.is_file()]

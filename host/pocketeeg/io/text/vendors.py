"""The programs whose text files are known, and the names of the columns that they leave unnamed."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import FloatArray
from pocketeeg.io.text.layout import Layout
from pocketeeg.io.text.lines import is_stamp, to_number

_CYTON_LIMITS_UV = (-187_500.0, 187_500.0)  # at its default gain of 24
_OPENBCI_CHANNELS = re.compile(r"Number of channels = (\d+)")
# By the columns before the time stamp: the EEG channels of a Ganglion, a Cyton, and a Cyton with its Daisy.
_BRAINFLOW_BOARDS = {13: 4, 22: 8, 30: 16}
_UNICORN_COLUMNS = 17
_HIGHEST_G = 20


class Vendor(NamedTuple):
    """All of these stamp a sample when it arrives. `names` is None where the file has its own."""

    format: str
    names: list[str] | None = None
    limits_uv: tuple[float, float] | None = None


def find_vendor(layout: Layout) -> Vendor | None:
    titles = "\n".join(layout.titles)
    if "%OpenBCI Raw" in titles or layout.is_card_log:
        name = "OpenBCI card log, converted" if layout.is_card_log else "OpenBCI GUI text"
        return Vendor(name, None if layout.names else _openbci_names(titles, layout), _CYTON_LIMITS_UV)
    if layout.names and "RAW_TP9" in layout.names:
        return Vendor("Mind Monitor")
    numbered = [str(number) for number in range(len(layout.rows[0]))]
    if layout.names == ["", *numbered[:-1]] and (found := _brainflow(layout, 1)):  # with the row numbers of pandas
        return found._replace(names=["Not Used", *(found.names or ())])
    return _brainflow(layout, 0) if layout.names in (None, numbered) else None


def _openbci_names(titles: str, layout: Layout) -> list[str]:
    """Before version 5 the GUI named no column: a counter, the channels, three more, then up to two times."""
    stamps = [is_stamp(cell) for cell in layout.rows[0][1:]]
    count = stamps.count(False)
    if stated := _OPENBCI_CHANNELS.search(titles):
        channels = int(stated[1])
    elif layout.is_card_log:
        channels = 16 if count >= 16 else 8
    else:
        channels = next((size for size in (4, 8, 16) if count in (size, size + 3)), 0)
    if not 0 < channels <= count:
        raise PocketEEGError(
            f"it is unclear which of its {count} columns are EEG. Add or correct the line '%Number of channels = N'."
        )
    others = ("Timestamp" if stamp else f"Aux {number}" for number, stamp in enumerate(stamps[channels:]))
    return ["Sample Index", *_numbered("EXG Channel", channels), *others]


def _brainflow(layout: Layout, first: int) -> Vendor | None:
    """A packet number, the board's channels, Unix time and, in all but early versions, a marker."""
    try:
        table = np.array([[to_number(cell, layout.decimal) for cell in row[first:]] for row in layout.rows]).T
    except ValueError:
        return None
    has_marker = bool(np.mean(table[-1] == 0) > 0.5)
    count = len(table) - 1 - has_marker
    if count < 2 or not np.all((table[count] > 1e9) & (table[count] < 4e9)):
        return None
    end = ["Timestamp", *["Marker"] * has_marker]
    if count == _UNICORN_COLUMNS and _are_counts(table[15]) and _are_accelerations(table[8:11]):
        middle = [*_numbered("Accel Channel", 3), *_numbered("Gyro", 3), "Battery", "Sample Index", "Other"]
        return Vendor("BrainFlow", [*_numbered("EXG Channel", 8), *middle, *end])
    if not _are_counts(table[0]):
        return None
    if (channels := _BRAINFLOW_BOARDS.get(count)) and _are_accelerations(table[1 + channels : 4 + channels]):
        others = [*_numbered("Accel Channel", 3), *_numbered("Other", count - channels - 4)]
        names = ["Sample Index", *_numbered("EXG Channel", channels), *others, *end]
        return Vendor("BrainFlow", names, _CYTON_LIMITS_UV if channels >= 8 else None)
    # Boards of one width differ in which columns are EEG, so these stay numbered.
    return Vendor("BrainFlow", ["Sample Index", *[""] * (count - 1), *end]) if has_marker else None


def _numbered(name: str, count: int) -> Sequence[str]:
    return [f"{name} {number}" for number in range(count)]


def _are_counts(values: FloatArray) -> bool:
    return bool(np.all((values >= 0) & (values % 1 == 0)) and np.mean(np.isin(np.diff(values), (0, 1, 2))) > 0.7)


def _are_accelerations(values: FloatArray) -> bool:
    return bool(np.all(np.abs(values) < _HIGHEST_G))

"""What each column of a text table holds, and what its title lines state."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import MICROVOLTS
from pocketeeg.io.text.layout import Layout, holds_values
from pocketeeg.io.text.lines import CLOCK, NOTES_NAME, is_missing, to_number
from pocketeeg.io.text.vendors import Vendor, find_vendor
from pocketeeg.io.units import microvolts_per

NO_UNIT = "n/a"
_SECONDS_PER_UNIT = {
    "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0,
    "ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
    "us": 1e-6, "\u03bcs": 1e-6, "micros": 1e-6, "microseconds": 1e-6, "ns": 1e-9,
}  # fmt: skip
_TIME = re.compile(r"t|(\w+ )?(date ?)?time ?(stamp)?s?( \w+)?|elapsed|zeit|tiempo|temps|tempo|tijd")
_COUNTER = re.compile(
    r"(sample|packet|package|frame|row)s? ?(index|number|num|no|nr|id|count|counter)?|"
    r"index|idx|i|n|no|nr|counter|seq|sequence|unnamed 0"
)
_OTHER_UNIT = re.compile(r"n/a|g|%|bpm|counts?|lsb|adc|raw|a\.?u\.?|deg\w*|\u00b0\w|k?ohms?|hz|m/s.*", re.IGNORECASE)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|sfreq|fs)(?:[ _]?[(\[]?hz[)\]]?)?[\s:=,;\"]+(?:eeg_)?"
    r"(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[\s\"]*[:=,;\t][\s\"]*(\w+)", re.IGNORECASE)
_PATTERN_ROWS = 8


class Signal(NamedTuple):
    column: int
    label: str
    unit: str


@dataclass
class Columns:
    """Column numbers by role. `clock` holds times as text; `time` holds numbers, in units of `time_unit_s` if known."""

    signals: list[Signal] = field(default_factory=list)
    notes: dict[int, str] = field(default_factory=dict)
    time: int | None = None
    time_unit_s: float | None = None
    clock: int | None = None
    counter: int | None = None
    rate_hz: float | None = None
    vendor: Vendor | None = None
    remarks: list[str] = field(default_factory=list)  # what was assumed or left out


def find_columns(layout: Layout) -> Columns:
    titles = "\n".join(layout.titles)
    found = Columns(vendor=find_vendor(layout))
    if match := _RATE.search(titles):
        found.rate_hz = float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    cells = list(zip(*layout.rows, strict=True))
    # Unnamed columns that many rows leave off hold something slower than the EEG.
    unnamed = ["" if column < layout.shortest else f"Aux {column - layout.shortest}" for column in range(len(cells))]
    names = (found.vendor and found.vendor.names) or layout.names or unnamed
    if {"onset", "duration"} <= {name.lower() for name in names}:
        raise PocketEEGError("it is a table of events or results, not a recording.")
    unit = match[1] if (match := _UNIT.search(titles)) else ""
    for column, name in enumerate(names):
        _assign(found, column, name, cells[column], layout.decimal, unit)
    if not found.signals:
        raise PocketEEGError("it has no column of samples.")
    found.signals = [
        signal._replace(label=signal.label or f"Ch{number}") for number, signal in enumerate(found.signals, 1)
    ]
    return found


def _assign(found: Columns, column: int, name: str, cells: tuple[str, ...], decimal: str, default_unit: str) -> None:
    label, unit = _label_and_unit(name)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    unit_s = _SECONDS_PER_UNIT.get(words[-1]) if words else None
    key = " ".join(word for word in (words[:-1] if unit_s else words) if word != "in")
    title = repr(name) if name else f"column {column + 1}"
    empty = all(map(is_missing, cells))
    if microvolts_per(unit) or unit == NO_UNIT:
        found.signals.append(Signal(column, label, "" if unit == NO_UNIT else unit))
    elif NOTES_NAME.fullmatch(key):
        found.notes[column] = name.removesuffix(" Channel")
    elif found.vendor and key == "not used":
        pass
    elif not empty and not holds_values(cells):
        found.remarks.append(f"left out {title}, which holds text such as {max(cells, key=len)[:30]!r}")
    elif any(map(CLOCK.fullmatch, cells[:2])):
        found.clock = column if found.clock is None else found.clock
    elif (_TIME.fullmatch(key) or (unit_s and not key)) and not empty:
        if found.time is None:
            found.time, found.time_unit_s = column, unit_s
    elif _COUNTER.fullmatch(key) and not empty:
        found.counter = column if found.counter is None else found.counter
    elif (not name or (column == 0 and not electrodes(label))) and (role := _pattern(cells, decimal, column)):
        found.remarks.append(f"{title} rises steadily, and is taken as a {role} and not as a channel")
        if role == "time" and found.time is None:
            found.time, found.time_unit_s = column, unit_s
        elif role == "counter" and found.counter is None:
            found.counter = column
    else:
        if found.vendor:
            unit = MICROVOLTS if key.startswith(("exg", "eeg", "raw")) else "g" if key.startswith("accel") else unit
        found.signals.append(Signal(column, label, unit or default_unit))


def _label_and_unit(name: str) -> tuple[str, str]:
    name = name.replace("\uff08", "(").replace("\uff09", ")")
    name = re.sub(r"^'(?=[-=+@])", "", " ".join(name.split()))  # the mark that keeps a spreadsheet from running it
    if match := re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]", name):
        if microvolts_per(match[2]) or _OTHER_UNIT.fullmatch(match[2]) or electrodes(match[1]):
            return match[1], match[2]
    elif (match := re.fullmatch(r"(.*?)(?: in |[ _/,]+|^)([^\W_]+)", name)) and microvolts_per(match[2]):
        return match[1], match[2]
    return name, ""


def _pattern(cells: Sequence[str], decimal: str, column: int) -> str:
    """The role of a column with no telling name: "counter", "time" or ""."""
    try:
        values = np.array([to_number(cell, decimal) for cell in cells])
    except ValueError:
        return ""
    if len(values) < _PATTERN_ROWS or not np.isfinite(values).all():
        return ""
    steps = np.diff(values)
    if np.mean(steps == 1) >= 0.9:
        return "counter"
    # Unix time is known by its size. Other times must come first, or a ramp in a test signal would be one.
    rising = (steps >= 0).all() and values[-1] > values[0]
    even = np.mean(np.abs(steps - np.median(steps)) < 0.6 * np.median(steps)) >= 0.9
    return "time" if rising and (values[0] > 1e9 or (column == 0 and even)) else ""

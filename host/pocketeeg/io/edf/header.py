"""The header of an EDF or BDF file: its layout, and a tolerant parser."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_CHANNELS

BLOCK_BYTES = 256
BDF_MAGIC = b"\xffBIOSEMI"
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
MAIN_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8,
    "header size": 8, "reserved": 44, "record count": 8, "record duration": 8, "signal count": 4,
}  # fmt: skip
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "prefilter": 80, "samples per record": 8, "reserved": 32,
}  # fmt: skip


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    physical_range: tuple[float, float]
    digital_range: tuple[float, float]
    samples_per_record: int
    columns: slice  # its bytes within a record
    fields: dict[str, str]


@dataclass(frozen=True)
class Header:
    signals: list[SignalHeader]
    sample_bytes: int
    record_s: float
    stated_record_count: int
    start: datetime | None
    continuous: bool
    fields: dict[str, str]

    @property
    def format(self) -> str:
        plus = self.fields["reserved"][3:5]
        return ("BDF" if self.sample_bytes == 3 else "EDF") + (plus if plus in ("+C", "+D") else "")

    @property
    def size_bytes(self) -> int:
        return BLOCK_BYTES * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return int(self.signals[-1].columns.stop)


def parse_header(file: BinaryIO) -> Header:
    block = file.read(BLOCK_BYTES)
    is_bdf = block.startswith(BDF_MAGIC)
    if not is_bdf and block[:8].strip(b" \0") != b"0":
        raise PocketEEGError("this is not an EDF or BDF file. If it is another format, give it that format's ending.")
    (main,) = _split(block, MAIN_FIELDS, 1)
    count = int(_number(main, "signal count", minimum=1))
    if count > MAX_CHANNELS:
        raise PocketEEGError(f"the header claims {count} signals; the limit is {MAX_CHANNELS}.")
    sample_bytes = 3 if is_bdf else 2
    signals, offset = [], 0
    for fields in _split(file.read(BLOCK_BYTES * count), SIGNAL_FIELDS, count):
        samples = int(_number(fields, "samples per record", minimum=1))
        physical = _number(fields, "physical minimum"), _number(fields, "physical maximum")
        digital = _number(fields, "digital minimum"), _number(fields, "digital maximum")
        columns = slice(offset, offset + samples * sample_bytes)
        signals.append(SignalHeader(fields["label"], fields["unit"], physical, digital, samples, columns, fields))
        offset = columns.stop
    return Header(
        signals,
        sample_bytes,
        record_s=_number(main, "record duration", minimum=0),
        stated_record_count=int(_number(main, "record count", minimum=-1)),
        start=_start(main),
        continuous=not main["reserved"].startswith(("EDF+D", "BDF+D")),
        fields=main,
    )


def decode_text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _split(raw: bytes, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    """A header stores each field for all `count` signals before the next field."""
    if len(raw) < BLOCK_BYTES * count:
        raise PocketEEGError("the file ends inside its header. Copy it again from its source.")
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for name, width in widths.items():
        for row in rows:
            row[name] = decode_text(raw[position : position + width]).strip(" \0")
            position += width
    return rows


def _number(fields: dict[str, str], name: str, minimum: float = -math.inf) -> float:
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or value < minimum:
        wanted = "a number" if minimum == -math.inf else f"a number of at least {minimum}"
        raise PocketEEGError(f"the header is damaged: its {name} is {fields[name]!r}, where {wanted} belongs.")
    return value


def _start(main: dict[str, str]) -> datetime | None:
    if main["recording"].split()[:2] == ["Startdate", "X"]:
        return None
    try:
        day, month, year, hour, minute, second = map(int, re.findall(r"\d+", f"{main['date']} {main['time']}"))
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None

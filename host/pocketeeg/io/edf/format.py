"""The bytes of a continuous EDF+ or BDF+ file's header and annotations."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Annotation
from pocketeeg.io.edf.header import BDF_MAGIC, MAIN_FIELDS, MONTHS, SIGNAL_FIELDS

TICKS_PER_S = 10_000_000  # times are whole ticks, as float noise in a stamp makes strict readers refuse a file
MAX_TEXT_BYTES = 500


def first_tick(start: datetime | None) -> int:
    """The header holds whole seconds; the rest of the start goes into every stamp."""
    return start.microsecond * (TICKS_PER_S // 1_000_000) if start else 0


def record_stamp(ticks: int) -> bytes:
    return _signed(ticks) + b"\x14\x14\0"


def storable(text: str) -> str:
    return (
        "".join(char if char >= " " else " " for char in text)
        .encode(errors="replace")[:MAX_TEXT_BYTES]
        .decode(errors="ignore")
    )


def timed_list(note: Annotation, offset_ticks: int) -> bytes:
    timing = _signed(round(note.onset_s * TICKS_PER_S) + offset_ticks)
    if note.duration_s > 0:
        timing += b"\x15" + _decimal(round(note.duration_s * TICKS_PER_S))
    return timing + b"\x14" + storable(note.text).encode() + b"\x14\0"


def start_date(start: datetime | None) -> str:
    return f"Startdate {start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if start else "Startdate X"


def format_header(
    signals: Sequence[Mapping[str, object]],
    start: datetime | None,
    annotation_bytes: int,
    sample_bytes: int = 3,
    changes: Mapping[str, object] | None = None,
) -> bytes:
    """`signals` and `changes` hold fields, named as in SIGNAL_FIELDS and MAIN_FIELDS."""
    name, top_code = "BDF" if sample_bytes == 3 else "EDF", 1 << (8 * sample_bytes - 1)
    annotations: dict[str, object] = {
        "label": f"{name} Annotations",
        "physical minimum": -1,
        "physical maximum": 1,
        "digital minimum": -top_code,
        "digital maximum": top_code - 1,
        "samples per record": annotation_bytes // sample_bytes,
    }
    rows = [*signals, annotations]
    main: dict[str, object] = {
        "version": 0,
        "patient": "X X X X",
        "recording": f"{start_date(start)} X X pocketeeg",
        "date": f"{start:%d.%m.%y}" if start else "01.01.85",
        "time": f"{start:%H.%M.%S}" if start else "00.00.00",
        "header size": 256 * (len(rows) + 1),
        "reserved": f"{name}+C",
        "record count": -1,
        "record duration": 1,
        "signal count": len(rows),
        **(changes or {}),
    }
    header = _fields([main], MAIN_FIELDS) + _fields(rows, SIGNAL_FIELDS)
    return BDF_MAGIC + header[len(BDF_MAGIC) :] if sample_bytes == 3 else header


def _signed(ticks: int) -> bytes:
    return (b"-" if ticks < 0 else b"+") + _decimal(abs(ticks))


def _decimal(ticks: int) -> bytes:
    return f"{ticks // TICKS_PER_S}.{ticks % TICKS_PER_S:07}".rstrip("0").rstrip(".").encode()


def _fields(rows: Sequence[Mapping[str, object]], widths: dict[str, int]) -> bytes:
    texts = []
    for name, width in widths.items():
        for row in rows:
            text = str(row.get(name, ""))
            if len(text) > width or not (text.isascii() and text.isprintable()):
                raise PocketEEGError(
                    f"the {name} {text!r} does not fit a header: the limit is {width} ASCII characters."
                )
            texts.append(text.ljust(width))
    return "".join(texts).encode()

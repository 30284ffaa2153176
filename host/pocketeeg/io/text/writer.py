"""A recording as a plain table: one header row, then one row a sample."""

import csv
import io
import math
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from pocketeeg.core.recording import GAP, MICROVOLTS, Recording
from pocketeeg.io.text.columns import NO_UNIT

FORMULA_MARKS = ("=", "+", "-", "@")
DIGITS = 9  # 24 bits need 8
_CHUNK_VALUES = 100_000


def as_text(text: str) -> str:
    """On one line, and marked if a spreadsheet would run it as a formula."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(FORMULA_MARKS) else text


def write_csv(recording: Recording, file: BinaryIO, progress: Callable[[float], None]) -> None:
    """Rows in a gap are NaN. The unit after each label also keeps one such as 3-1 from becoming a date."""
    rate_hz, units = recording.rate_hz, recording.units or [MICROVOLTS] * len(recording.channels)
    names = [as_text(f"{label} ({unit or NO_UNIT})") for label, unit in zip(recording.channels, units, strict=True)]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(["time (s)", *names])
    # Excel takes a file for UTF-8 only if it is marked.
    file.write(header.getvalue().encode("utf-8" if header.getvalue().isascii() else "utf-8-sig", "replace"))
    decimals = next(
        (count for count in range(7) if (10**count / rate_hz) % 1 == 0), 4 + max(math.ceil(math.log10(rate_hz)), 0)
    )
    row = f"%.{decimals}f" + f",%.{DIGITS}g" * len(names) + "\n"
    spans_s = [(note.onset_s, note.onset_s + note.duration_s) for note in recording.annotations if note.text == GAP]
    gaps = np.round(np.reshape(spans_s, (-1, 2)) * rate_hz).clip(0, recording.sample_count).astype(np.int64)
    chunk = _CHUNK_VALUES // len(names)
    for start in range(0, recording.sample_count, chunk):
        data = recording.samples(start, start + chunk)
        stop = start + data.shape[1]
        for first, last in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)]:
            data[:, max(first - start, 0) : last - start] = np.nan
        table = np.column_stack([np.arange(start, stop) / rate_hz, data.T])
        file.write((row * len(table) % tuple(table.ravel().tolist())).encode())
        progress(stop / recording.sample_count)

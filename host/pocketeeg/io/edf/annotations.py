"""Reads the annotation tracks of EDF+ and BDF+."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import Annotation, FloatArray
from pocketeeg.io.edf.header import ANNOTATION_LABELS, Header, decode_text

_TIMED_LIST = re.compile(rb"([+-]\d{1,30}(?:\.\d*)?)(?:\x15(\d{1,30}(?:\.\d*)?))?\x14([^\0]*)")
_BATCH_BYTES = 1 << 24
_STAMP_BYTES = 32


def read_annotations(file: BinaryIO, header: Header, record_count: int) -> tuple[FloatArray, list[Annotation]]:
    """The records' own time stamps, and the notes. Of a continuous file only the first and last stamp are sure to be
    read; the others may be NaN, as is one that is missing."""
    onsets_s = np.full(record_count, np.nan)
    annotations = []
    tracks = [
        signal.columns for signal in header.signals if signal.label in ANNOTATION_LABELS and signal.samples_per_record
    ]
    for track in tracks:
        for record, content in _worth_parsing(file, header, track, record_count):
            lists = _TIMED_LIST.findall(content)
            if lists and track is tracks[0] and lists[0][2].startswith(b"\x14"):
                onsets_s[record] = float(lists[0][0])
            for onset, duration, texts in lists:
                for text in filter(None, texts.split(b"\x14")):
                    annotations.append(Annotation(float(onset), float(duration or 0), decode_text(text)))
    return onsets_s, annotations


def _worth_parsing(file: BinaryIO, header: Header, track: slice, record_count: int) -> Iterator[tuple[int, bytes]]:
    """Most records of a long file hold only their stamp, and are passed over in bulk."""
    batch = max(1, _BATCH_BYTES // header.record_bytes)
    for first in range(0, record_count, batch):
        shape = min(batch, record_count - first), header.record_bytes
        table = _track(file, header.size_bytes + first * header.record_bytes, shape, track)
        head = table[:, :_STAMP_BYTES]
        ends = head == 0x14
        bare = (ends.sum(axis=1) == 2) & (ends[:, 1:] & ends[:, :-1]).any(axis=1)
        bare &= (ends.argmax(axis=1) + 2 == np.count_nonzero(head, axis=1)) & header.continuous
        bare &= table[:, _STAMP_BYTES:].max(axis=1, initial=0) == 0
        bare[[0, -1]] = False
        wanted = np.flatnonzero(~bare)
        # As byte strings, they come without their padding.
        yield from zip((first + wanted).tolist(), table[wanted].view(f"S{table.shape[1]}")[:, 0].tolist(), strict=True)


def _track(file: BinaryIO, offset: int, shape: tuple[int, int], track: slice) -> NDArray[np.uint8]:
    try:
        return np.array(np.memmap(file, np.uint8, "r", offset, shape)[:, track])
    except OSError:  # some network file systems cannot be mapped
        file.seek(offset)
        return np.fromfile(file, np.uint8, shape[0] * shape[1]).reshape(shape)[:, track]

"""Lazy reading of EDF and BDF. Our own, because edfio loads a BDF whole and pyedflib refuses an unfinished file."""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import eeg_indices
from pocketeeg.core.recording import GAP, MAX_DURATION_S, MAX_RATE_HZ, MIN_RATE_HZ, Annotation, FloatArray, Recording
from pocketeeg.io.edf.annotations import read_annotations
from pocketeeg.io.edf.header import ANNOTATION_LABELS, SignalHeader, parse_header
from pocketeeg.io.int24 import unpack_int24
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.stores import NamedStore, Store
from pocketeeg.io.units import to_microvolts

RATE_TOLERANCE = 1e-9  # 0.1 ms a day


class EdfFile:
    """Every signal of a file, at whatever rate. `path` names it in messages; `store` holds it, if that is elsewhere."""

    def __init__(self, path: Path, store: Store | None = None) -> None:
        self.path, self._store = path, store or NamedStore(path)
        with self._store.opened() as file:
            self.header = header = parse_header(file)
            self.signals = [signal for signal in header.signals if signal.label not in ANNOTATION_LABELS]
            self.per_record = self._main_samples_per_record()
            record_count = self._whole_records(file.seek(0, os.SEEK_END))
            self._check_span(record_count)
            onsets_s, notes = read_annotations(file, header, record_count)
        # A record's duration has eight characters, too few to state a rate such as 173.61 Hz exactly.
        rate_hz = self.per_record / header.record_s
        self.rate_hz = round(rate_hz, 3) if abs(round(rate_hz, 3) / rate_hz - 1) < RATE_TOLERANCE else rate_hz
        self._starts = self._record_starts(onsets_s)
        self._starts_by_size = {self.per_record: self._starts}
        self.sample_count = int(self._starts[-1]) + self.per_record
        offset_s = float(np.nan_to_num(onsets_s[0]))
        self.start = (
            header.start + timedelta(seconds=offset_s) if header.start and abs(offset_s) < MAX_DURATION_S else None
        )
        notes = [Annotation(round(onset_s - offset_s, 7), duration_s, text) for onset_s, duration_s, text in notes]
        for before in np.flatnonzero(np.diff(self._starts) > self.per_record):
            end = int(self._starts[before]) + self.per_record
            notes.append(Annotation(end / self.rate_hz, (int(self._starts[before + 1]) - end) / self.rate_hz, GAP))
        self.annotations = sorted(notes)
        self.details = {"format": header.format, **{name: header.fields[name] for name in ("patient", "recording")}}

    def recording(self) -> Recording:
        """The signals at the main rate."""
        signals = [signal for signal in self.signals if signal.samples_per_record == self.per_record]
        if left_out := [signal.label for signal in self.signals if signal.samples_per_record != self.per_record]:
            warn(self.path, f"left out, as not at {self.rate_hz:g} Hz: {listed(left_out)}")
        labels = [signal.label for signal in signals]
        factors, units = to_microvolts(self.path, labels, [signal.unit for signal in signals])
        scaled = _Scaled(self, signals, factors)
        return Recording(
            labels,
            self.rate_hz,
            self.sample_count,
            scaled.read_uv,
            self.annotations,
            self.start,
            self.path.stem,
            scaled.limits_uv,
            units,
            self.details,
        )

    def codes(self, signals: Sequence[SignalHeader], start: int, stop: int) -> NDArray[np.int32]:
        """The stored integers of signals at one rate. A gap, and what lies past the end, holds the sample before."""
        codes = np.empty((len(signals), stop - start), np.int32)
        if start == stop:
            return codes
        header, per_record = self.header, signals[0].samples_per_record
        if (starts := self._starts_by_size.get(per_record)) is None:
            starts = np.floor(self._starts / self.per_record * per_record + 0.5 + 1e-6).astype(np.int64)
            self._starts_by_size[per_record] = starts
        first, last = (int(i) - 1 for i in np.searchsorted(starts, [start, stop - 1], side="right"))
        size_bytes = (last + 1 - first) * header.record_bytes
        with self._store.opened() as file:
            file.seek(header.size_bytes + first * header.record_bytes)
            raw = np.fromfile(file, np.uint8, size_bytes)
        if len(raw) < size_bytes:
            raise PocketEEGError(f"{self.path} became shorter while it was open. Open it again.")
        records = raw.reshape(-1, header.record_bytes)
        wanted: slice | NDArray[np.intp] = slice(start - first * per_record, stop - first * per_record)
        if not header.continuous or stop > starts[-1] + per_record:
            indices = np.arange(start, stop)
            owner = np.searchsorted(starts, indices, side="right") - 1
            wanted = (owner - first) * per_record + np.minimum(indices - starts[owner], per_record - 1)
        for row, signal in zip(codes, signals, strict=True):
            column = np.ascontiguousarray(records[:, signal.columns])
            row[:] = (unpack_int24(column) if header.sample_bytes == 3 else column.view("<i2").ravel())[wanted]
        return codes

    def _main_samples_per_record(self) -> int:
        """That of most EEG channels."""
        if not self.signals:
            raise PocketEEGError("it holds annotations but no signal. Open the recording that it belongs to.")
        voters = [self.signals[index] for index in eeg_indices([signal.label for signal in self.signals])]
        votes = Counter(signal.samples_per_record for signal in voters or self.signals)
        per_record, record_s = max(votes, key=lambda count: (votes[count], count)), self.header.record_s
        if not MIN_RATE_HZ * record_s <= per_record <= MAX_RATE_HZ * record_s:
            raise PocketEEGError(
                f"the header claims {per_record} samples in {record_s:g} s; "
                f"the limits are {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz."
            )
        return per_record

    def _whole_records(self, size_bytes: int) -> int:
        header = self.header
        count, spare_bytes = divmod(size_bytes - header.size_bytes, header.record_bytes)
        if count < 1:
            raise PocketEEGError(f"it holds no whole data record ({spare_bytes} of {header.record_bytes} bytes).")
        self._check_span(header.stated_record_count)
        if spare_bytes or header.stated_record_count not in (-1, count):
            warn(
                self.path,
                f"the header states {header.stated_record_count} records; reading the {count} whole ones in the file"
                + (f" and leaving {spare_bytes} trailing bytes" if spare_bytes else ""),
            )
        return count

    def _check_span(self, record_count: float) -> None:
        if (duration_s := record_count * self.header.record_s) > MAX_DURATION_S:
            raise PocketEEGError(f"it claims to span {duration_s:g} s; the limit is {MAX_DURATION_S} s.")

    def _record_starts(self, onsets_s: FloatArray) -> NDArray[np.int64]:
        """The index of each record's first sample, with the gaps of a discontinuous file kept open."""
        record_s = self.header.record_s
        if self.header.continuous:
            if abs(excess_s := onsets_s[-1] - onsets_s[0] - (len(onsets_s) - 1) * record_s) > record_s / 2:
                warn(self.path, f"read as continuous, as it is marked, but its last time stamp is {excess_s:+g} s off")
            return np.arange(len(onsets_s)) * self.per_record
        positions = (onsets_s - onsets_s[0]) / record_s
        steps = np.diff(positions) * self.per_record
        if np.isnan(positions).any() or (steps < self.per_record - 0.5).any():
            raise PocketEEGError("it is discontinuous, but its records' time stamps are missing or overlap.")
        self._check_span(positions[-1] + 1)
        return np.concatenate([[0], np.cumsum(np.round(steps))]).astype(np.int64)


class _Scaled:
    def __init__(self, file: EdfFile, signals: list[SignalHeader], factors: list[float]) -> None:
        self._file, self._signals = file, signals
        scaling, self.limits_uv = [], []
        for signal, factor in zip(signals, factors, strict=True):
            low_uv, high_uv = (value * factor for value in signal.physical_range)
            low, high = signal.digital_range
            if low == high:
                raise PocketEEGError(
                    f"{file.path}: the header is damaged: both digital limits of {signal.label!r} are {low:g}."
                )
            step_uv = (high_uv - low_uv) / (high - low)
            scaling.append((step_uv, low_uv - low * step_uv))
            self.limits_uv.append((min(low_uv, high_uv), max(low_uv, high_uv)))
        self._steps_uv, self._zeros_uv = np.array(scaling).T[:, :, np.newaxis]

    def read_uv(self, start: int, stop: int) -> FloatArray:
        data: FloatArray = self._file.codes(self._signals, start, stop) * self._steps_uv
        data += self._zeros_uv
        return data

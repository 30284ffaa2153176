"""Lazy reading of EDF and BDF. Our own, because edfio loads a BDF whole and pyedflib refuses an unfinished file."""

import copy
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.choice import Chosen
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import GAP, MAX_DURATION_S, MAX_RATE_HZ, MIN_RATE_HZ, Annotation, FloatArray, Recording
from pocketeeg.core.roles import EEG, Signal, judge
from pocketeeg.io.edf.annotations import read_annotations
from pocketeeg.io.edf.header import ANNOTATION_LABELS, SignalHeader, parse_header
from pocketeeg.io.edf.stamps import delays_s, first_samples
from pocketeeg.io.int24 import unpack_int24
from pocketeeg.io.notices import listed, plausible, warn
from pocketeeg.io.stores import NamedStore, Store
from pocketeeg.io.units import to_microvolts

RATE_TOLERANCE = 1e-9  # 0.1 ms a day
_FAST_HZ = 50


class EdfFile:
    """Every signal of a file, at whatever rate. `path` names it in messages; `store` holds it, if that is elsewhere."""

    def __init__(self, path: Path, store: Store | None = None) -> None:
        self.path, self._store = path, store or NamedStore(path)
        with self._store.opened() as file:
            self.header = header = parse_header(file)
            for remark in header.remarks:
                warn(path, remark)
            self.signals = self._usable_signals()
            self.roles = judge([self._described(signal) for signal in self.signals])
            self.per_record = self._main_samples_per_record()
            record_count = self._whole_records(file.seek(0, os.SEEK_END))
            self._check_span(record_count)
            onsets_s, notes = read_annotations(file, header, record_count)
        self._delays_s = delays_s(path, header, onsets_s)
        offset_s = float(np.nan_to_num(onsets_s[0]))
        self.start = (
            header.start + timedelta(seconds=offset_s) if header.start and abs(offset_s) < MAX_DURATION_S else None
        )
        self._notes = plausible(path, (note._replace(onset_s=round(note.onset_s - offset_s, 7)) for note in notes))
        self.details = {"format": header.format, **{name: header.fields[name] for name in ("patient", "recording")}}
        self._lay_out()

    def with_channels(self, chosen: Chosen) -> "EdfFile":
        """Only those signals, under their new labels. They settle the main rate afresh."""
        other = copy.copy(self)
        other.roles = chosen.roles
        other.signals = [
            replace(self.signals[index], label=role.label, fields=self.signals[index].fields | {"label": role.label})
            for index, role in zip(chosen.indices, chosen.roles, strict=True)
        ]
        other._notes = [note.with_labels(chosen.renamed) for note in self._notes]
        other.per_record = other._main_samples_per_record()
        other._lay_out()
        return other

    def recording(self) -> Recording:
        """The signals at the main rate."""
        signals = [signal for signal in self.signals if signal.samples_per_record == self.per_record]
        if left_out := [signal.label for signal in self.signals if signal.samples_per_record != self.per_record]:
            warn(self.path, f"left out, as not at {self.rate_hz:g} Hz: {listed(left_out)}")
        if flat := [signal.label for signal in signals if len(set(signal.physical_range)) == 1]:
            warn(self.path, f"read as flat, as their physical minimum and maximum are equal: {listed(flat)}")
        labels = [signal.label for signal in signals]
        pairs = zip(self.roles, self.signals, strict=True)
        roles = [role for role, signal in pairs if signal.samples_per_record == self.per_record]
        factors, units = to_microvolts(self.path, roles, [signal.unit for signal in signals])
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
            roles,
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

    def _usable_signals(self) -> list[SignalHeader]:
        signals = [signal for signal in self.header.signals if signal.label not in ANNOTATION_LABELS]
        if not signals:
            raise PocketEEGError("it holds annotations but no signal. Open the recording that it belongs to.")
        if not self.header.record_s:
            raise PocketEEGError("the header is damaged: its record duration is 0, so the rate is unknown.")
        faults = list(dict.fromkeys(f"{signal.label!r} ({signal.fault})" for signal in signals if signal.fault))
        if all(signal.fault for signal in signals):
            raise PocketEEGError(f"the header is damaged, and no signal can be read: {listed(faults[:3])}.")
        if faults:
            warn(self.path, f"left out, as the header gives them no scale or no samples: {listed(faults)}")
        return [signal for signal in signals if not signal.fault]

    def _described(self, signal: SignalHeader) -> Signal:
        rate_hz = signal.samples_per_record / self.header.record_s
        return Signal(signal.label, signal.unit, signal.fields["transducer"], rate_hz)

    def _main_samples_per_record(self) -> int:
        """That of most EEG channels or, if there is none, of most fast ones."""
        record_s, counts = self.header.record_s, [signal.samples_per_record for signal in self.signals]
        eeg = [count for count, role in zip(counts, self.roles, strict=True) if role.kind == EEG]
        votes = Counter(eeg or [count for count in counts if count >= _FAST_HZ * record_s] or counts)
        per_record = max(votes, key=lambda count: (votes[count], count))
        if not MIN_RATE_HZ * record_s <= per_record <= MAX_RATE_HZ * record_s:
            raise PocketEEGError(
                f"the header claims {per_record} samples per record, and a record duration of {record_s:g} s; "
                f"the limits are {MIN_RATE_HZ} and {MAX_RATE_HZ} Hz."
            )
        return per_record

    def _lay_out(self) -> None:
        """The rate, the length and the gaps, at the main rate."""
        # A record's duration has eight characters, too few to state a rate such as 173.61 Hz exactly.
        rate_hz = self.per_record / self.header.record_s
        self.rate_hz = round(rate_hz, 3) if abs(round(rate_hz, 3) / rate_hz - 1) < RATE_TOLERANCE else rate_hz
        self._starts = first_samples(self._delays_s, self.header.record_s, self.per_record)
        self._starts_by_size = {self.per_record: self._starts}
        self.sample_count = int(self._starts[-1]) + self.per_record
        gaps = []
        for before in np.flatnonzero(np.diff(self._starts) > self.per_record):
            end = int(self._starts[before]) + self.per_record
            gaps.append(Annotation(end / self.rate_hz, (int(self._starts[before + 1]) - end) / self.rate_hz, GAP))
        self.annotations = sorted([*self._notes, *gaps])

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
            raise PocketEEGError(
                f"its record count and record duration come to {duration_s:g} s; the limit is {MAX_DURATION_S} s."
            )


class _Scaled:
    def __init__(self, file: EdfFile, signals: list[SignalHeader], factors: list[float]) -> None:
        self._file, self._signals = file, signals
        scaling, self.limits_uv = [], []
        for signal, factor in zip(signals, factors, strict=True):
            low_uv, high_uv = (value * factor for value in signal.physical_range)
            low, high = signal.digital_range
            step_uv = (high_uv - low_uv) / (high - low)
            scaling.append((step_uv, low_uv - low * step_uv))
            self.limits_uv.append((min(low_uv, high_uv), max(low_uv, high_uv)))
        self._steps_uv, self._zeros_uv = np.array(scaling).T[:, :, np.newaxis]

    def read_uv(self, start: int, stop: int) -> FloatArray:
        data: FloatArray = self._file.codes(self._signals, start, stop) * self._steps_uv
        data += self._zeros_uv
        return data

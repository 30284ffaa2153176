"""A page of EEG for the eye: a montage, filtered without delay, so that a spike keeps its shape and its time."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine import filters
from pocketeeg.analysis.engine.montage import Derivation, derivations
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import FloatArray

AS_RECORDED, AVERAGE, LONGITUDINAL, TRANSVERSE = "referential", "average", "longitudinal", "transverse"
_ACROSS = ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T3 C3 Cz C4 T4", "T5 P3 Pz P4 T6", "T5 O1 O2 T6")
_NOTCH_WIDTH_HZ = 2


class Filters(NamedTuple):
    """Each edge is 3 dB down; 0 turns a filter off."""

    high_pass_hz: float
    low_pass_hz: float
    notch_hz: float


class Page(NamedTuple):
    labels: list[str]
    start_s: float
    data_uv: FloatArray  # rows x samples; NaN where there are none


def montages(source: Source) -> dict[str, list[Derivation]]:
    """Those that the labels allow. Indices count all the recording's channels, and only AS_RECORDED has the non-EEG."""
    labels = source.recording.channels
    found = {AS_RECORDED: [Derivation(label, index) for index, label in enumerate(labels)]}
    names = dict(zip(source.indices, electrodes_of(source.channels), strict=True))
    referential = [index for index in names if len(names[index]) < 2]
    if len(referential) >= 3:
        found[AVERAGE] = [Derivation(f"{''.join(names[index]) or labels[index]}-avg", index) for index in referential]
    found[LONGITUDINAL] = [
        Derivation(label, source.indices[plus], source.indices[minus])
        for label, plus, minus in derivations(source.channels)
        if minus is not None
    ]
    places = {names[index][0]: index for index in reversed(referential) if names[index]}
    pairs = [pair for chain in _ACROSS for pair in pairwise(name for name in chain.split() if name in places)]
    found[TRANSVERSE] = [Derivation(f"{a}-{b}", places[a], places[b]) for a, b in dict.fromkeys(pairs)]
    return {name: rows for name, rows in found.items() if rows}


def read_page(source: Source, montage: str, start_s: float, length_s: float, chosen: Filters) -> Page:
    recording, rows = source.recording, montages(source)[montage]
    everything = replace(source, indices=list(range(len(recording.channels))))
    settling_s = min(max(2, 2 / chosen.high_pass_hz), 15) if chosen.high_pass_hz else 2
    first, start, stop, last = (
        min(max(0, round(time_s * recording.rate_hz)), recording.sample_count)
        for time_s in (start_s - settling_s, start_s, start_s + length_s, start_s + length_s + settling_s)
    )
    raw = everything.raw(first, last)
    data = _filtered(raw, recording.rate_hz, chosen)[:, start - first : stop - first]
    shown = np.array([data[row.plus] - (0 if row.minus is None else data[row.minus]) for row in rows])
    if montage == AVERAGE:  # a dead electrode must not spoil the other rows
        dead = everything.railed(raw, first).any(axis=1) | (raw == raw[:, :1]).all(axis=1)
        live = np.ma.masked_invalid(shown[~dead[[row.plus for row in rows]]])
        shown -= np.ma.filled(live.mean(axis=0), 0) if len(live) else 0
    if not chosen.high_pass_hz:
        for row in shown:
            known = row[np.isfinite(row)]
            row -= np.median(known) if len(known) else 0
    return Page([row.label for row in rows], start / recording.rate_hz, shown)


def _filtered(raw: FloatArray, rate_hz: float, chosen: Filters) -> FloatArray:
    """Each unbroken run by itself, mirrored at its ends."""
    data, present = np.full(raw.shape, np.nan), np.isfinite(raw)
    alike: dict[bytes, list[int]] = {}
    for row in range(len(raw)):
        alike.setdefault(present[row].tobytes(), []).append(row)
    for rows in alike.values():
        for start, stop in filters.true_runs(present[rows[0]]):
            run = raw[rows, start:stop]
            gains = _gains(np.fft.rfftfreq(2 * (stop - start), 1 / rate_hz).astype(np.float64), chosen)
            data[rows, start:stop] = np.fft.irfft(np.fft.rfft(np.hstack([run, run[:, ::-1]])) * gains)[
                :, : stop - start
            ]
    return data


def _gains(hz: FloatArray, chosen: Filters) -> FloatArray:
    """Second-order Butterworth magnitudes, and a flat-bottomed notch."""
    gains = np.ones(len(hz))
    if chosen.high_pass_hz:
        gains *= hz**2 / np.hypot(hz**2, chosen.high_pass_hz**2)
    if chosen.low_pass_hz:
        gains /= np.hypot(1, (hz / chosen.low_pass_hz) ** 2)
    if chosen.notch_hz:
        offsets = (hz - chosen.notch_hz) ** 2
        gains *= offsets / np.hypot(offsets, (_NOTCH_WIDTH_HZ / 2) ** 2)
    return gains

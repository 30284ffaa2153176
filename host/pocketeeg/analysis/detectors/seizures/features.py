"""What the seizure search measures in each window of each derivation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.artefacts.kinds import NOT_SEARCHED, Kind, Marks, earliest_kind, marked
from pocketeeg.analysis.detectors.window_spectra import (
    HZ,
    WAVE_RATE_HZ,
    WINDOW_S,
    Floats,
    Spectra,
    bins,
    half_seconds,
    power_of,
    wave,
)
from pocketeeg.analysis.engine.montage import AVERAGE, Derivation

_BANDS_HZ = {
    "slow delta": (1, 2.5), "fast delta": (2.5, 4), "slow theta": (4, 6), "fast theta": (6, 8), "alpha": (8, 13),
    "beta": (13, 25), "muscle": (25, 45),
}  # fmt: skip
BANDS = tuple(_BANDS_HZ)
FEATURES = (
    "amplitude", "slow amplitude", *BANDS, "frequency", "rhythmicity", "repetition", "peak", "peak share",
    "bursts", "slow bursts", "skew", "spikiness", "spike beat",
)  # fmt: skip

_SLOW_HZ, _MIDDLE_HZ, _FAST_HZ = (1.25, 8), (2.5, 20), (10, 31)
_TINY_UV = 1e-6
_FLAT_UV2 = 0.05  # a derivation with less power joins two electrodes that are bridged, or one to itself

# Each measure is held to the range in which it says something of the brain.
_AMPLITUDES_UV = (1, 600)
_BAND_SHARES = (0.003, 3)
_MOST_BURSTS = 20
_MOST_SKEW = 3
_PEAK_HEIGHTS = (1, 100)
_LEAST_KURTOSIS = 0.1

# Power is weighted by frequency, so that the background's fall does not pass for a slow rhythm.
_RHYTHM_HZ = (1.5, 20)
_TILT_ENDS_HZ = 6
_TILT = np.where(_RHYTHM_HZ[0] <= HZ, np.minimum(HZ, _TILT_ENDS_HZ), 0)[bins(0, _RHYTHM_HZ[1])].astype(np.float32)
_LINE_BINS = 3
_LAGS_S = np.arange(WAVE_RATE_HZ // 4, WAVE_RATE_HZ + 1) / WAVE_RATE_HZ
_LAG_COSINES = np.cos(2 * np.pi * np.outer(HZ, _LAGS_S)).astype(np.float32)

_PEAK_WITHIN_HZ = (2, 8)
_PEAK_BINS = 6
_LAW_BASIS = np.stack([np.ones(len(HZ)), np.log(HZ + 1)], axis=1).astype(np.float32)
_LAW_FIT = np.linalg.pinv(_LAW_BASIS[bins(*_RHYTHM_HZ)]).T

_SPIKE_BEAT_HZ = (2, 4.75)

# A fundamental must have this share of its harmonic's power, and stand this far above the spectrum on either side.
_FUNDAMENTAL_SHARE = 1 / 20
_FUNDAMENTAL_TIMES_BESIDE = 8
_BESIDE = (0.7, 1.4)  # times its frequency
_LOWEST_FUNDAMENTAL_HZ = 1.3


class Measures(NamedTuple):
    """Each is windows x derivations; `features` has a last axis as in FEATURES. The amplitude is within 1.25-8 Hz.

    `refusals` is the kind of artefact for which a window is left out, or 0.
    """

    features: Floats
    amplitude_uv: Floats
    frequency_hz: Floats
    refusals: Marks

    @classmethod
    def in_gap(cls, window_count: int, derivation_count: int) -> "Measures":
        shape = window_count, derivation_count
        amplitude_uv, frequency_hz = np.zeros((2, *shape), np.float32)
        refusals = np.full(shape, Kind.GAP, np.uint16)
        return cls(np.zeros((*shape, len(FEATURES)), np.float32), amplitude_uv, frequency_hz, refusals)

    def of(self, windows: slice) -> "Measures":
        return Measures._make(values[windows] for values in self)

    def put(self, windows: slice, new: "Measures") -> None:
        self.features[windows] = new.features
        self.amplitude_uv[windows] = new.amplitude_uv
        self.frequency_hz[windows] = new.frequency_hz
        self.refusals[windows] = new.refusals

    def refusing(self, kind: Kind, windows: NDArray[np.bool_]) -> "Measures":
        return self._replace(refusals=np.where(windows[:, None], np.uint16(kind), self.refusals))


def measure(channel_spectra: Spectra, marks: Marks, montage: Sequence[Derivation]) -> Measures:
    """From windows x channels. Each window's values depend on no other window."""
    spectra, from_channels = _derived(channel_spectra, marks & np.uint16(NOT_SEARCHED), montage)
    power = power_of(spectra) + np.float32(_TINY_UV**2)
    bands = np.add.reduceat(power, [bins(*band_hz).start for band_hz in _BANDS_HZ.values()], axis=-1)
    total = bands[..., :-1].sum(axis=-1)  # without muscle
    middle = wave(spectra, *_MIDDLE_HZ)
    amplitude_uv, loudest_uv = _levels_uv(middle)
    slow_amplitude_uv, slow_loudest_uv = _levels_uv(wave(spectra, *_SLOW_HZ))
    tilted = power[..., : len(_TILT)] * _TILT
    frequency_hz, peak_share = _strongest_line(tilted)
    spikiness, spike_beat = _spikes(wave(spectra, *_FAST_HZ))
    up_to_slow = bins(0, _SLOW_HZ[1])
    features = {
        "amplitude": np.log(np.clip(amplitude_uv, *_AMPLITUDES_UV)),
        "slow amplitude": np.log(np.clip(slow_amplitude_uv, *_AMPLITUDES_UV)),
        **{name: np.log(np.clip(bands[..., band] / total, *_BAND_SHARES)) for band, name in enumerate(BANDS)},
        "frequency": np.log(frequency_hz),
        "rhythmicity": _periodicity(tilted),
        "repetition": _periodicity(power[..., up_to_slow] * (HZ[up_to_slow] >= _SLOW_HZ[0])),
        "peak": _prominence(power),
        "peak share": peak_share,
        "bursts": np.log(np.minimum(loudest_uv / amplitude_uv, _MOST_BURSTS)),
        "slow bursts": np.log(np.minimum(slow_loudest_uv / slow_amplitude_uv, _MOST_BURSTS)),
        "skew": _skew(middle),
        "spikiness": spikiness,
        "spike beat": spike_beat,
    }
    stacked = np.stack([features[name] for name in FEATURES], axis=-1, dtype=np.float32)
    refusals = np.where(from_channels != 0, from_channels, marked(Kind.FLAT, total < _FLAT_UV2))
    return Measures(stacked, slow_amplitude_uv, _fundamental_hz(power, frequency_hz), refusals)


def _derived(spectra: Spectra, marks: Marks, montage: Sequence[Derivation]) -> tuple[Spectra, Marks]:
    """Each derivation's spectra, and the reason to leave it out. A marked channel takes no part in the average."""
    averaged = [derivation.plus for derivation in montage if derivation.minus == AVERAGE]
    is_good = (marks[:, averaged] == 0).astype(np.float32)[:, None]
    average = is_good @ spectra[:, averaged] / np.maximum(is_good.sum(axis=-1, keepdims=True), 1)
    # Two more channels follow the recording's: nothing, and last the average.
    spectra, marks = np.hstack([spectra, np.zeros_like(average), average]), np.pad(marks, [(0, 0), (0, 2)])
    plus = [derivation.plus for derivation in montage]
    minus = [AVERAGE - 1 if derivation.minus is None else derivation.minus for derivation in montage]
    return spectra.take(plus, axis=1) - spectra.take(minus, axis=1), earliest_kind(marks[:, plus] | marks[:, minus])


def _levels_uv(wave_uv: Floats) -> tuple[Floats, Floats]:
    """RMS of the second quietest half second, which a blink or a pop does not lift, and of the loudest."""
    parts = half_seconds(wave_uv)
    squares = np.einsum("...i,...i", parts, parts) / parts.shape[-1]
    levels_uv = np.asarray(np.sqrt(np.sort(squares, axis=-1)) + _TINY_UV, np.float32)
    return levels_uv[..., 1], levels_uv[..., -1]


def _skew(wave_uv: Floats) -> Floats:
    """Without its sign, as a derivation's polarity says nothing."""
    squares = wave_uv * wave_uv
    skew = np.vecdot(squares, wave_uv) / wave_uv.shape[-1] / (squares.mean(axis=-1) + _TINY_UV) ** 1.5
    return np.asarray(np.minimum(np.abs(skew), _MOST_SKEW))


def _strongest_line(power: Floats) -> tuple[Floats, Floats]:
    """The centre of the strongest three bins, in Hz, and their share of the power."""
    first = (power[..., :-2] + power[..., 1:-1] + power[..., 2:]).argmax(axis=-1)
    strongest = np.take_along_axis(power, first[..., None] + np.arange(_LINE_BINS), axis=-1)
    below, centre, above = np.moveaxis(strongest, -1, 0)
    line = below + centre + above
    return ((first + 1 + (above - below) / line) / WINDOW_S).astype(np.float32), line / power.sum(axis=-1)


def _fundamental_hz(power: Floats, line_hz: Floats) -> Floats:
    """A spiky rhythm's strongest line may be its second or third harmonic. The first is then a line too, if weaker."""

    def power_at(hz: NDArray[np.floating]) -> Floats:
        return np.take_along_axis(power, np.rint(hz * WINDOW_S).astype(int)[..., None], axis=-1)[..., 0]

    fundamental_hz, least = line_hz, _FUNDAMENTAL_SHARE * power_at(line_hz)
    for harmonic in (2, 3):
        hz = line_hz / harmonic
        beside = np.maximum(power_at(_BESIDE[0] * hz), power_at(_BESIDE[1] * hz))
        is_line = power_at(hz) > np.maximum(least, _FUNDAMENTAL_TIMES_BESIDE * beside)
        fundamental_hz = np.where((hz >= _LOWEST_FUNDAMENTAL_HZ) & is_line, hz, fundamental_hz)
    return fundamental_hz


def _spikes(wave_uv: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the kurtosis, and how well the power repeats within _SPIKE_BEAT_HZ."""
    from scipy import fft

    squares = wave_uv * wave_uv
    envelope = squares[..., ::2] + squares[..., 1::2]  # at half the rate
    envelope = np.sqrt(envelope / (envelope.mean(axis=-1, keepdims=True) + _TINY_UV))
    kurtosis = np.einsum("...i,...i", envelope**2, envelope**2) / envelope.shape[-1]
    beats = fft.rfft(envelope - envelope.mean(axis=-1, keepdims=True), WAVE_RATE_HZ * WINDOW_S // 2)
    strongest_beat = np.abs(beats[..., bins(*_SPIKE_BEAT_HZ)]).max(axis=-1)
    return np.log(kurtosis + _LEAST_KURTOSIS), strongest_beat / envelope.shape[-1]


def _prominence(power: Floats) -> Floats:
    """How far the strongest _PEAK_BINS stand above the power law that fits the spectrum, as a logarithm."""
    law = (np.log(power[..., bins(*_RHYTHM_HZ)]) @ _LAW_FIT) @ _LAW_BASIS[bins(*_PEAK_WITHIN_HZ)].T
    excess = np.cumsum(power[..., bins(*_PEAK_WITHIN_HZ)] / np.exp(law), axis=-1)
    height = (excess[..., _PEAK_BINS:] - excess[..., :-_PEAK_BINS]).max(axis=-1) / _PEAK_BINS
    return np.asarray(np.log(np.clip(height, *_PEAK_HEIGHTS)))


def _periodicity(power: Floats) -> Floats:
    """The highest autocorrelation at any of _LAGS_S."""
    return np.asarray((power @ _LAG_COSINES[: power.shape[-1]]).max(axis=-1) / power.sum(axis=-1), np.float32)

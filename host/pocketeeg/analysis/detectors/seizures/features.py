"""What the seizure detector measures in each window of each derivation, and which windows it refuses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.montage import Derivation
from pocketeeg.analysis.engine.windows import FLAT, IN_GAP, NOT_FINITE, RAILED, Grid

Floats = NDArray[np.float32]

WINDOW_S = 4
HOP_S = 2
_BANDS_HZ = {
    "slow delta": (1, 2.5), "fast delta": (2.5, 4), "slow theta": (4, 6), "fast theta": (6, 8), "alpha": (8, 13),
    "beta": (13, 25), "muscle": (25, 45),
}  # fmt: skip
BANDS = tuple(_BANDS_HZ)
FEATURES = (
    "amplitude", "slow amplitude", *BANDS, "frequency", "rhythmicity", "repetition", "peak", "peak share",
    "bursts", "slow bursts", "skew", "spikiness", "spike beat",
)  # fmt: skip
_STEPS, _TEST_SIGNAL, _TOO_LARGE, TOO_SHORT = "steps", "test signal", "too large", "too short"
# A reason's code is its place here; 0 is a window that can be searched.
REASONS = ("", IN_GAP, NOT_FINITE, FLAT, RAILED, _STEPS, _TEST_SIGNAL, _TOO_LARGE, TOO_SHORT)

_HZ = np.arange(45 * WINDOW_S) / WINDOW_S
_SAMPLES = 64 * WINDOW_S  # of a band-limited window
_TAPER_SHARE = 0.25
_UNTAPERED = slice(_SAMPLES // 8, -_SAMPLES // 8)
_TINY = 1e-6
# So that the background's fall with frequency does not pass for a slow rhythm.
_TILT = np.where(_HZ >= 1.5, np.minimum(_HZ, 6), 0)[: 20 * WINDOW_S].astype(np.float32)
_LAG_COSINES = np.cos(2 * np.pi * np.outer(_HZ, np.arange(16, 65) / 64)).astype(np.float32)
_LAW_BASIS = np.stack([np.ones(len(_HZ)), np.log(_HZ + 1)], axis=1).astype(np.float32)
_LAW_FIT = np.linalg.pinv(_LAW_BASIS[(_HZ >= 1.5) & (_HZ < 20)]).T


class Measures(NamedTuple):
    """Each is windows x derivations; `features` has a last axis as in FEATURES. The amplitude is within 1.25-8 Hz."""

    features: Floats
    amplitude_uv: Floats
    frequency_hz: Floats
    refusals: NDArray[np.uint8]

    @classmethod
    def in_gap(cls, window_count: int, derivation_count: int) -> "Measures":
        shape = window_count, derivation_count
        amplitude_uv, frequency_hz = np.zeros((2, *shape), np.float32)
        refusals = np.full(shape, REASONS.index(IN_GAP), np.uint8)
        return cls(np.zeros((*shape, len(FEATURES)), np.float32), amplitude_uv, frequency_hz, refusals)

    def of(self, windows: slice) -> "Measures":
        return Measures._make(values[windows] for values in self)

    def put(self, windows: slice, new: "Measures") -> None:
        self.features[windows] = new.features
        self.amplitude_uv[windows] = new.amplitude_uv
        self.frequency_hz[windows] = new.frequency_hz
        self.refusals[windows] = new.refusals


def measure(raw: NDArray[np.float64], montage: Sequence[Derivation], grid: Grid) -> Measures:
    """Each whole window of unfiltered channels x samples. Its values do not depend on the others."""
    spectra, refusals = _channel_spectra(raw, grid)
    plus = [derivation.plus for derivation in montage]
    minus = [derivation.plus if derivation.minus is None else derivation.minus for derivation in montage]
    spectra = spectra.take(plus, axis=1) - spectra.take(minus, axis=1) * np.not_equal(plus, minus)[:, None]
    refusals = np.where(refusals[:, plus] > 0, refusals[:, plus], refusals[:, minus])
    return _describe(spectra, refusals)


def _channel_spectra(raw: NDArray[np.float64], grid: Grid) -> tuple[NDArray[np.complex64], NDArray[np.uint8]]:
    """Windows x channels x _HZ. The bins are the same at any rate and end below the mains, so nothing is resampled."""
    from scipy import fft, signal

    view = np.lib.stride_tricks.sliding_window_view(raw, grid.length, axis=1)[:, :: grid.hop].swapaxes(0, 1)
    with np.errstate(invalid="ignore", over="ignore"):
        data = (view - view[..., :1]).astype(np.float32, order="C")
    low, high = data.min(axis=-1, keepdims=True), data.max(axis=-1, keepdims=True)
    missing = ~(np.isfinite(low) & np.isfinite(high))[..., 0]
    too_large = ((low < -1e7) | (high > 1e7))[..., 0]
    data[missing | too_large] = 0
    railed = np.count_nonzero((data == low) | (data == high), axis=-1) > 0.2 * grid.length
    jumps = np.abs(np.diff(data))
    stepping = jumps.max(axis=-1) > np.maximum(100, 25 * jumps.mean(axis=-1))

    ramp = np.linspace(-1, 1, grid.length, dtype=np.float32)
    taper = signal.windows.tukey(grid.length, _TAPER_SHARE).astype(np.float32)
    level, slope = data.mean(axis=-1, keepdims=True), np.vecdot(data, ramp)[..., None] / (ramp @ ramp)
    known, of_level, of_slope = (fft.rfft(x * taper, norm="forward")[..., : len(_HZ)] for x in (data, 1, ramp))
    known = known - level * of_level - slope * of_slope  # the trend is cheaper to remove here than from the samples
    spectra = np.zeros((*data.shape[:2], len(_HZ)), np.complex64)
    spectra[..., : known.shape[-1]] = known
    refusals = np.zeros(data.shape[:2], np.uint8)
    _refuse(refusals, {NOT_FINITE: missing, _TOO_LARGE: too_large, FLAT: (low == high)[..., 0], RAILED: railed})
    _refuse(refusals, {_TEST_SIGNAL: _is_square(spectra), _STEPS: stepping})
    return spectra, refusals


def _is_square(spectra: NDArray[np.complex64]) -> NDArray[np.bool_]:
    """A square wave's kurtosis is 1, a sine's 1.5, and that of EEG is higher still."""
    squares = _wave(spectra, 0.5, 31)[..., _UNTAPERED].astype(np.float64) ** 2
    return np.asarray((squares**2).mean(axis=-1) < 1.4 * squares.mean(axis=-1) ** 2)


def _describe(spectra: NDArray[np.complex64], refusals: NDArray[np.uint8]) -> Measures:
    power = np.asarray(2 * (spectra.real**2 + spectra.imag**2) + _TINY**2, np.float32)
    bands = np.add.reduceat(power, [round(low_hz * WINDOW_S) for low_hz, _ in _BANDS_HZ.values()], axis=-1)
    total = bands[..., :-1].sum(axis=-1)
    slow, middle, fast = (_wave(spectra, *band_hz)[..., _UNTAPERED] for band_hz in ((1.25, 8), (2.5, 20), (10, 31)))
    amplitude_uv, loudest_uv = _levels_uv(middle)
    slow_amplitude_uv, slow_loudest_uv = _levels_uv(slow)
    tilted = power[..., : len(_TILT)] * _TILT
    frequency_hz, peak_share = _strongest_line(tilted)
    spikiness, spike_beat = _spikes(fast)
    squares = middle * middle
    features = {
        "amplitude": np.log(np.clip(amplitude_uv, 1, 300)),
        "slow amplitude": np.log(np.clip(slow_amplitude_uv, 1, 300)),
        **{name: np.log(np.clip(bands[..., band] / total, 0.003, 3)) for band, name in enumerate(BANDS)},
        "frequency": np.log(frequency_hz),
        "rhythmicity": _periodicity(tilted),
        "repetition": _periodicity(power[..., _bins(0, 8)] * (_HZ[_bins(0, 8)] >= 1.25)),
        "peak": _prominence(power),
        "peak share": peak_share,
        "bursts": np.log(np.minimum(loudest_uv / amplitude_uv, 20)),
        "slow bursts": np.log(np.minimum(slow_loudest_uv / slow_amplitude_uv, 20)),
        "skew": np.minimum(np.abs(np.vecdot(squares, middle)) / (squares.sum(axis=-1) + _TINY) ** 1.5 * 14, 3),
        "spikiness": spikiness,
        "spike beat": spike_beat,
    }
    # A generator's tone has no background between its lines.
    is_tone = np.count_nonzero(power[..., _bins(1, 20)] < 3e-7 * total[..., None], axis=-1) > 19
    _refuse(refusals, {FLAT: total < 0.05, _TOO_LARGE: amplitude_uv > 1000, _TEST_SIGNAL: is_tone})
    stacked = np.stack([features[name] for name in FEATURES], axis=-1, dtype=np.float32)
    return Measures(stacked, slow_amplitude_uv, _fundamental_hz(power, frequency_hz), refusals)


def _levels_uv(wave: Floats) -> tuple[Floats, Floats]:
    """RMS of the second quietest of six half seconds, which a blink or a pop does not lift, and of the loudest."""
    parts = wave.reshape(*wave.shape[:2], 6, -1)
    squares = np.einsum("...i,...i", parts, parts) / parts.shape[-1]
    levels_uv = np.asarray(np.sqrt(np.sort(squares, axis=-1)) + _TINY, np.float32)
    return levels_uv[..., 1], levels_uv[..., -1]


def _strongest_line(power: Floats) -> tuple[Floats, Floats]:
    """The centre of the strongest three bins, in Hz, and their share of the power."""
    first = (power[..., :-2] + power[..., 1:-1] + power[..., 2:]).argmax(axis=-1)
    below, centre, above = np.moveaxis(np.take_along_axis(power, first[..., None] + np.arange(3), axis=-1), -1, 0)
    line = below + centre + above
    return ((first + 1 + (above - below) / line) / WINDOW_S).astype(np.float32), line / power.sum(axis=-1)


def _fundamental_hz(power: Floats, line_hz: Floats) -> Floats:
    """A spiky rhythm's strongest line may be its second or third harmonic. The first is then a line too, if weaker."""

    def power_at(hz: NDArray[np.floating]) -> Floats:
        return np.take_along_axis(power, np.rint(hz * WINDOW_S).astype(int)[..., None], axis=-1)[..., 0]

    fundamental_hz, least = line_hz, power_at(line_hz) / 20
    for harmonic in (2, 3):
        hz = line_hz / harmonic
        beside = np.maximum(power_at(0.7 * hz), power_at(1.4 * hz))
        fundamental_hz = np.where((hz >= 1.3) & (power_at(hz) > np.maximum(least, 8 * beside)), hz, fundamental_hz)
    return fundamental_hz


def _spikes(wave: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the kurtosis, and how well the power repeats at 2 to 4.5 Hz."""
    from scipy import fft

    squares = wave * wave
    envelope = squares[..., ::2] + squares[..., 1::2]
    envelope = np.sqrt(envelope / (envelope.mean(axis=-1, keepdims=True) + _TINY))
    kurtosis = np.einsum("...i,...i", envelope**2, envelope**2) / envelope.shape[-1]
    beats = np.abs(fft.rfft(envelope - envelope.mean(axis=-1, keepdims=True), _SAMPLES // 2)[..., _bins(2, 4.75)])
    return np.log(kurtosis + 0.1), beats.max(axis=-1) / envelope.shape[-1]


def _prominence(power: Floats) -> Floats:
    """How far the strongest 1.5 Hz within 2-8 Hz stands above the power law that fits 1.5-20 Hz, as a logarithm."""
    law = (np.log(power[..., _bins(1.5, 20)]) @ _LAW_FIT) @ _LAW_BASIS[_bins(2, 8)].T
    excess = np.cumsum(power[..., _bins(2, 8)] / np.exp(law), axis=-1)
    return np.asarray(np.log(np.clip((excess[..., 6:] - excess[..., :-6]).max(axis=-1) / 6, 1, 100)))


def _periodicity(power: Floats) -> Floats:
    """The highest autocorrelation at lags of 0.25 to 1 s."""
    return np.asarray((power @ _LAG_COSINES[: power.shape[-1]]).max(axis=-1) / power.sum(axis=-1), np.float32)


def _bins(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * WINDOW_S), round(high_hz * WINDOW_S))


def _wave(spectra: NDArray[np.complex64], low_hz: float, high_hz: float) -> Floats:
    from scipy import fft

    kept = np.zeros((*spectra.shape[:-1], _SAMPLES // 2 + 1), np.complex64)
    kept[..., _bins(low_hz, high_hz)] = spectra[..., _bins(low_hz, high_hz)]
    return np.asarray(fft.irfft(kept, _SAMPLES, norm="forward"))


def _refuse(refusals: NDArray[np.uint8], faults: dict[str, NDArray[np.bool_]]) -> None:
    """The first reason stands."""
    for reason, found in faults.items():
        refusals[found & (refusals == 0)] = REASONS.index(reason)

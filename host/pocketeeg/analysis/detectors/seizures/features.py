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
FEATURES = ("amplitude", "rhythmicity", "theta", "slow", "alpha", "muscle", "repetition", "bursts", "size", "peak")
_STEPS, _TEST_SIGNAL, _TOO_LARGE, TOO_SHORT = "steps", "test signal", "too large", "too short"
# A reason's code is its place here; 0 is a window that can be searched.
REASONS = ("", IN_GAP, NOT_FINITE, FLAT, RAILED, _STEPS, _TEST_SIGNAL, _TOO_LARGE, TOO_SHORT)

_HZ = np.arange(45 * WINDOW_S) / WINDOW_S
_SAMPLES = 64 * WINDOW_S  # of a band-limited window
_TAPER_SHARE = 0.25
_UNTAPERED = slice(_SAMPLES // 8, -_SAMPLES // 8)
_TINY = 1e-6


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
    spectra = spectra[:, plus] - spectra[:, minus] * np.not_equal(plus, minus)[:, None]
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
    data -= data.mean(axis=-1, keepdims=True) + (data * ramp).sum(axis=-1, keepdims=True) / (ramp**2).sum() * ramp
    data *= signal.windows.tukey(grid.length, _TAPER_SHARE).astype(np.float32)
    known = fft.rfft(data, norm="forward")[..., : len(_HZ)]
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

    def band(low_hz: float, high_hz: float) -> Floats:
        return np.asarray(power[..., _bins(low_hz, high_hz)].sum(axis=-1))

    amplitude_uv, loudest_uv = _levels_uv(spectra, 2.5, 20)
    slow_amplitude_uv, _ = _levels_uv(spectra, 1.25, 8)
    # Tilted, so that the background's fall with frequency does not pass for a slow rhythm.
    tilted = power * np.where((_HZ >= 1.5) & (_HZ < 20), np.minimum(_HZ, 6), 0).astype(np.float32)
    peak_bin = (tilted[..., :-2] + tilted[..., 1:-1] + tilted[..., 2:]).argmax(axis=-1) + 1
    frequency_hz = _HZ[peak_bin].astype(np.float32)
    total = band(1, 25)
    features = {
        "amplitude": np.log(np.clip(amplitude_uv, 2, 10)),  # faint counts against; artefacts are large too
        "rhythmicity": _periodicity(tilted) * np.clip((8.5 - frequency_hz) / 1.5, 0, 1),  # alpha is rhythmic too
        "theta": band(3, 8) / total,
        "slow": band(1, 2.5) / total,
        "alpha": band(8, 13) / total,
        "muscle": band(25, 45) / band(1, 45),
        "repetition": _periodicity(power * ((_HZ >= 1.25) & (_HZ < 8))) * band(1.25, 8) / total,
        "bursts": np.log(np.minimum(loudest_uv / amplitude_uv, 20)),
        "size": np.log(np.clip(amplitude_uv, 2, 300)),
        "peak": _prominence(power),
    }
    # A generator's tone has no background between its lines.
    quartile = np.partition(power[..., _bins(1, 20)], 19, axis=-1)[..., 19]
    _refuse(refusals, {FLAT: total < 0.05, _TOO_LARGE: amplitude_uv > 1000, _TEST_SIGNAL: quartile < 3e-7 * total})
    stacked = np.stack([features[name] for name in FEATURES], axis=-1, dtype=np.float32)
    return Measures(stacked, slow_amplitude_uv, frequency_hz, refusals)


def _levels_uv(spectra: NDArray[np.complex64], low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """RMS of the second quietest of six half seconds, which a blink or a pop does not lift, and of the loudest."""
    parts = _wave(spectra, low_hz, high_hz)[..., _UNTAPERED].reshape(*spectra.shape[:2], 6, -1)
    levels_uv = np.asarray(np.sort(np.sqrt((parts**2).mean(axis=-1)), axis=-1) + _TINY, np.float32)
    return levels_uv[..., 1], levels_uv[..., -1]


def _prominence(power: Floats) -> Floats:
    """How far the strongest 1.5 Hz within 3-8 Hz stands above the power law that fits 1.5-20 Hz, as a logarithm."""
    fitted, searched = _bins(1.5, 20), _bins(3, 8)
    basis = np.stack([np.ones(len(_HZ)), np.log(_HZ + 1)], axis=1).astype(np.float32)
    law = (np.log(power[..., fitted]) @ np.linalg.pinv(basis[fitted]).T) @ basis[searched].T
    excess = np.lib.stride_tricks.sliding_window_view(power[..., searched] / np.exp(law), 6, axis=-1)
    return np.asarray(np.log(np.clip(excess.mean(axis=-1).max(axis=-1), 1, 100)))


def _periodicity(power: Floats) -> Floats:
    """The highest autocorrelation at lags of 0.25 to 1 s."""
    from scipy import fft

    correlation = fft.irfft(power, _SAMPLES)
    return np.asarray(correlation[..., 16:65].max(axis=-1) / correlation[..., 0])


def _bins(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * WINDOW_S), round(high_hz * WINDOW_S))


def _wave(spectra: NDArray[np.complex64], low_hz: float, high_hz: float) -> Floats:
    from scipy import fft

    kept = spectra[..., _bins(0, high_hz)].copy()
    kept[..., _bins(0, low_hz)] = 0
    return np.asarray(fft.irfft(kept, _SAMPLES, norm="forward"))


def _refuse(refusals: NDArray[np.uint8], faults: dict[str, NDArray[np.bool_]]) -> None:
    """The first reason stands."""
    for reason, found in faults.items():
        refusals[found & (refusals == 0)] = REASONS.index(reason)

"""The windows that the artefact stage and the seizure search share, as spectra.

The bins are the same at any sampling rate and end below the mains, so nothing is resampled or notched.
"""

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

Floats = NDArray[np.float32]
Spectra = NDArray[np.complex64]  # windows x channels x HZ, as half amplitudes in µV

WINDOW_S = 4
HOP_S = 2
HIGHEST_HZ = 45
HZ = np.arange(HIGHEST_HZ * WINDOW_S) / WINDOW_S
WAVE_RATE_HZ = 64  # of what `wave` gives back

_WAVE_SAMPLES = WAVE_RATE_HZ * WINDOW_S
_TAPER_SHARE = 0.25
_TAPERED_SAMPLES = round(_WAVE_SAMPLES * _TAPER_SHARE / 2)  # at each end
_HALF_SECONDS = 6  # in the untapered part of a window
_LARGEST_UV = 1e7  # beyond any amplifier, and small enough to square in single precision


def cut_windows(raw: FloatArray, grid: Grid) -> Floats:
    """Windows x channels x samples, each less its first sample. One that lacks a sample, or is absurd, is all NaN."""
    view = np.lib.stride_tricks.sliding_window_view(raw, grid.length, axis=1)[:, :: grid.hop].swapaxes(0, 1)
    with np.errstate(invalid="ignore", over="ignore"):
        windows = (view - view[..., :1]).astype(np.float32, order="C")
    windows[~((windows.min(axis=-1) > -_LARGEST_UV) & (windows.max(axis=-1) < _LARGEST_UV))] = np.nan
    return windows


def spectra_of(windows: Floats) -> Spectra:
    """Of tapered windows, without their straight trend. A window of NaN gives zeros."""
    from scipy import fft, signal

    ramp = np.linspace(-1, 1, windows.shape[-1], dtype=np.float32)
    taper = signal.windows.tukey(len(ramp), _TAPER_SHARE).astype(np.float32)
    level, slope = windows.mean(axis=-1, keepdims=True), np.vecdot(windows, ramp)[..., None] / (ramp @ ramp)
    whole, of_level, of_slope = (fft.rfft(x * taper, norm="forward")[..., : len(HZ)] for x in (windows, 1, ramp))
    spectra = np.zeros((*windows.shape[:2], len(HZ)), np.complex64)
    # The trend is cheaper to remove here than from the samples.
    spectra[..., : whole.shape[-1]] = whole - level * of_level - slope * of_slope
    spectra[np.isnan(level[..., 0])] = 0
    return spectra


def bins(low_hz: float, high_hz: float) -> slice:
    """The places in HZ from `low_hz` up to, but without, `high_hz`."""
    return slice(round(low_hz * WINDOW_S), round(high_hz * WINDOW_S))


def power_of(spectra: Spectra) -> Floats:
    """Each bin's share of the mean square, in µV²."""
    return np.asarray(2 * (spectra.real**2 + spectra.imag**2), np.float32)


def wave(spectra: Spectra, low_hz: float, high_hz: float) -> Floats:
    """The untapered 3 s of each window within a band under 32 Hz, in µV at WAVE_RATE_HZ."""
    from scipy import fft

    kept = np.zeros((*spectra.shape[:-1], _WAVE_SAMPLES // 2 + 1), np.complex64)
    kept[..., bins(low_hz, high_hz)] = spectra[..., bins(low_hz, high_hz)]
    return np.asarray(fft.irfft(kept, _WAVE_SAMPLES, norm="forward")[..., _TAPERED_SAMPLES:-_TAPERED_SAMPLES])


def half_seconds(wave_uv: Floats) -> Floats:
    """What `wave` gives, as windows x channels x half seconds x samples."""
    return wave_uv.reshape(*wave_uv.shape[:2], _HALF_SECONDS, -1)


def edges_s(grid: Grid, numbers: NDArray[np.intp], duration_s: float) -> FloatArray:
    """Where the time begins that each of these windows stands for: the hop at its centre, or on to the file's end."""
    edges = np.asarray(((numbers - 0.5) * grid.hop + grid.length / 2) / grid.rate_hz, np.float64)
    edges[numbers == 0] = 0
    edges[numbers == len(grid.starts)] = duration_s
    return edges

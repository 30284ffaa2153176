"""Artefacts that repeat, and so show only in a long window: rhythmic movement and the heartbeat."""

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.artefacts import heartbeat
from pocketeeg.analysis.detectors.artefacts.kinds import Kind, Marks, marked
from pocketeeg.analysis.detectors.window_spectra import Floats, cut_windows
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

WINDOW_S = 10

_HIGHEST_HZ = 32
_HZ = np.arange(_HIGHEST_HZ * WINDOW_S) / WINDOW_S
_MOVEMENT_BAND = (_HZ >= 1.25) & (_HZ < 12)
_MOVEMENT_LEAST_UV = 10  # RMS within that band
_MOVEMENT_SHARE = 0.4  # of the channels; a focal seizure's rhythm has fewer
_LAG_COSINES = np.cos(2 * np.pi * np.outer(_HZ[_MOVEMENT_BAND], np.arange(0.19, 0.7, 0.008))).astype(np.float32)
# The least autocorrelation, by the strongest frequency. Faster than steps, seizures are often as even.
_STEPS_HZ, _STEPS_EVENNESS = (1.5, 2.6), 0.5
_BRUSHING_HZ, _BRUSHING_EVENNESS = (2.6, 5), 0.8

_QRS_BAND = _HZ >= 8
_QRS_SAMPLES = 2 * _HIGHEST_HZ * WINDOW_S
_QRS_LEAST_SKEW = 0.5  # a quick test, which spares most windows the search for beats
_QRS_TIMES_BACKGROUND = 2  # a channel carries the beat if this is its mean size over the RMS of the whole trace


def mark_repeating(raw: FloatArray, grid: Grid) -> Marks:
    """The whole windows of unfiltered channels x samples."""
    from scipy import fft, signal

    windows = np.nan_to_num(cut_windows(raw, grid))
    taper = signal.windows.tukey(grid.length, 0.2).astype(np.float32)
    whole = fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper, norm="forward")[..., : len(_HZ)]
    spectra = np.pad(whole, [(0, 0), (0, 0), (0, len(_HZ) - whole.shape[-1])])
    qrs = fft.irfft(spectra * _QRS_BAND, _QRS_SAMPLES).astype(np.float64)
    skews = np.vecdot(qrs * qrs, qrs) / _QRS_SAMPLES / (qrs.var(axis=-1) + 1e-12) ** 1.5
    has_heartbeat = np.array([_carries_heartbeat(*window, grid.rate_hz) for window in zip(windows, skews, strict=True)])
    moves = _moves_rhythmically(2 * np.abs(spectra[..., _MOVEMENT_BAND]) ** 2) & ~has_heartbeat
    return marked(Kind.HEARTBEAT, has_heartbeat) | marked(Kind.RHYTHMIC_MOVEMENT, moves)


def _moves_rhythmically(power: Floats) -> NDArray[np.bool_]:
    total = power.sum(axis=-1)
    strongest_hz = _HZ[_MOVEMENT_BAND][power.argmax(axis=-1)]
    covariance = (power @ _LAG_COSINES).max(axis=-1)
    is_even = np.zeros(total.shape, np.bool_)
    for (low_hz, high_hz), evenness in (_STEPS_HZ, _STEPS_EVENNESS), (_BRUSHING_HZ, _BRUSHING_EVENNESS):
        is_even |= (strongest_hz >= low_hz) & (strongest_hz < high_hz) & (covariance > evenness * total)
    moves = is_even & (total > _MOVEMENT_LEAST_UV**2)
    return np.asarray(moves & (moves.mean(axis=1, keepdims=True) >= _MOVEMENT_SHARE))


def _carries_heartbeat(window: Floats, skews: FloatArray, rate_hz: float) -> NDArray[np.bool_]:
    """For each channel of channels x samples. The beats are sought in the one whose fast waves are most one-sided."""
    lead = int(np.abs(skews).argmax())
    if abs(skews[lead]) >= _QRS_LEAST_SKEW:
        trace, reach = np.sign(skews[lead]) * window[lead], round(heartbeat.REACH_S * rate_hz)
        peak = reach + int(heartbeat.sharpened(trace, rate_hz)[reach:-reach].argmax())
        if len(beats := heartbeat.beats_around(trace, peak, rate_hz)):
            sharp = heartbeat.sharpened(window.astype(np.float64), rate_hz)
            carries = np.abs(np.median(sharp[:, beats], axis=1)) > _QRS_TIMES_BACKGROUND * sharp.std(axis=1)
            return np.asarray(carries | (np.arange(len(window)) == lead))
    return np.zeros(len(window), np.bool_)

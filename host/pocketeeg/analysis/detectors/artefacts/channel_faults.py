"""What shows in one window of one channel, without the others."""

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.artefacts.kinds import Kind, Marks, marked
from pocketeeg.analysis.detectors.window_spectra import HIGHEST_HZ, Floats, Spectra, bins, half_seconds, power_of, wave

_EEG_HZ = (2.5, 25)
_FLAT_UV = 0.5  # RMS within that band; an amplifier that drifts back from its rail shows less
_CLIPPED_SHARE = 0.05  # of the samples, at the window's highest or lowest value
_CLIPPED_LEAST_UV = 50  # a smaller range has so few of a converter's steps that samples share its ends by chance
_RAILED_SHARE = 0.2  # at any range
# A filter after the clipping makes each plateau overshoot. Plateaus then count if they lie near both ends of the range.
_PLATEAU_LEAST_RANGE_UV = 200
_PLATEAU_END_SHARE = 0.15  # of the range
_PLATEAU_STEP_S, _PLATEAU_STEP_UV = 0.008, 0.6  # two steps in a row change the value by less than this
_PLATEAU_SHARE = 0.025  # of the samples, at each end

# A jump between two samples is a pop if it passes all three. The slope spares a large spike at a low sampling rate.
_POP_LEAST_UV = 100
_POP_TIMES_MEAN_JUMP = 25
_POP_LEAST_UV_PER_S = 30_000

# Children's seizures swing by over 3 mV, so a smaller swing counts only if it is slower than a seizure.
_WHOLE_BAND_HZ = (0.25, 31)
_WILD_SWING_UV = 4000
_WILD_SLOW_SWING_UV = 1500
_WILD_EVERYWHERE_UV, _FEWEST_EVERYWHERE = 2000, 4  # in the median over so many channels or more
_SLOW_HZ = 1.75
_SLOW_SHARE = 0.6

_SQUARE_KURTOSIS = 1.4  # a square wave's is 1, a sine's 1.5, and that of EEG is higher still
_TONE_HZ = (1, 20)
_TONE_EMPTY_SHARE = 3e-7  # of the power: a generator's tone has next to none between its lines
_TONE_EMPTY_BINS = 20

_MUSCLE_HZ = (20, 31)
_MUSCLE_UV = 10  # RMS within that band, as the median of the half seconds, which no single spike lifts
_BETA_HZ, _ABOVE_BETA_HZ = (13, 25), (25, HIGHEST_HZ)
_MUSCLE_FLATNESS = 0.4  # power above beta over that within it; the brain's falls off more steeply


def channel_faults(windows: Floats, spectra: Spectra, rate_hz: float) -> Marks:
    """From windows x channels x samples, and their spectra."""
    low_uv, high_uv = windows.min(axis=-1, keepdims=True), windows.max(axis=-1, keepdims=True)
    range_uv, power, whole_uv = (high_uv - low_uv)[..., 0], power_of(spectra), wave(spectra, *_WHOLE_BAND_HZ)
    is_missing = np.isnan(range_uv)
    is_flat = power[..., bins(*_EEG_HZ)].sum(axis=-1) < _FLAT_UV**2
    at_the_ends = np.count_nonzero((windows == low_uv) | (windows == high_uv), axis=-1) / windows.shape[-1]
    is_clipped = at_the_ends > np.where(range_uv > _CLIPPED_LEAST_UV, _CLIPPED_SHARE, _RAILED_SHARE)
    is_large = range_uv > _PLATEAU_LEAST_RANGE_UV
    is_clipped[is_large] |= _has_plateaus(windows[is_large], rate_hz)
    has_signal = ~is_flat & ~is_clipped
    is_generated = has_signal & (_is_square(whole_uv) | _is_tone(power))
    return (
        marked(Kind.MISSING_SAMPLES, is_missing)
        | marked(Kind.FLAT, is_flat & ~is_missing)
        | marked(Kind.CLIPPING, is_clipped & ~is_flat)
        | marked(Kind.TEST_SIGNAL, is_generated)
        | marked(Kind.MOVEMENT, _swings_wildly(whole_uv, power) & ~is_generated)
        | marked(Kind.BAD_CONTACT, has_signal & _pops(windows, rate_hz))
        | marked(Kind.MUSCLE, has_signal & _has_muscle(spectra, power))
    )


def _has_plateaus(traces: Floats, rate_hz: float) -> NDArray[np.bool_]:
    """For each row of samples."""
    traces = traces[:, :: max(1, round(_PLATEAU_STEP_S * rate_hz))]
    is_still = np.abs(np.diff(traces)) < _PLATEAU_STEP_UV
    is_level = is_still[:, 1:] & is_still[:, :-1]
    low_uv, high_uv = traces.min(axis=1, keepdims=True), traces.max(axis=1, keepdims=True)
    margin_uv, middles = _PLATEAU_END_SHARE * (high_uv - low_uv), traces[:, 1:-1]
    at_ends = middles < low_uv + margin_uv, middles > high_uv - margin_uv
    return np.asarray(np.all([(is_level & at_end).mean(axis=1) > _PLATEAU_SHARE for at_end in at_ends], axis=0))


def _pops(windows: Floats, rate_hz: float) -> NDArray[np.bool_]:
    jumps_uv = np.abs(np.diff(windows))
    least_uv = np.maximum(_POP_TIMES_MEAN_JUMP * jumps_uv.mean(axis=-1), _POP_LEAST_UV)
    return np.asarray(jumps_uv.max(axis=-1) > np.maximum(least_uv, _POP_LEAST_UV_PER_S / rate_hz))


def _swings_wildly(whole_uv: Floats, power: Floats) -> NDArray[np.bool_]:
    is_slow = power[..., bins(0, _SLOW_HZ)].sum(axis=-1) > _SLOW_SHARE * power.sum(axis=-1)
    swings_uv = np.ptp(whole_uv, axis=-1)
    is_everywhere = np.median(swings_uv, axis=1, keepdims=True) > _WILD_EVERYWHERE_UV
    is_everywhere &= swings_uv.shape[1] >= _FEWEST_EVERYWHERE
    return np.asarray(swings_uv > np.where(is_slow | is_everywhere, _WILD_SLOW_SWING_UV, _WILD_SWING_UV))


def _is_square(whole_uv: Floats) -> NDArray[np.bool_]:
    squares = (whole_uv - whole_uv.mean(axis=-1, keepdims=True)).astype(np.float64) ** 2
    return np.asarray((squares**2).mean(axis=-1) < _SQUARE_KURTOSIS * squares.mean(axis=-1) ** 2)


def _is_tone(power: Floats) -> NDArray[np.bool_]:
    is_empty = power[..., bins(*_TONE_HZ)] < _TONE_EMPTY_SHARE * power[..., bins(*_EEG_HZ)].sum(axis=-1, keepdims=True)
    return np.asarray(np.count_nonzero(is_empty, axis=-1) >= _TONE_EMPTY_BINS)


def _has_muscle(spectra: Spectra, power: Floats) -> NDArray[np.bool_]:
    parts_uv = half_seconds(wave(spectra, *_MUSCLE_HZ))
    level_uv = np.sqrt(np.median((parts_uv**2).mean(axis=-1), axis=-1))
    is_flat = power[..., bins(*_ABOVE_BETA_HZ)].sum(axis=-1) > _MUSCLE_FLATNESS * power[..., bins(*_BETA_HZ)].sum(-1)
    return np.asarray((level_uv > _MUSCLE_UV) & is_flat)

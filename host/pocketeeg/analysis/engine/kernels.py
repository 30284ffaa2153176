"""The only module that touches the C library (cext/). cffi releases the GIL during each call."""

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.recording import FloatArray

_native = import_module("pocketeeg.analysis._native")
_ffi, _lib = _native.ffi, _native.lib

SPIKE_FEATURES = 65
MVAR_MAX_CHANNELS, MVAR_MAX_ORDER = _lib.MVAR_MAX_CHANNELS, _lib.MVAR_MAX_ORDER
SEGMENT_POINTS, SEGMENT_WEIGHTS = _lib.SEGMENT_POINTS, _lib.SEGMENT_WEIGHTS

ComplexArray = NDArray[np.complex128]


class MvarModel(NamedTuple):
    """Fitted to `rank` independent signals that span the data."""

    rank: int
    coefficients: FloatArray | None  # order x rank x rank; None if the fit is degenerate
    mixing: FloatArray  # channels x rank: turns those signals into the data
    log_error_powers: FloatArray  # ln det of the error covariance, from order 1 on
    by_lags: bool  # whether the quick way of fitting was exact enough


def uses_avx2() -> bool:
    return bool(_lib.uses_avx2())


def allow_avx2(allowed: bool) -> None:
    _lib.allow_avx2(allowed)


def mvar_fits(data: FloatArray, window_length: int, hop: int, order: int) -> list[MvarModel]:
    """The Vieira-Morf fit to each whole window of finite data, shaped channels x samples."""
    channels, samples = data.shape
    count = len(range(0, samples - window_length + 1, hop))
    results = np.empty((count, order + (order + 1) * channels**2))
    outcomes = np.empty((count, 2), np.int32)
    _succeeded(_lib.mvar_fit(*_array(data), channels, window_length, hop, order, *_array(results), *_words(outcomes)))
    all_powers, all_mixings, all_coefficients = np.split(results, [order, order + channels**2], axis=1)
    models = []
    for window, (rank, way) in enumerate(outcomes.tolist()):
        coefficients = all_coefficients[window, : order * rank**2].reshape(order, rank, rank)
        model = MvarModel(
            rank=rank,
            coefficients=None if way == _lib.MVAR_NOT_FITTED else coefficients,
            mixing=all_mixings[window].reshape(channels, channels)[:, :rank],
            log_error_powers=all_powers[window],
            by_lags=way == _lib.MVAR_BY_LAGS,
        )
        models.append(model)
    return models


def mvar_fit(data: FloatArray, order: int) -> MvarModel:
    """With all the data as one window."""
    (model,) = mvar_fits(data, data.shape[1], 1, order)
    return model


def mvar_poles(coefficients: FloatArray, guesses: ComplexArray) -> ComplexArray | None:
    """None if they could not be proven."""
    poles = guesses.astype(np.complex128)
    status = _lib.mvar_poles(*_array(coefficients), coefficients.shape[1], *_array(poles.view(np.float64)))
    return poles if _succeeded(status) else None


def burg(series: FloatArray, order: int) -> FloatArray:
    """Series x order: the reflection coefficients of each row."""
    reflections = np.empty((len(series), order))
    _succeeded(_lib.burg(*_array(series), series.shape[1], order, *_array(reflections)))
    return reflections


def stlmax(signal: FloatArray, dimension: int, delay: int, evolution: int, theiler: int) -> float | None:
    """Bits a sample, or None if no point has a neighbour. Times are in samples."""
    result = _ffi.new("double *")
    status = _lib.stlmax(*_array(signal), dimension, delay, evolution, theiler, result)
    return float(result[0]) if _succeeded(status) else None


def segment(
    signal: FloatArray, weights: FloatArray, first_steps: int, later_steps: int, max_error: float, closed_loop: bool
) -> FloatArray | None:
    """A row a segment: its past-the-last sample, and nats a sample. None unless the signal is within -1..1."""
    rows, count = np.empty((signal.size // SEGMENT_POINTS, 2)), _ffi.new("size_t *")
    settings = first_steps, later_steps, max_error, closed_loop
    status = _lib.segment(*_array(signal), *_array(weights), *settings, *_array(rows), count)
    return rows[: count[0]] if _succeeded(status) else None


def spike_start(places: list[int], scale: int, shift: int, notch: int, threshold: int) -> NDArray[np.int32]:
    """A fresh detector's state."""
    state = np.empty(_lib.spike_state_words(len(places)), np.int32)
    _succeeded(_lib.spike_start(*_words(state), *_words(np.array(places)), scale, shift, notch, threshold))
    return state


def spike_run(
    state: NDArray[np.int32], after_gap: bool, codes: NDArray[np.int32], weights: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Advances `state` over samples x channels; one row a candidate, as kernels.h describes."""
    rows = np.empty((len(codes) // 14 + 1, 4 + SPIKE_FEATURES + codes.shape[1]), np.int32)
    count = _ffi.new("size_t *")
    _succeeded(_lib.spike_run(*_words(state), after_gap, *_words(codes), *_words(weights), *_words(rows), count))
    return rows[: count[0]].copy()


def _words(values: NDArray[Any]) -> tuple[Any, int]:
    return _ffi.from_buffer("int32_t[]", np.ascontiguousarray(values, dtype=np.int32)), values.size


def _array(values: FloatArray) -> tuple[Any, int]:
    """Pointer and length. An output must be contiguous float64 already, or the kernel would fill a copy."""
    return _ffi.from_buffer("double[]", np.ascontiguousarray(values, dtype=np.float64)), values.size


def _succeeded(status: int) -> bool:
    if status == _lib.KERNEL_BAD_SIZE:
        raise ValueError("the array sizes do not fit the kernel's parameters")
    if status == _lib.KERNEL_NO_MEMORY:
        raise MemoryError
    return bool(status == _lib.KERNEL_OK)

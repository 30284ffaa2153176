"""The modes of an MVAR model. Coefficients are shaped order x channels x channels."""

import numpy as np

from pocketeeg.analysis.engine import kernels
from pocketeeg.analysis.engine.kernels import ComplexArray, MvarModel
from pocketeeg.core.recording import FloatArray

_HARMONICS = 16
# numpy keeps the GIL through a call that returns this many values or fewer.
_GIL_THRESHOLD = 500


def poles(coefficients: FloatArray, similar: ComplexArray | None = None) -> tuple[ComplexArray, bool]:
    """All poles, and whether LAPACK had to find them. `similar` holds those of a neighbouring window."""
    found = None
    if similar is not None and len(similar) == coefficients[:, 0].size:
        found = kernels.mvar_poles(coefficients, similar)
    if found is None:
        found = kernels.mvar_poles(coefficients, _first_guesses(coefficients))
    return (_eigenvalues(coefficients), True) if found is None else (found, False)


def weights(model: MvarModel, chosen: ComplexArray) -> FloatArray:
    """Poles x channels: the amplitude of each pole's mode on each channel, the largest being 1."""
    assert model.coefficients is not None
    order, rank, _ = model.coefficients.shape
    # One step of inverse iteration. The nudge keeps the matrix from being exactly singular.
    powers = (chosen[:, np.newaxis] * (1 + 1e-10)) ** -np.arange(1, order + 1)
    by_lag = model.coefficients.reshape(order, -1)
    matrices = np.eye(rank) - (powers.real @ by_lag + 1j * (powers.imag @ by_lag)).reshape(-1, rank, rank)
    amplitudes = np.abs(np.linalg.solve(matrices, np.exp(1j * np.arange(rank))) @ model.mixing.T)
    return np.asarray(amplitudes / amplitudes.max(axis=1, keepdims=True))


def schwarz_order(model: MvarModel, sample_count: int) -> int:
    """The order, up to the model's own, with the lowest Schwarz criterion."""
    orders = np.arange(1, len(model.log_error_powers) + 1)
    penalties = np.log(sample_count) * orders * model.rank**2 / sample_count
    return int(orders[np.argmin(model.log_error_powers + penalties)])


def _first_guesses(coefficients: FloatArray) -> ComplexArray:
    """Points on the unit circle, as dense at each angle as the poles are. Evenly spaced ones fail on filtered EEG.

    The density's Fourier coefficients are the poles' power sums, which Newton's identities give.
    """
    order, channels, _ = coefficients.shape
    sums = np.zeros((_HARMONICS, channels, channels))
    for k in range(_HARMONICS):
        lags = min(k, order)
        sums[k] = (coefficients[:lags] @ sums[k - lags : k][::-1]).sum(axis=0)
        if k < order:
            sums[k] += (k + 1) * coefficients[k]
    count, harmonics = order * channels, np.arange(1, _HARMONICS + 1)
    angles = np.linspace(0, np.pi, 257)
    below = count * angles / 2 + np.sin(np.outer(angles, harmonics)) @ (np.trace(sums, axis1=1, axis2=2) / harmonics)
    upper = np.exp(1j * np.interp(np.pi * (np.arange(count // 2) + 0.5), np.maximum.accumulate(below), angles))
    return np.concatenate([upper, upper.conj(), [0.5] * (count % 2)])


def _eigenvalues(coefficients: FloatArray) -> ComplexArray:
    order, channels, _ = coefficients.shape
    size = order * channels
    # Zero matrices cost LAPACK next to nothing, and make the call large enough to run beside other threads.
    batch = np.zeros((_GIL_THRESHOLD // size + 1, size, size))
    batch[0] = np.eye(size, k=-channels)
    batch[0, :channels] = np.hstack(list(coefficients))
    return np.asarray(np.linalg.eigvals(batch)[0], dtype=np.complex128)

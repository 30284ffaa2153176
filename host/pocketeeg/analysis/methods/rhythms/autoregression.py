"""Autoregressive models of many series at once. Series are rows, with their means removed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.engine import kernels
from pocketeeg.core.recording import FloatArray

_LARGEST_REFLECTION = 1 - 1e-9


class Models(NamedTuple):
    """x[t] is predicted by the sum of coefficients[k] x[t-1-k], with an error of this variance."""

    coefficients: FloatArray  # series x order
    variances: FloatArray


def yule_walker(series: FloatArray, order: int) -> list[Models]:
    """Levinson's recursion on the biased autocovariances. Every estimator gives the models of orders 1 to `order`."""
    length = series.shape[1]
    lags = np.stack([np.vecdot(series[:, lag:], series[:, : length - lag]) for lag in range(order + 1)], 1) / length
    fits = [Models(lags[:, :0], lags[:, 0])]
    for k in range(1, order + 1):
        unexplained = lags[:, k] - np.vecdot(fits[-1].coefficients, lags[:, k - 1 : 0 : -1])
        fits.append(_stepped_up(fits[-1], unexplained / fits[-1].variances))
    return fits[1:]


def burg(series: FloatArray, order: int) -> list[Models]:
    fits = [Models(series[:, :0], np.vecdot(series, series) / series.shape[1])]
    for reflection in kernels.burg(series, order).T:
        fits.append(_stepped_up(fits[-1], reflection))
    return fits[1:]


def maximum_likelihood(series: FloatArray, order: int) -> list[Models]:
    """The exact Gaussian likelihood, the first samples included, climbed from Burg's estimate."""
    starts = np.stack([fit.coefficients[:, -1] for fit in burg(series, order)], axis=1)
    by_series = []
    for values, start in zip(series, starts, strict=True):
        lags, length = range(order + 1), len(values)
        products = np.array([[values[i : length - j] @ values[j : length - i] for j in lags] for i in lags])
        by_series.append([_most_likely(products[: k + 1, : k + 1], length, start[:k]) for k in lags[1:]])
    return [Models(*map(np.concatenate, zip(*fits, strict=True))) for fits in zip(*by_series, strict=True)]


ESTIMATORS = {"yule-walker": yule_walker, "burg": burg, "mle": maximum_likelihood}
# What each criterion adds to the logarithm of the variance, from the order and the length.
PENALTIES: dict[str, Callable[[int, int], float]] = {
    "aic": lambda order, length: (length + 2 * order) / length,
    "aicc": lambda order, length: (length + order) / (length - order - 2),
    "bic": lambda order, length: order * np.log(length) / length,
}


def _stepped_up(models: Models, reflection: FloatArray) -> Models:
    reflection = reflection.clip(-_LARGEST_REFLECTION, _LARGEST_REFLECTION)
    earlier = models.coefficients - reflection[:, None] * models.coefficients[:, ::-1]
    return Models(np.column_stack([earlier, reflection]), models.variances * (1 - reflection**2))


def _most_likely(products: FloatArray, length: int, start: FloatArray) -> Models:
    """Searches over reflection coefficients, so that the model stays stationary."""
    from scipy.optimize import minimize

    def models(angles: FloatArray) -> Models:
        fit = Models(angles[:, :0], np.ones(len(angles)))
        for column in np.tanh(angles).T:
            fit = _stepped_up(fit, column)
        taps = np.column_stack([np.ones(len(angles)), -fit.coefficients])
        squares = np.maximum(np.vecdot(taps @ products, taps), 1e-14 * products[0, 0])
        return Models(fit.coefficients, squares / length)

    def deviance(angles: FloatArray) -> tuple[float, FloatArray]:
        """With its gradient, by central differences in one batch."""
        step, order = 1e-5, len(angles)
        near = angles + step * np.vstack([np.zeros(order), np.eye(order), -np.eye(order)])
        values = length * np.log(models(near).variances) + 2 * np.log(np.cosh(near)) @ np.arange(1, order + 1)
        return values[0], (values[1 : order + 1] - values[order + 1 :]) / (2 * step)

    best = minimize(deviance, np.arctanh(start), method="L-BFGS-B", jac=True, bounds=[(-11, 11)] * len(start))
    return models(best.x[None])

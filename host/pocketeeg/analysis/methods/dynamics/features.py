"""The steps of Cabrerizo et al. (2007) that come before the classifier, each on plain arrays."""

import numpy as np

from pocketeeg.core.recording import FloatArray

_MAX_POINTS_FOR_ALL_PAIRS = 2048  # beyond it a tree counts them, in memory that is not quadratic


def svd_filter(data: FloatArray, components: int) -> FloatArray:
    """Channels x samples, with all but the largest singular values set to zero."""
    if len(data) <= components:
        return data
    # The left singular vectors, from the small matrix.
    directions = np.linalg.eigh(data @ data.T).eigenvectors[:, -components:]
    return np.asarray(directions @ (directions.T @ data))


def hjorth(epochs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Mobility, in radians a sample, and complexity, along the last axis. NaN for a constant or a straight line."""
    level, slope, bend = (np.diff(epochs, order).std(axis=-1) for order in range(3))
    slope = np.where(slope > 1e-9 * level, slope, np.nan)
    return slope / level, bend * level / slope**2


def correlation_integral(epoch: FloatArray, dimension: int, delay: int, radius: float) -> float:
    """Pairs of delay vectors within `radius` standard deviations, over the squared count of vectors: under 0.5."""
    from scipy.spatial import KDTree, distance

    points = np.lib.stride_tricks.sliding_window_view(epoch, (dimension - 1) * delay + 1)[:, ::delay].copy()
    limit = radius * float(epoch.std())
    if len(points) <= _MAX_POINTS_FOR_ALL_PAIRS:
        pairs = int(np.count_nonzero(distance.pdist(points, "sqeuclidean") <= limit**2))
    else:
        tree = KDTree(points)
        pairs = (int(tree.count_neighbors(tree, limit)) - len(points)) // 2
    return pairs / len(points) ** 2


def line_statistics(values: FloatArray, step_s: float) -> FloatArray:
    """Along the last axis: the regression line's mean and slope a second, the deviation, and the spectral power."""
    times_s = step_s * (np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2)
    # A least-squares line has the values' own mean, and by Parseval their spectrum sums to their mean square.
    slope = values @ times_s / (times_s @ times_s)
    return np.stack([values.mean(axis=-1), slope, values.std(axis=-1), (values**2).mean(axis=-1)])

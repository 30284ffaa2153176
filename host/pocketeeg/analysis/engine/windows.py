"""Cutting data into windows, and working through them on several threads."""

import importlib
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.core.recording import FloatArray

T = TypeVar("T")
W = TypeVar("W")

# Why a value was not computed.
IN_GAP = "gap"
NOT_FINITE = "missing samples"
FLAT = "flat"
RAILED = "railed"
TOO_SHORT = "shorter than one window"

# Channels x samples, or the reason why there is nothing to compute on.
Window = FloatArray | str


@dataclass(frozen=True)
class Grid:
    """Where the whole windows lie, in samples."""

    rate_hz: float
    length: int
    starts: range

    @classmethod
    def over(cls, sample_count: int, rate_hz: float, window_s: float, hop_s: float) -> "Grid":
        check_positive(rate_hz=rate_hz, window_s=window_s, hop_s=hop_s)
        length = whole_samples(window_s, rate_hz)
        return cls(rate_hz, length, range(0, sample_count - length + 1, whole_samples(hop_s, rate_hz)))

    @property
    def window_s(self) -> float:
        return self.length / self.rate_hz

    @property
    def onsets_s(self) -> FloatArray:
        return np.array(self.starts, dtype=np.float64) / self.rate_hz

    @property
    def centres_s(self) -> FloatArray:
        return self.onsets_s + self.window_s / 2

    def cut(self, data: FloatArray) -> Iterator[FloatArray]:
        return (data[:, start : start + self.length] for start in self.starts)


def whole_samples(time_s: float, rate_hz: float) -> int:
    return max(1, round(time_s * rate_hz))


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} is {value}; it must be above 0")


def check_counts(**values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or value < 1:
            raise ValueError(f"{name} is {value!r}; it must be a whole number, 1 or more")


def as_channels(data: ArrayLike) -> FloatArray:
    array = np.atleast_2d(np.asarray(data, dtype=np.float64))
    if array.ndim != 2 or not len(array) or len(array) > array.shape[1] > 0:
        raise ValueError(f"data has shape {array.shape}; channels x samples was expected")
    return array


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_scipy() -> None:
    """Call before starting threads that use it: imported late for a quick start, it breaks if two import it at once."""
    for name in ("fft", "optimize", "signal", "spatial"):
        importlib.import_module(f"scipy.{name}")


def map_windows(compute: Callable[[W], T], windows: Iterable[W], threads: int | None) -> Iterator[T]:
    """Results in order. Only a few windows are in flight at once, so memory stays flat."""
    if threads is None:
        threads = core_count()
    check_counts(threads=threads)
    pending: deque[Future[T]] = deque()
    # On matrices this small, OpenBLAS's threads only fight ours for the cores.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        for window in windows:
            pending.append(pool.submit(compute, window))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

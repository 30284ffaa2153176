"""Checks of the arguments that the methods' own calls share."""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from pocketeeg.core.recording import FloatArray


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

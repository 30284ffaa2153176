"""Voltages between the electrodes, for the maps of both the viewer and the reports."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.scalp import flat_place

_GRID_POINTS = 41
_FEWEST_ELECTRODES = 6


class VoltageField(NamedTuple):
    places: dict[str, tuple[float, float]]  # of the electrodes; the head has a radius of 1, and its nose is at (0, 1)
    grid_uv: FloatArray  # over the square around the head: rows from the front, columns from the left


def voltage_field(labels: Sequence[str], values_uv: FloatArray) -> VoltageField | None:
    """None if too few channels have a known place. Bipolar values are first solved for their electrodes' voltages."""
    from scipy.interpolate import RBFInterpolator  # slow to import, and the viewer must open quickly

    pairs = electrodes_of(labels)
    places = {name: flat_place(name) for pair in pairs for name in pair}
    if len(places) < _FEWEST_ELECTRODES:
        return None
    derivations = np.array([[(name in pair[:1]) - (name in pair[1:]) for name in places] for pair in pairs], np.float64)
    voltages_uv = np.linalg.lstsq(derivations, values_uv)[0]
    # This kernel does not overshoot beyond the outer electrodes, and the smoothing lets two names share a place.
    surface = RBFInterpolator(np.array(list(places.values())), voltages_uv, kernel="linear", smoothing=1e-6)
    steps = np.linspace(-1, 1, _GRID_POINTS)
    points = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)
    return VoltageField(places, np.asarray(surface(points), np.float64).reshape(_GRID_POINTS, _GRID_POINTS))

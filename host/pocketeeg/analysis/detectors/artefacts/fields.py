"""Artefacts that their field gives away. The brain's activity is shared by neighbours, and fades with distance.

So what one electrode has alone is its own, and what all have alike is the reference's.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.window_spectra import Floats, Spectra, bins
from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.scalp import flat_place

_CONTACT_HZ = (1, 8)
_CONTACT_LEAST_UV = 20  # RMS
_CONTACT_TIMES_MEDIAN = 2.5  # of all electrodes' RMS
_SHARED_PART = 0.15  # a neighbour shares a signal if it holds this part of it,
_SHARED_CORRELATION = 0.4  # and not by chance
_MIRROR_CORRELATION = 0.8  # a field over half the electrodes moves their median, and shows inverted in the others
_NEAR = 0.66  # in head radii, as far as from T3 to F3
_FEWEST_NEIGHBOURS = 2
_FEWEST_ELECTRODES = 8
_FEWEST_LINKED = 5  # electrodes that must be measured against each other for their median to be a reference

_REFERENCE_HZ = (0.5, 8)
_REFERENCE_LEAST_UV = 40  # RMS
_REFERENCE_TIMES_REST = 3.5  # the common signal's RMS over the median RMS of what remains
_FEWEST_ON_A_REFERENCE = 4
_TINY_UV2 = 1e-6


class Fields:
    """For channels with these labels, referential or bipolar."""

    def __init__(self, labels: Sequence[str]) -> None:
        named = electrodes_of(labels)
        self._on_reference = np.array([len(names) != 2 for names in named])
        electrodes, self._linked = _linked_electrodes(named)
        # Channels x electrodes: +1 for a channel's first electrode, and -1 for its second.
        self._wiring = np.zeros((len(labels), len(electrodes)), np.float32)
        for row, names in enumerate(named):
            if set(names) <= set(electrodes):
                self._wiring[row, [electrodes.index(name) for name in names]] = [1, -1][: len(names)]
        self._to_potentials = np.linalg.pinv(self._wiring)
        places = np.array([flat_place(name) for name in electrodes]).reshape(-1, 2)
        self._are_near = np.linalg.norm(places[:, None] - places, axis=-1) < _NEAR
        np.fill_diagonal(self._are_near, False)

    def bad_contact(self, spectra: Spectra) -> NDArray[np.bool_]:
        """Windows x channels: whether an electrode of the channel has large slow waves that no neighbour shares."""
        if len(self._are_near) < _FEWEST_ELECTRODES:
            return np.zeros(spectra.shape[:2], np.bool_)
        potentials = self._to_potentials @ _as_vectors(spectra, _CONTACT_HZ)
        for members in self._linked:
            potentials[:, members] -= np.median(potentials[:, members], axis=1, keepdims=True)
        covariances = potentials @ potentials.swapaxes(1, 2)
        variances = np.einsum("wii->wi", covariances) + _TINY_UV2
        rms_uv = np.sqrt(variances)
        correlations = covariances / (rms_uv[:, :, None] * rms_uv[:, None])
        is_alike = (self._are_near & (correlations > _SHARED_CORRELATION)) | (correlations < -_MIRROR_CORRELATION)
        is_shared = (is_alike & (np.abs(covariances) > _SHARED_PART * variances[:, :, None])).any(axis=-1)
        least_uv = np.maximum(_CONTACT_LEAST_UV, _CONTACT_TIMES_MEDIAN * np.median(rms_uv, axis=1, keepdims=True))
        is_bad = (rms_uv > least_uv) & ~is_shared & (self._are_near.sum(axis=1) >= _FEWEST_NEIGHBOURS)
        return np.asarray(is_bad @ (self._wiring.T != 0))

    def reference_movement(self, spectra: Spectra) -> NDArray[np.bool_]:
        """Windows x channels: whether the channels on the common reference carry one large signal alike."""
        if self._on_reference.sum() < _FEWEST_ON_A_REFERENCE:
            return np.zeros(spectra.shape[:2], np.bool_)
        signals = _as_vectors(spectra, _REFERENCE_HZ)[:, self._on_reference]
        common = np.median(signals, axis=1, keepdims=True)
        rest_uv = np.median(np.linalg.norm(signals - common, axis=-1), axis=1, keepdims=True)
        least_uv = np.maximum(_REFERENCE_LEAST_UV, _REFERENCE_TIMES_REST * rest_uv)
        return np.asarray((np.linalg.norm(common, axis=-1) > least_uv) & self._on_reference)


def _as_vectors(spectra: Spectra, band_hz: tuple[float, float]) -> Floats:
    """Real vectors whose length is the RMS within the band, and whose dot products are covariances."""
    band = spectra[..., bins(*band_hz)]
    return np.concatenate([band.real, band.imag], axis=-1) * np.float32(np.sqrt(2))


def _linked_electrodes(named: Sequence[tuple[str, ...]]) -> tuple[list[str], list[slice]]:
    """The electrodes, ordered into sets that channels link to each other; and each set's place among them."""
    linked: list[set[str]] = []
    for names in filter(None, named):
        ends = {*names, "reference"} if len(names) == 1 else set(names)
        joined = ends.union(*(members for members in linked if members & ends))
        linked = [members for members in linked if not members & ends] + [joined]
    electrodes: list[str] = []
    places = []
    for members in linked:
        if len(on_head := sorted(members - {"reference"})) >= _FEWEST_LINKED:
            places.append(slice(len(electrodes), len(electrodes) + len(on_head)))
            electrodes += on_head
    return electrodes, places

"""Marking windows of 4 s with the artefacts that they hold."""

from collections.abc import Sequence

import numpy as np

from pocketeeg.analysis.detectors.artefacts.channel_faults import channel_faults
from pocketeeg.analysis.detectors.artefacts.fields import Fields
from pocketeeg.analysis.detectors.artefacts.kinds import Kind, Marks, marked
from pocketeeg.analysis.detectors.window_spectra import Spectra, cut_windows, spectra_of
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.core.recording import FloatArray

_FITTING_BEGINS_WITHIN_S = 15  # of the recording's start
_FITTING_SETTLES_S = 6  # after its last upheaval; a later one is movement
_LONGEST_FITTING_S = 300
_FEWEST_CHANNELS_OF_A_CAP = 4


class Marker:
    """Judges each window by itself, and changes nothing, so several threads can use it."""

    def __init__(self, labels: Sequence[str], grid: Grid) -> None:
        self._fields, self._grid = Fields(labels), grid

    def mark(self, raw: FloatArray) -> tuple[Spectra, Marks]:
        """The whole windows of unfiltered channels x samples."""
        windows = cut_windows(raw, self._grid)
        spectra = spectra_of(windows)
        marks = channel_faults(windows, spectra, self._grid.rate_hz)
        reference_moves = self._fields.reference_movement(spectra)
        marks[reference_moves] &= np.uint16(~Kind.BAD_CONTACT)  # the reference's pop is no fault of each electrode
        marks |= marked(Kind.REFERENCE_MOVEMENT, reference_moves)
        has_signal = marks & (Kind.MISSING_SAMPLES | Kind.FLAT | Kind.CLIPPING | Kind.TEST_SIGNAL) == 0
        marks |= marked(Kind.BAD_CONTACT, self._fields.bad_contact(spectra) & has_signal)
        return spectra, marks


class CapFitting:
    """The upheaval at a recording's start: most channels swing wildly, until they first settle."""

    def __init__(self) -> None:
        self._latest_upheaval_s: float | None = None

    def marks(self, onsets_s: FloatArray, marks: Marks) -> Marks:
        """Give it the windows in order."""
        is_fitting = np.zeros(marks.shape, np.bool_)
        if marks.shape[1] >= _FEWEST_CHANNELS_OF_A_CAP:
            is_upheaval = (marks & Kind.MOVEMENT != 0).mean(axis=1) > 0.5
            for window in np.flatnonzero(onsets_s < _LONGEST_FITTING_S):
                is_fitting[window] = self._is_fitting(float(onsets_s[window]), bool(is_upheaval[window]))
        return marked(Kind.CAP_FITTING, is_fitting)

    def _is_fitting(self, onset_s: float, is_upheaval: bool) -> bool:
        is_unsettled = self._latest_upheaval_s is not None and onset_s - self._latest_upheaval_s <= _FITTING_SETTLES_S
        if is_upheaval and (is_unsettled or onset_s < _FITTING_BEGINS_WITHIN_S):
            self._latest_upheaval_s = onset_s
            return True
        return is_unsettled

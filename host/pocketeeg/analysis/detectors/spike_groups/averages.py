"""A group as a reader sees it, read back from the recording at full resolution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pocketeeg.analysis.detectors.spike_groups import traits
from pocketeeg.analysis.detectors.spike_groups.clustering import evenly_spaced
from pocketeeg.analysis.detectors.spike_groups.cutting import Cutter
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.scalp import grid_place
from pocketeeg.core.spike_flag import SpikeFlag

MAX_AVERAGED = 60
TIMES_S = np.arange(-75, 126) / 250


class Average(NamedTuple):
    """Channels run from front to back: the left side's chains, the midline, and then the right side's."""

    labels: list[str]
    mean_uv: FloatArray  # channels x TIMES_S
    peak: traits.Peak
    flags: list[SpikeFlag]  # those that were averaged
    singles_uv: FloatArray  # those flags x TIMES_S, on the peak's channel
    reference: str

    @property
    def field_uv(self) -> FloatArray:
        return self.mean_uv[:, np.abs(TIMES_S).argmin()]


def average_of(source: Source, flags: Sequence[SpikeFlag], peak_channel: str = "") -> Average:
    """Of at most MAX_AVERAGED of the flags, evenly spaced. There must be at least one."""
    cutter, waveforms = Cutter(source, TIMES_S), []
    chosen = [flags[number] for number in evenly_spaced(np.arange(len(flags)), MAX_AVERAGED)]
    for flag in chosen:
        piece = cutter.read_piece(flag)
        waveforms.append(cutter.waveform(piece, cutter.peak(piece, flag.channels)))
    places = list(map(_reading_place, electrodes_of(source.channels)))
    order = sorted(range(len(places)), key=places.__getitem__)
    labels, singles = [source.channels[row] for row in order], np.array(waveforms)[:, order]
    mean = traits.levelled(singles.mean(axis=0), TIMES_S, labels)
    peak = traits.peak_of(mean, TIMES_S, labels, [peak_channel])
    reference = "against the median of the electrodes" if traits.has_common_reference(labels) else "as recorded"
    return Average(labels, mean, peak, chosen, traits.levelled(singles, TIMES_S, labels)[:, peak.row], reference)


def _reading_place(names: tuple[str, ...]) -> tuple[int, int, int]:
    """Bipolar channels, and those of no known place, keep the file's order."""
    if len(names) != 1:
        return 2, 0, 0
    column, row = grid_place(names[0])
    is_outer = abs(column) >= 4 or abs(row) >= 4
    return int(np.sign(column)), 0 if is_outer or not column else 1, -row

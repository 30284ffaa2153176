"""Which channels are covered by artefacts, and when."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocketeeg.analysis.detectors.artefacts.kinds import KINDS, UNREADABLE, Artefact, Kind
from pocketeeg.core.recording import FloatArray

READABLE_SHARE = 0.5  # of the channels; with fewer, the EEG as a whole counts as unreadable


class Cover:
    """Of the channels with these labels, by the artefacts of some kinds."""

    def __init__(self, artefacts: Iterable[Artefact], labels: Sequence[str], kinds: Kind = UNREADABLE) -> None:
        spans: dict[str, list[tuple[float, float]]] = {label: [] for label in labels}
        for artefact in sorted(artefacts):
            if KINDS[artefact.kind] in kinds:
                for own in (spans[label] for label in artefact.channels if label in spans):
                    if own and artefact.onset_s <= own[-1][1]:
                        own[-1] = own[-1][0], max(own[-1][1], artefact.end_s)
                    else:
                        own.append((artefact.onset_s, artefact.end_s))
        # For each channel: onset, end, onset, end, and so on, in order.
        self._edges_s = [np.ravel(spans[label]) for label in labels]

    def at(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        """Times x channels."""
        return np.column_stack([np.searchsorted(edges_s, times_s, "right") % 2 == 1 for edges_s in self._edges_s])

    def during(self, onsets_s: FloatArray, ends_s: FloatArray) -> NDArray[np.bool_]:
        """Spans x channels: whether any part of the span is covered."""
        has_edge = [np.searchsorted(each, onsets_s, "right") < np.searchsorted(each, ends_s) for each in self._edges_s]
        return self.at(onsets_s) | np.column_stack(has_edge)

    def seconds(self) -> list[float]:
        """For each channel."""
        return [float(np.sum(edges_s[1::2] - edges_s[::2])) for edges_s in self._edges_s]

    def unreadable_spans_s(self) -> FloatArray:
        """The onset and end of each stretch in which under READABLE_SHARE of the channels are free, one a row."""
        times_s = np.unique(np.concatenate(self._edges_s))
        is_unreadable = (~self.at(times_s)).mean(axis=1) < READABLE_SHARE
        return np.asarray(times_s[np.diff(is_unreadable, prepend=False)].reshape(-1, 2))

    def readable_s(self, edges_s: ArrayLike) -> FloatArray:
        """The readable time between each of these times and the next."""
        onsets_s, ends_s = self.unreadable_spans_s().T
        lost_s = [(edge_s - onsets_s).clip(0, ends_s - onsets_s).sum() for edge_s in np.asarray(edges_s)]
        return np.asarray(np.maximum(np.diff(edges_s) - np.diff(lost_s), 0), np.float64)


def seconds_by_kind(artefacts: Sequence[Artefact]) -> dict[str, float]:
    """How long any channel has each kind, for the kinds that occur."""
    anywhere = [artefact._replace(channels=("any",)) for artefact in artefacts]
    present = {artefact.kind for artefact in artefacts}
    return {text: Cover(anywhere, ["any"], kind).seconds()[0] for text, kind in KINDS.items() if text in present}

"""What a channel's label says: which electrodes it holds, and whether it is EEG at all."""

from collections import Counter
from collections.abc import Sequence

from pocketeeg.core.electrode_names import electrodes, electrodes_of
from pocketeeg.core.roles import EEG, Signal, judge

__all__ = ["distinct", "eeg_indices", "electrodes", "electrodes_of"]


def eeg_indices(labels: Sequence[str]) -> list[int]:
    """By the labels alone. A recording's own `eeg_indices` also knows its file's fields and the user's choice."""
    return [index for index, role in enumerate(judge([Signal(label) for label in labels])) if role.kind == EEG]


def distinct(labels: Sequence[str], width: int | None = None) -> list[str]:
    """Cut to `width`, with -0, -1 and so on after those that would be the same, as MNE numbers them."""
    cut = [label[:width].strip() for label in labels]
    counts, taken = Counter(cut), {"", *cut}
    for index, label in enumerate(cut):
        number = 0
        while (counts[label] > 1 or not label) and cut[index] in taken:
            suffix = f"-{number}"
            cut[index] = (label or "Ch")[: width and width - len(suffix)].strip() + suffix
            number += 1
        taken.add(cut[index])
    return cut

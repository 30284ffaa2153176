"""The samples that a counter shows to be lost."""

from dataclasses import dataclass

import numpy as np

from pocketeeg.io.stores import Rows
from pocketeeg.io.timing.columns import CHUNK_ROWS, check_gap_count, first_steps, steps_of


@dataclass(frozen=True)
class Counts:
    """`lost` maps a row to the samples lost before it. `turn` is the samples in one turn, or 0 if it never wraps."""

    lost: dict[int, int]
    turn: int
    repeats: int


def follow_counter(column: Rows, one_byte: bool) -> Counts | None:
    """None if it does not count in equal steps. `one_byte` says that it wraps at 256 if it passes 200."""
    head = first_steps(column) if column.count > 1 else np.ones(1)
    stride = float(np.median(head))
    if stride < 1 or stride % 1 or np.mean(head == stride) < 0.7:
        return None
    chunks = (column.read(first, first + CHUNK_ROWS) for first in range(0, column.count, CHUNK_ROWS))
    ends = np.array([(chunk.min(), chunk.max()) for chunk in chunks])
    modulus = 256 if one_byte and 200 < ends.max() < 256 else ends.max() - ends.min() + stride
    lost: dict[int, int] = {}
    wraps, repeats = False, 0
    for first, steps in steps_of(column):
        wraps |= bool((steps < 0).any())
        repeats += int((steps == 0).sum())
        missing = np.round(np.where(steps < 0, steps + modulus, steps) / stride) - 1
        lost |= {first + at: int(missing[at]) for at in np.flatnonzero(missing > 0).tolist()}
        check_gap_count(len(lost))
    return Counts(lost, round(modulus / stride) if wraps else 0, repeats)

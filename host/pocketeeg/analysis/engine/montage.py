"""The derivations that analyses work on, whatever the file's own montage."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.scalp import grid_place

_CHAINS = [
    chain.split() for chain in ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
]
_TEN_TWENTY = {name for chain in _CHAINS for name in chain}
_ENOUGH_TEN_TWENTY = 12  # with so many, the electrodes between them are left out
_FEWEST_FOR_AN_AVERAGE = 6
AVERAGE = -1


class Derivation(NamedTuple):
    """Channel `plus` less channel `minus`, less the AVERAGE of the electrodes, or as recorded."""

    label: str
    plus: int
    minus: int | None = None


def derivations(labels: Sequence[str]) -> list[Derivation]:
    """Longitudinal bipolar chains through the referential channels; all other channels as they are."""
    referential: dict[str, int] = {}
    as_recorded = []
    placed = electrodes_of(labels)
    for index, (label, names) in enumerate(zip(labels, placed, strict=True)):
        if len(names) == 1:
            referential.setdefault(names[0], index)
        elif not names or all(other not in (names, names[::-1]) for other in placed[:index]):
            as_recorded.append(Derivation(label, index))
    if len(referential) < 3:  # one difference would cancel what two electrodes share, and leave nothing else
        return [Derivation(labels[index], index) for index in referential.values()] + as_recorded

    pairs = [pair for chain in _CHAINS for pair in pairwise(name for name in chain if name in referential)]
    if len(_TEN_TWENTY & set(referential)) < _ENOUGH_TEN_TWENTY:
        for name in referential:
            if not any(name in pair for pair in pairs):
                here = grid_place(name)
                distances = {other: math.dist(here, grid_place(other)) for other in referential if other != name}
                pairs.append((name, min(distances, key=distances.__getitem__)))
    return [Derivation(f"{a}-{b}", referential[a], referential[b]) for a, b in dict.fromkeys(pairs)] + as_recorded


def both_ways(labels: Sequence[str]) -> list[Derivation]:
    """The chains, then their electrodes against the average: a rhythm with a broad field cancels between neighbours.

    Too few electrodes for an average are taken as recorded.
    """
    chains = derivations(labels)
    used = sorted({index for _, plus, minus in chains if minus is not None for index in (plus, minus)})
    reference = AVERAGE if len(used) >= _FEWEST_FOR_AN_AVERAGE else None
    return chains + [Derivation(labels[index], index, reference) for index in used]

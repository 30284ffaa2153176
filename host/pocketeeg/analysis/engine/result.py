"""What every analysis gives back, so that writers need not know the analysis."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Table = Mapping[str, Sequence[Any] | NDArray[Any]]  # columns by name
_PARTS_A_BLOCK = 16  # a part of a few rows takes more memory for its arrays' headers than for their values


@dataclass(frozen=True, kw_only=True)
class Result:
    """`value` is the method's own result type, `tables` holds columns by table name, and `summary` is plain JSON.

    `digest` is what the report draws, and does not grow with the recording. When the rows went straight to files,
    `tables` is empty, and `value` is None if it would have had an entry a window.
    """

    value: Any = None
    tables: Mapping[str, Table] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    digest: Any = None


class TableSink(Protocol):
    def add(self, rows: Table) -> None:
        """Every call has the same columns. There is at least one call, which may have no row."""


class UnwantedTable:
    def add(self, rows: Table) -> None:
        pass


class MemoryTable:
    def __init__(self) -> None:
        self._blocks: list[Table] = []
        self._latest: list[Table] = []

    def add(self, rows: Table) -> None:
        self._latest.append(rows)
        if len(self._latest) == _PARTS_A_BLOCK:
            self._blocks.append(_joined(self._latest))
            self._latest = []

    def columns(self) -> Table:
        return _joined([*self._blocks, *self._latest])


def _joined(parts: Sequence[Table]) -> Table:
    joined: dict[str, Sequence[Any] | NDArray[Any]] = {}
    for name, first in parts[0].items():
        pieces = [part[name] for part in parts]
        joined[name] = np.concatenate(pieces) if isinstance(first, np.ndarray) else list(chain(*pieces))
    return joined


def count_reasons(reasons: Iterable[str]) -> dict[str, int]:
    """How many values were not computed, by reason."""
    return dict(Counter(filter(None, reasons)))

"""What every analysis gives back, so that writers need not know the analysis."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Table = Mapping[str, Sequence[Any] | NDArray[Any]]


@dataclass(frozen=True)
class Result:
    """`value` is the method's own result type, `tables` holds columns by table name, and `summary` is plain JSON."""

    value: Any
    tables: Mapping[str, Table]
    summary: Mapping[str, Any]


def count_reasons(reasons: Iterable[str]) -> dict[str, int]:
    """How many values were not computed, by reason."""
    return dict(Counter(filter(None, reasons)))

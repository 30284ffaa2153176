"""What a published method shows in the report."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure


class Section(NamedTuple):
    """All of it is plain text. `caveat` says what the output cannot show, and is printed first."""

    title: str
    caveat: str
    text: str = ""
    figure: Figure | None = None
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

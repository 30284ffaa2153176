"""What each of the checks returns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Verdict = tuple[bool | None, str]  # whether it passes, or None if it does not apply; and what was found


def by_channel(good: NDArray[np.bool_], labels: Sequence[str], detail: str, complaint: str) -> Verdict:
    """Passes if every channel is `good`, and otherwise names those that are not."""
    if good.all():
        return True, detail
    names = ", ".join(f"{number + 1} ({labels[number]})" for number in np.flatnonzero(~good).tolist())
    return False, f"{detail}; channel {names} {complaint}."

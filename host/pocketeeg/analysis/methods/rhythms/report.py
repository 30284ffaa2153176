"""The report's section on Dabye's rhythms."""

import numpy as np

from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.methods.rhythms.method import BANDS_HZ, THRESHOLD
from pocketeeg.analysis.methods.rhythms.table import Shares
from pocketeeg.drawing.head import draw_head
from pocketeeg.drawing.section import Section
from pocketeeg.drawing.style import new_figure

_TITLE = "Rhythms (Dabye)"
_CAVEAT = "Blinks, movement and drowsiness make slow rhythms too, and muscle hides them. This does not locate a focus."


def section(result: Result, stamp: str) -> Section:
    found: Shares = result.digest
    if not found.epochs.any():
        return Section(_TITLE, _CAVEAT, "Not computed: there is no usable epoch of 20 s.")
    figure = new_figure(max(3.6, 0.9 + 0.16 * len(found.derivations)), stamp)
    head, grid = figure.subplots(1, 2)
    head.set_title("Delta or theta kept")
    draw_head(head, found.derivations, 100 * found.share_kept("slow"), "% of epochs", 100)
    shares = 100 * np.column_stack([found.share_kept(band) for band in BANDS_HZ])
    grid.imshow(shares, cmap="YlOrRd", vmin=0, vmax=100, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        text = f"{share:.0f}" if np.isfinite(share) else "n/a"
        grid.text(column, row, text, ha="center", va="center", fontsize=8, color="white" if share > 60 else "black")
    grid.set_title("Each band kept, % of epochs")
    grid.set_xticks(range(len(BANDS_HZ)), [f"{band} {low}-{high} Hz" for band, (low, high) in BANDS_HZ.items()])
    grid.set_yticks(range(len(shares)), found.derivations, fontsize=8)
    text = f"A band is kept where the differenced signal's spectrum reaches {THRESHOLD:g} times its mean."
    return Section(_TITLE, _CAVEAT, f"{text} Epochs: {result.summary['windows']}.", figure)

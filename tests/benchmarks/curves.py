"""Sensitivity against false detections, with 95% intervals by person."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import stats

from pocketeeg.drawing.style import BLUE, INK, ORANGE, new_figure, report_style
from tests.support import ROOT

LEVELS = range(1, 10)
DEFAULT = LEVELS.index(5)


class Estimate(NamedTuple):
    """Each has a value a level."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def text(self, form, at=DEFAULT):
        return f"{self.value[at]:{form}} ({self.low[at]:{form}} to {self.high[at]:{form}})"


def by_person(rows):
    """Rows of (person, count at each level, out of how much). People are resampled, not events or files."""
    sums = defaultdict(float)
    for person, counts, exposure in rows:
        sums[person] += np.append(counts, exposure)
    table = np.array(list(sums.values()))
    drawn = table[np.random.default_rng(0).integers(len(table), size=(2000, len(table)))].sum(axis=1)
    total = table.sum(axis=0)
    return Estimate(total[:-1] / total[-1], *np.percentile(drawn[:, :-1] / drawn[:, -1:], [2.5, 97.5], axis=0))


def rate_by_person(rows):
    """Resampling makes nothing of no events, so the interval is never narrower than Poisson's."""
    estimate, exposure = by_person(rows), sum(row[2] for row in rows)
    counts = estimate.value * exposure
    low, high = np.nan_to_num(stats.gamma.ppf(0.025, counts)), stats.gamma.ppf(0.975, counts + 1)
    return Estimate(
        estimate.value, np.minimum(estimate.low, low / exposure), np.maximum(estimate.high, high / exposure)
    )


def plot(name, panels, false_label, found_label, linear_below):
    """`panels` maps a title to its false rate and to its curves by name. Writes docs/NAME."""
    with report_style():
        figure = new_figure(3.8, "")
        for axes, (title, (false, curves)) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
            for (label, found), colour in zip(curves.items(), (BLUE, ORANGE, INK), strict=False):
                axes.plot(false.value, 100 * found.value, ".-", color=colour, label=label)
                axes.fill_between(false.value, 100 * found.low, 100 * found.high, color=colour, alpha=0.12, linewidth=0)
                x, y = false.value[DEFAULT], 100 * found.value[DEFAULT]
                axes.plot([false.low[DEFAULT], false.high[DEFAULT]], [y, y], "|-", color=colour)
                axes.plot([x, x], [100 * found.low[DEFAULT], 100 * found.high[DEFAULT]], "_-", color=colour)
            axes.set_xscale("symlog", linthresh=linear_below, linscale=0.6)
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set(title=title, xlabel=false_label, ylabel=found_label, ylim=(0, 101), xlim=(-linear_below / 4, None))
            axes.grid(alpha=0.25)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.savefig(ROOT / "docs" / name, dpi=110, metadata={"Software": None})

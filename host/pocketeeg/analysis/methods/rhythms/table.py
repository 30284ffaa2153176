"""Rhythms in `analyze`: a row a derivation, summed over the epochs."""

from collections import Counter

import numpy as np

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.montage import derivations
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.methods.rhythms.method import (
    BANDS_HZ,
    EPOCH_S,
    FREQUENCIES_HZ,
    METHOD,
    ORDER,
    RATE_HZ,
    THRESHOLD,
    Epochs,
    Settings,
    joined,
    keeps,
    measure_epochs,
    per_epoch,
)
from pocketeeg.core.recording import FloatArray

_COLUMNS = {**{band: (band,) for band in BANDS_HZ}, "slow": ("delta", "theta")}


class Shares:
    """For each derivation, how many epochs were computed, and how many of them keep each column's bands."""

    def __init__(self, labels: list[str]) -> None:
        self.derivations = labels
        self.epochs = np.zeros(len(labels), np.int64)
        self._kept = {column: np.zeros(len(labels), np.int64) for column in _COLUMNS}

    def add(self, epochs: Epochs) -> None:
        self.epochs += np.isfinite(epochs.orders).sum(axis=1)
        for column, bands in _COLUMNS.items():
            self._kept[column] += keeps(epochs.peak_ratios, bands, THRESHOLD).sum(axis=1)

    def share_kept(self, column: str) -> FloatArray:
        return per_epoch(self._kept[column], self.epochs)


class RhythmsPass(Windowed[tuple[Epochs, FloatArray]]):
    def __init__(self, run: Run) -> None:
        super().__init__(run, run.source.grid(EPOCH_S, EPOCH_S))
        montage = derivations(run.source.channels)
        self._settings = Settings(montage)
        self._shares = Shares([derivation.label for derivation in montage])
        self._kept_sums = np.zeros((len(montage), len(FREQUENCIES_HZ)))
        self._reasons: list[Counter[str]] = [Counter() for _ in montage]
        self._parts: list[Epochs] = []

    def compute(self, batch: Batch) -> tuple[Epochs, FloatArray]:
        return measure_epochs(self._settings, batch)

    def collect(self, batch: Batch, part: tuple[Epochs, FloatArray]) -> None:
        epochs, kept_sums = part
        self._shares.add(epochs)
        self._kept_sums += kept_sums
        self.count_not_computed(batch, epochs.reasons.ravel())
        for seen, reasons in zip(self._reasons, epochs.reasons, strict=True):
            seen.update(filter(None, reasons))
        if self.run.keeps_values:
            self._parts.append(epochs)

    def result(self) -> Result:
        shares, kept_sums = self._shares, self._kept_sums
        self.run.tables["rhythms"].add(
            {
                "derivation": shares.derivations,
                "epochs": shares.epochs,
                **{column: shares.share_kept(column).round(4) for column in _COLUMNS},
                "peak_hz": np.where(kept_sums.any(axis=1), FREQUENCIES_HZ[kept_sums.argmax(axis=1)], np.nan),
                "not_computed": [
                    "" if count else ", ".join(seen) for count, seen in zip(shares.epochs, self._reasons, strict=True)
                ],
            }
        )
        parameters = {"epoch_s": EPOCH_S, "rate_hz": RATE_HZ, "method": METHOD, "order": ORDER, "threshold": THRESHOLD}
        summary = self.summary(parameters)
        mostly_slow = np.flatnonzero(shares.share_kept("slow") > 0.5)
        summary["slow_in_most_epochs"] = [shares.derivations[row] for row in mostly_slow]
        value = joined(self._parts, kept_sums, self._settings) if self.run.keeps_values else None
        return Result(value=value, summary=summary, digest=shares)

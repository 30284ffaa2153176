"""Stability in `analyze`: a row a window."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.digests import Course, Sample
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.methods.stability.fitting import BAND_HZ, MEASURES, Fits, fit_batch, no_fits
from pocketeeg.analysis.methods.stability.method import (
    HOP_S,
    INDEX_REACH,
    ORDER,
    SMOOTHING_WINDOWS,
    WINDOW_S,
    Stability,
    commonest,
    index_s,
)


class Digest(NamedTuple):
    max_modulus: Course
    band_modulus: Course
    index_s: Course
    computed: Sample  # of the fits that have a mode


class StabilityPass(Windowed[Fits]):
    """IndexS needs the windows on either side, so the latest few rows wait for the next batch."""

    def __init__(self, run: Run) -> None:
        super().__init__(run, run.source.grid(WINDOW_S, HOP_S))
        self._waiting = no_fits(0, len(run.source.indices))
        self._earlier_moduli = np.empty(0)  # of the windows just before those
        self._digest = Digest(Course(self.grid), Course(self.grid), Course(self.grid), Sample(self._waiting))
        self._orders: Counter[int] = Counter()
        self._fallbacks = 0
        self._parts: list[Fits] = []

    def compute(self, batch: Batch) -> Fits:
        return fit_batch(ORDER, batch)

    def collect(self, batch: Batch, part: Fits) -> None:
        self.count_not_computed(batch, part["reason"])
        self._waiting = np.concatenate([self._waiting, part])
        if batch.in_gap:  # any gap spoils more windows than the smoothing reaches across
            self._release(len(self._waiting))
            self._earlier_moduli = np.empty(0)
        else:
            self._release(max(0, len(self._waiting) - INDEX_REACH))

    def result(self) -> Result:
        self._release(len(self._waiting))
        parameters = {
            "order": ORDER,
            "window_s": WINDOW_S,
            "hop_s": HOP_S,
            "band_hz": list(BAND_HZ),
            "smoothing_windows": SMOOTHING_WINDOWS,
        }
        summary = self.summary(parameters)
        summary["lapack_fallbacks"] = self._fallbacks
        summary["schwarz_order"] = commonest(self._orders)
        value = Stability.of(np.concatenate(self._parts), ORDER) if self.run.keeps_values else None
        return Result(value=value, summary=summary, digest=self._digest)

    def _release(self, count: int) -> None:
        """Completes and writes the first `count` rows that wait."""
        moduli = np.concatenate([self._earlier_moduli, self._waiting["max_modulus"]])
        own = slice(len(self._earlier_moduli), len(self._earlier_moduli) + count)
        fits, self._waiting = self._waiting[:count], self._waiting[count:]
        fits["index_s"] = index_s(moduli)[own]
        self._earlier_moduli = moduli[: own.stop][-INDEX_REACH:]

        self.run.tables["stability"].add(
            {
                "onset": fits["onset_s"],
                "duration": fits["duration_s"].tolist(),
                **{name: fits[name] for name in MEASURES},
                "weights": _as_text(fits["weights"]),
                "band_weights": _as_text(fits["band_weights"]),
                "not_computed": fits["reason"].tolist(),
            }
        )
        self._fallbacks += int(fits["fell_back"].sum())
        self._orders.update(fits["schwarz_order"][np.isfinite(fits["schwarz_order"])].astype(int).tolist())
        self._digest.max_modulus.add(fits["number"], fits["max_modulus"])
        self._digest.band_modulus.add(fits["number"], fits["band_modulus"])
        self._digest.index_s.add(fits["number"], fits["index_s"])
        self._digest.computed.add(fits[np.isfinite(fits["max_modulus"])])
        if self.run.keeps_values:
            self._parts.append(fits)


def _as_text(weights: NDArray[np.float32]) -> list[str]:
    form = ",".join(["%.2f"] * weights.shape[1])
    known = np.isfinite(weights[:, 0]).tolist()
    return [form % tuple(row) if has_mode else "" for row, has_mode in zip(weights.tolist(), known, strict=True)]

"""STLmax in `analyze`: a row a window and channel."""

import numpy as np

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.digests import Course
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.methods.stlmax.method import (
    DELAY_S,
    DIMENSION,
    EVOLUTION_S,
    THEILER_S,
    WINDOW_S,
    Embedding,
    STLmax,
    exponents,
)

LOWEST, MEDIAN, HIGHEST = range(3)  # the digest's series, each over the channels


class STLmaxPass(Windowed[STLmax]):
    def __init__(self, run: Run) -> None:
        super().__init__(run, run.source.grid(WINDOW_S, WINDOW_S))
        self._embedding = Embedding.of(self.grid, DIMENSION, DELAY_S, EVOLUTION_S, THEILER_S)
        self._spread = Course(self.grid, series_count=3)
        self._parts: list[STLmax] = []

    def compute(self, batch: Batch) -> STLmax:
        return exponents(self._embedding, batch)

    def collect(self, batch: Batch, part: STLmax) -> None:
        labels = self.run.source.channels
        reasons = [reason for window in zip(*part.reasons, strict=True) for reason in window]
        self.run.tables["stlmax"].add(
            {
                "onset": np.repeat(batch.onsets_s, len(labels)),
                "duration": [batch.duration_s] * len(reasons),
                "channel": labels * len(batch),
                "bits_per_s": part.bits_per_s.T.ravel(),
                "not_computed": reasons,
            }
        )
        self.count_not_computed(batch, reasons)
        ordered = np.sort(part.bits_per_s, axis=0)  # NaN goes last
        counts, windows = np.isfinite(ordered).sum(axis=0), np.arange(len(batch))
        median = (ordered[(counts - 1) // 2, windows] + ordered[counts // 2, windows]) / 2
        self._spread.add(batch.numbers, [ordered[0], median, ordered[counts - 1, windows]])
        if self.run.keeps_values:
            self._parts.append(part)

    def result(self) -> Result:
        embedding, rate_hz = self._embedding, self.grid.rate_hz
        parameters = {
            "window_s": WINDOW_S,
            "hop_s": WINDOW_S,
            "dimension": embedding.dimension,
            "delay_s": embedding.delay / rate_hz,
            "evolution_s": embedding.evolution / rate_hz,
            "theiler_s": embedding.theiler / rate_hz,
        }
        value = STLmax.joined(self._parts) if self.run.keeps_values else None
        return Result(value=value, summary=self.summary(parameters), digest=self._spread)

"""Channel dynamics in `analyze`: a row a segment and channel."""

import numpy as np

from pocketeeg.analysis.engine.batches import Batch
from pocketeeg.analysis.engine.digests import Course
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windowed import Windowed
from pocketeeg.analysis.engine.windows import whole_samples
from pocketeeg.analysis.methods.dynamics.method import (
    COMPONENTS,
    DELAY_S,
    DIMENSION,
    FEATURES,
    RADIUS,
    SEGMENT_S,
    Dynamics,
    Settings,
    measure_segments,
    segment_grid,
)


class DynamicsPass(Windowed[Dynamics]):
    def __init__(self, run: Run) -> None:
        rate_hz = run.source.recording.rate_hz
        super().__init__(run, segment_grid(run.source.recording.sample_count, rate_hz, SEGMENT_S))
        self._labels = run.source.channels
        self._settings = Settings(
            whole_samples(1, rate_hz), COMPONENTS, DIMENSION, whole_samples(DELAY_S, rate_hz), RADIUS
        )
        self._means = {feature: Course(self.grid, len(self._labels)) for feature in FEATURES}
        self._parts: list[Dynamics] = []

    def compute(self, batch: Batch) -> Dynamics:
        return measure_segments(self._settings, self._labels, batch)

    def collect(self, batch: Batch, part: Dynamics) -> None:
        reasons = [reason for segment in zip(*part.reasons, strict=True) for reason in segment]
        statistics = {}
        for feature, lines in part.lines.items():
            self._means[feature].add(batch.numbers, lines.mean)
            for name, values in lines._asdict().items():
                statistics[feature if name == "mean" else f"{feature}_{name}"] = values.T.ravel()
        self.run.tables["dynamics"].add(
            {
                "onset": np.repeat(batch.onsets_s, len(self._labels)),
                "duration": np.full(len(reasons), batch.duration_s),
                "channel": self._labels * len(batch),
                **statistics,
                "not_computed": reasons,
            }
        )
        self.count_not_computed(batch, reasons)
        if self.run.keeps_values:
            self._parts.append(part)

    def result(self) -> Result:
        parameters = {
            "segment_s": self.grid.window_s,
            "epoch_s": self._settings.epoch / self.grid.rate_hz,
            "components": COMPONENTS,
            "dimension": DIMENSION,
            "delay_s": self._settings.delay / self.grid.rate_hz,
            "radius": RADIUS,
        }
        value = Dynamics.joined(self._parts) if self.run.keeps_values else None
        return Result(value=value, summary=self.summary(parameters), digest=self._means)

"""The nonlinear predictor in `analyze`: a row a spike flag."""

import math
from collections import Counter

import numpy as np

from pocketeeg.analysis.detectors.spikes.replay import Replay
from pocketeeg.analysis.engine.one_pass import Consumer, Run
from pocketeeg.analysis.engine.result import Result, Table, count_reasons
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.analysis.methods.nonlinear import second_opinion
from pocketeeg.analysis.methods.nonlinear.method import second_opinions
from pocketeeg.analysis.methods.nonlinear.predictor import CENTRES
from pocketeeg.analysis.methods.nonlinear.second_opinion import BACKGROUND, BLINK, SEGMENT_S, SPIKE
from pocketeeg.core.spike_flag import SpikeFlag

_SAME_FLAG_S = 0.05


class NonlinearPass(Consumer):
    """The pass only finds the flags. They are judged after it, as each opinion must know the flags that follow."""

    needs_filter = Replay.needs_filter

    def __init__(self, run: Run) -> None:
        self._run = run
        self._replay = Replay(run)

    def take(self, stretch: Stretch) -> None:
        self._replay.take(stretch)

    def finish(self) -> Result:
        source = self._run.source
        replay = self._replay.finish()
        stored = list(filter(None, map(SpikeFlag.from_annotation, source.recording.annotations)))
        rows = _merged(replay.value, stored)
        flags = [flag for flag, _ in rows]
        value = second_opinions(source, flags, self._run.workers)
        table: Table = {
            "onset": value.times_s,
            "duration": [flag.duration_s for flag in flags],
            "channels": [",".join(flag.channels) for flag in flags],
            "score": [flag.score for flag in flags],
            "flagged_by": [origin for _, origin in rows],
            "channel": value.channels,
            "dimension": value.dimension,
            "mean_error_uv": value.mean_error_uv,
            "error_ratio": value.error_ratio,
            "blink_ratio": value.blink_ratio,
            "opinion": value.opinions,
            "not_computed": value.reasons,
        }
        reasons = value.reasons
        if not flags and "not_computed" in replay.summary:
            # An empty table would read as a search that found nothing.
            reasons = list(replay.summary["not_computed"])
            row = {"onset": 0, "duration": source.recording.duration_s, "not_computed": reasons[0]}
            table = {column: [row.get(column, math.nan)] for column in table}
        self._run.tables["nonlinear"].add(table)

        parameters = {
            "sensitivity": self._run.sensitivity,
            "rate_hz": second_opinion.RATE_HZ,
            "segment_s": SEGMENT_S,
            "centres": len(CENTRES),
            "training_points": second_opinion.TRAINING_POINTS,
            "max_dimension": second_opinion.MAX_DIMENSION,
            "peak_ratio": second_opinion.PEAK_RATIO,
            "blink_peak_ratio": second_opinion.BLINK_PEAK_RATIO,
            **source.describe(),
        }
        counts = Counter(value.opinions)
        summary = {
            "parameters": parameters,
            "count": len(flags),
            "opinions": {opinion: counts[opinion] for opinion in (SPIKE, BLINK, BACKGROUND)},
            "not_computed": count_reasons(reasons),
        }
        return Result(value=value, summary=summary)


def _merged(replayed: list[SpikeFlag], stored: list[SpikeFlag]) -> list[tuple[SpikeFlag, str]]:
    """Each flag once, in time order, with who raised it."""
    replayed_s = np.array([flag.onset_s for flag in replayed])
    rows = [(flag, "replay") for flag in replayed]
    for flag in stored:
        same = np.flatnonzero(np.abs(replayed_s - flag.onset_s) <= _SAME_FLAG_S)
        if len(same):
            rows[same[0]] = replayed[same[0]], "both"
        else:
            rows.append((flag, "device"))
    return sorted(rows, key=lambda row: row[0].onset_s)

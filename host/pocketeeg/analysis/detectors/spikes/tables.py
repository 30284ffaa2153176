"""Spike flags in `analyze`: which of them count, and the groups that those make."""

from collections import Counter
from dataclasses import replace

from pocketeeg.analysis.detectors.artefacts.stage import ArtefactsPass
from pocketeeg.analysis.detectors.seizures.tables import SeizuresPass
from pocketeeg.analysis.detectors.spike_groups.groups import group_flags
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.analysis.detectors.spikes.replay import Replay
from pocketeeg.analysis.detectors.spikes.set_aside import reasons_to_set_aside
from pocketeeg.analysis.engine.one_pass import Run
from pocketeeg.analysis.engine.result import Result, count_reasons
from pocketeeg.analysis.engine.stretches import Stretch


class SpikesPass(Replay):
    """Its value is every flag, and its digest their grouping.

    It runs the seizure search even if that was not asked for, so that the flags that count never depend on the choice.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._artefacts, self._seizures = run.need(ArtefactsPass), run.need(SeizuresPass)
        self._sketches = Sketches(run.source)

    def take(self, stretch: Stretch) -> None:
        super().take(stretch)
        self._sketches.take(stretch, self._flags)

    def finish(self) -> Result:
        result, flags, sketches = super().finish(), self._flags, self._sketches
        sketches.read_missing(flags)
        reasons = reasons_to_set_aside(flags, sketches, self._artefacts.found, self._seizures.search.candidates)
        grouping = group_flags(sketches, flags, reasons, self._artefacts.readable_s())
        self.run.tables["spikes"].add(
            {
                "onset": [flag.onset_s for flag in flags],
                "duration": [flag.duration_s for flag in flags],
                "channels": [",".join(flag.channels) for flag in flags],
                "score": [flag.score for flag in flags],
                "group": grouping.numbers,
                "set_aside": reasons,
            }
        )
        self.run.tables["spike_groups"].add(grouping.table())
        counted = [flag for flag, reason in zip(flags, reasons, strict=True) if not reason]
        summary = {
            **result.summary,
            "counted": len(counted),
            "set_aside": count_reasons(reasons),
            "by_channel": dict(Counter(label for flag in counted for label in flag.channels).most_common()),
            "groups": len(grouping.groups),
        }
        return replace(result, summary=summary, digest=grouping)

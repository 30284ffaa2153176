"""The usual kind of analysis: one that computes each window by itself."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

from pocketeeg.analysis.engine.batches import MOST_WINDOWS, Batch, Cutter
from pocketeeg.analysis.engine.one_pass import Consumer, Run
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.stretches import Stretch
from pocketeeg.analysis.engine.windows import Grid

Part = TypeVar("Part")


class Windowed(Consumer, Generic[Part]):
    """A subclass computes a `Part` for each batch, collects the parts in order, and sums them up."""

    def __init__(self, run: Run, grid: Grid, most_windows: int = MOST_WINDOWS) -> None:
        self.run = run
        self.grid = grid
        self._cutter = Cutter(run.source, grid, most_windows)
        self._not_computed: Counter[str] = Counter()

    @abstractmethod
    def compute(self, batch: Batch) -> Part:
        """Runs on several threads at once, so it changes nothing."""

    @abstractmethod
    def collect(self, batch: Batch, part: Part) -> None:
        """Called for one batch after another, gaps included."""

    @abstractmethod
    def result(self) -> Result: ...

    def take(self, stretch: Stretch) -> None:
        self._submit(self._cutter.take(stretch))

    def finish(self) -> Result:
        self._submit(self._cutter.finish())
        self.run.workers.drain()
        return self.result()

    def count_not_computed(self, batch: Batch, reasons: Iterable[str]) -> None:
        """`reasons` has one for each value of the batch, "" if it was computed."""
        for reason, count in Counter(filter(None, reasons)).items():
            self._not_computed[reason] += count * batch.windows_a_row

    def summary(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "parameters": {**parameters, **self.run.source.describe()},
            "windows": len(self.grid.starts),
            "not_computed": dict(self._not_computed),
        }

    def _submit(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            # `compute` gets a copy, so that the samples that it joins are freed while the part waits for its turn.
            self.run.workers.submit(partial(self.compute, replace(batch)), partial(self.collect, batch))

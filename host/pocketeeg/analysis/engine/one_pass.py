"""One pass over a recording: each stretch is read once, and handed to every analysis."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar, cast

from pocketeeg.analysis.engine.result import Result, TableSink, UnwantedTable
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import Stretch, read_stretches
from pocketeeg.analysis.engine.workers import Workers, load_scipy, started_workers
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY

Needed = TypeVar("Needed", bound="Consumer")


@dataclass(frozen=True)
class Options:
    """`threads=None` uses every core. `progress` is told the fraction that is done."""

    sensitivity: int = DEFAULT_SENSITIVITY
    threads: int | None = None
    progress: Callable[[float], None] | None = None
    seizure_sensitivity: int = DEFAULT_SENSITIVITY

    def __post_init__(self) -> None:
        for name, level in ("sensitivity", self.sensitivity), ("seizure_sensitivity", self.seizure_sensitivity):
            if level not in range(1, 10):
                raise ValueError(f"{name} is {level!r}; it must be 1 to 9")


@dataclass(frozen=True)
class Run:
    """What an analysis is started with."""

    source: Source
    sensitivity: int
    seizure_sensitivity: int
    workers: Workers
    tables: Mapping[str, TableSink]  # by name; add rows as they come
    keeps_values: bool  # if not, hold nothing that has an entry a window
    cleanup: ExitStack  # closed when the pass ends, however it does
    started: "dict[Start, Consumer]" = field(default_factory=dict)  # in the order in which they take and finish

    def need(self, start: Callable[["Run"], Needed]) -> Needed:
        """The analysis that `start` begins. It runs once however many need it, and finishes before they do."""
        if start not in self.started:
            self.started[start] = start(self)
        return cast(Needed, self.started[start])


class Consumer(ABC):
    """An analysis under way. Both methods are called on one thread; heavy work belongs on `Run.workers`."""

    needs_filter = True  # whether it reads `Stretch.filtered`

    @abstractmethod
    def take(self, stretch: Stretch) -> None:
        """Stretches come in order. How the recording is cut into them must not change the result."""

    @abstractmethod
    def finish(self) -> Result: ...


Start = Callable[[Run], Consumer]


class Analysis(NamedTuple):
    """What an analysis's folder declares, as `ANALYSIS`."""

    start: Start
    tables: tuple[str, ...]  # known beforehand, so that a clash with existing files is found before the work
    by_default: bool = True


def one_pass(
    source: Source, starts: Sequence[Start], options: Options, tables: Mapping[str, TableSink], keeps_values: bool
) -> list[Result]:
    """The results of `starts`. An analysis that they need runs too, and rows for a table not given are dropped."""
    tables = defaultdict(UnwantedTable, tables)
    progress = options.progress or (lambda fraction: None)
    sample_count = sum(map(len, source.unbroken))
    load_scipy()
    with ExitStack() as cleanup, started_workers(options.threads, tasks_a_thread=len(starts)) as workers:
        run = Run(source, options.sensitivity, options.seizure_sensitivity, workers, tables, keeps_values, cleanup)
        for start in starts:
            run.need(start)
        consumers = run.started.values()
        done = 0
        for stretch in read_stretches(source, any(consumer.needs_filter for consumer in consumers)):
            progress(done / sample_count)
            for consumer in consumers:
                consumer.take(stretch)
            done += stretch.stop - stretch.start
        results = {start: consumer.finish() for start, consumer in run.started.items()}
    progress(1)
    return [results[start] for start in starts]


def run_alone(start: Start, source: Source, options: Options | None = None) -> Result:
    """For a caller who wants one analysis's value, and not its tables."""
    return one_pass(source, [start], options or Options(), {}, keeps_values=True)[0]

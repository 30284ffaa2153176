"""The list of analyses, and running them on a recording. A new analysis is one module and one line here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pocketeeg.analysis.detectors.seizures import tables as seizures
from pocketeeg.analysis.detectors.spikes import replay as spikes
from pocketeeg.analysis.engine.passes import Pass, run_passes
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.methods.dynamics import method as dynamics
from pocketeeg.analysis.methods.nonlinear import method as nonlinear
from pocketeeg.analysis.methods.rhythms import method as rhythms
from pocketeeg.analysis.methods.segments import method as segments
from pocketeeg.analysis.methods.stability import method as stability
from pocketeeg.analysis.methods.stlmax import method as stlmax
from pocketeeg.analysis.overview.spectra import Overview, overview
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY


class Analysis(NamedTuple):
    run: Callable[[Source], Result]
    tables: tuple[str, ...]  # known beforehand, so that a clash with existing files is found before the work
    cost: float  # rough relative time, for the progress bar
    by_default: bool = True
    threaded: bool = True  # it shares its windows out among threads


ANALYSES = {
    "spikes": Analysis(spikes.run, ("spikes",), cost=1, threaded=False),
    "seizures": Analysis(seizures.run, ("events", "seizures"), cost=2, threaded=False),
    "stability": Analysis(stability.run, ("stability",), cost=10),
    "stlmax": Analysis(stlmax.run, ("stlmax",), cost=3),
    "rhythms": Analysis(rhythms.run, ("rhythms",), cost=2),
    "segments": Analysis(segments.run, ("segments",), cost=50, by_default=False),
    "nonlinear": Analysis(nonlinear.run, ("nonlinear",), cost=1, by_default=False),
    "dynamics": Analysis(dynamics.run, ("dynamics",), cost=5, by_default=False),
}


class Results(dict[str, Result]):
    """Each analysis's `Result` by name. `mains_hz` is the notch that was applied, or 0."""

    def __init__(self, mains_hz: float, whole: Overview | None = None) -> None:
        super().__init__()
        self.mains_hz, self.overview = mains_hz, whole


def select(only: str | Iterable[str] | None = None) -> list[str]:
    """The names to run, in the registry's order."""
    if only is None:
        return [name for name, analysis in ANALYSES.items() if analysis.by_default]
    wanted = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in wanted:
        if name not in ANALYSES:
            raise PocketEEGError(f"there is no analysis named {name!r}. Choose from {', '.join(ANALYSES)}.")
    return [name for name in ANALYSES if name in wanted]


def analyze(
    recording: Recording,
    only: str | Iterable[str] | None = None,
    *,
    mains_hz: float | None = None,
    sensitivity: int = DEFAULT_SENSITIVITY,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run the default analyses, or those named in `only`, on the recording's filtered EEG channels.

    `mains_hz` is 50, 60, 0 for no notch, or None to detect it. `sensitivity` is the spike detector's, 1 to 9.
    `progress` is called with the fraction done, from more than one thread but never by two at once.
    """
    return run_analyses(recording, select(only), mains_hz, sensitivity, threads, progress)


def run_analyses(
    recording: Recording,
    names: Sequence[str],
    mains_hz: float | None,
    sensitivity: int,
    threads: int | None,
    progress: Callable[[float], None] | None,
    with_overview: bool = False,
) -> Results:
    """As `analyze`. The report's overview costs less time here, beside the analyses, than after them."""
    if sensitivity not in range(1, 10):
        raise ValueError(f"sensitivity is {sensitivity!r}; it must be 1 to 9")
    source = replace(Source.open(recording, mains_hz, threads), sensitivity=sensitivity)
    chosen = [ANALYSES[name] for name in names]
    passes = [Pass(analysis.run, analysis.cost, analysis.threaded) for analysis in chosen]
    if with_overview:
        passes.append(Pass(overview, cost=1, threaded=False))
    outputs = run_passes(source, passes, progress)
    results = Results(source.mains_hz, outputs.pop() if with_overview else None)
    results.update(zip(names, outputs, strict=True))
    return results

"""The list of analyses, and running them on a recording. A new analysis is one folder, and one line here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from pocketeeg.analysis.engine.one_pass import Analysis, Options, one_pass
from pocketeeg.analysis.engine.result import MemoryTable, Result, TableSink
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.overview.spectra import Overview, OverviewPass
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording, warn_of_guesses
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY

_FOLDERS = {
    "spikes": "pocketeeg.analysis.detectors.spikes",
    "seizures": "pocketeeg.analysis.detectors.seizures",
    "stability": "pocketeeg.analysis.methods.stability",
    "stlmax": "pocketeeg.analysis.methods.stlmax",
    "rhythms": "pocketeeg.analysis.methods.rhythms",
    "segments": "pocketeeg.analysis.methods.segments",
    "nonlinear": "pocketeeg.analysis.methods.nonlinear",
    "dynamics": "pocketeeg.analysis.methods.dynamics",
    "artefacts": "pocketeeg.analysis.detectors.artefacts",
}
ANALYSES: dict[str, Analysis] = {name: import_module(folder).ANALYSIS for name, folder in _FOLDERS.items()}


class Results(dict[str, Result]):
    """Each analysis's `Result` by name. `mains_hz` is the notch that was applied, or 0."""

    def __init__(self, mains_hz: float) -> None:
        super().__init__()
        self.mains_hz = mains_hz
        self.overview: Overview | None = None


def select(only: str | Iterable[str] | None = None) -> list[str]:
    """The names to run, in the registry's order."""
    if only is None:
        return [name for name, analysis in ANALYSES.items() if analysis.by_default]
    wanted = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in wanted:
        if name not in ANALYSES:
            raise PocketEEGError(f"there is no analysis named {name!r}. Choose from {', '.join(ANALYSES)}.")
    return [name for name in ANALYSES if name in wanted]


def with_artefacts(names: Iterable[str], report: bool) -> list[str]:
    """The analyses whose files are written. The detectors' tables and the report refer to the artefacts."""
    chosen = set(names)
    return select(chosen | {"artefacts"} if report or chosen & {"spikes", "seizures"} else chosen)


def table_names(names: Iterable[str]) -> list[str]:
    return [table for name in names for table in ANALYSES[name].tables]


def report_module(name: str) -> ModuleType | None:
    """The analysis's `report.py`, if it has one. It is imported only now, as matplotlib is slow to load."""
    module = f"{_FOLDERS[name]}.report"
    return import_module(module) if find_spec(module) else None


def analyze(
    recording: Recording,
    only: str | Iterable[str] | None = None,
    *,
    mains_hz: float | None = None,
    sensitivity: int = DEFAULT_SENSITIVITY,
    seizure_sensitivity: int = DEFAULT_SENSITIVITY,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Results:
    """Run the default analyses, or those named in `only`, on the recording's filtered EEG channels.

    `mains_hz` is 50, 60, 0 for no notch, or None to detect it. `sensitivity` is the spike detector's and
    `seizure_sensitivity` the seizure search's, each 1 to 9. `progress` is called with the fraction done. The results
    are held in memory; the samples are not.
    """
    names = select(only)
    warn_of_guesses(recording)
    options = Options(sensitivity, threads, progress, seizure_sensitivity)
    tables = {table: MemoryTable() for table in table_names(names)}
    results = run_analyses(Source.open(recording, mains_hz), names, options, tables, keeps_values=True)
    for name in names:
        results[name] = replace(results[name], tables={each: tables[each].columns() for each in ANALYSES[name].tables})
    return results


def run_analyses(
    source: Source,
    names: Sequence[str],
    options: Options,
    tables: Mapping[str, TableSink],
    *,
    keeps_values: bool = False,
    with_overview: bool = False,
) -> Results:
    """One pass, whose rows go to `tables` as they come."""
    starts = [ANALYSES[name].start for name in names]
    if with_overview:
        starts.append(OverviewPass)
    outputs = one_pass(source, starts, options, tables, keeps_values)
    results = Results(source.mains_hz)
    if with_overview:
        results.overview = outputs.pop().value
    results.update(zip(names, outputs, strict=True))
    return results

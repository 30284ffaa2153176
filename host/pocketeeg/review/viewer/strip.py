"""The events and trends of a whole recording: from `analyze`'s tables if they are there, else worked out."""

import base64
import csv
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pocketeeg.analysis import registry
from pocketeeg.analysis.engine.result import Table
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.overview.spectra import MAX_COLUMNS, WINDOW_S, Spectrogram, overview, sampled_spectrogram
from pocketeeg.core.recording import Recording
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.report.tsv import MISSING
from pocketeeg.review.decisions import Event
from pocketeeg.review.viewer.session import spike_event


def saved_analyses(recording: Recording, folder: Path, stem: str) -> list[str]:
    """Those with a table in the folder, if its summary describes this recording."""
    start = recording.start.isoformat() if recording.start else None
    try:
        summary = json.loads((folder / f"{stem}_summary.json").read_bytes())
        stated = [summary["recording"][key] for key in ("start", "duration_s", "channels")]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    matches = stated == [start, recording.duration_s, recording.channels]
    return [name for name in _PARTS if matches and name in summary and (folder / f"{stem}_{name}.tsv").is_file()]


def parts(recording: Recording, folder: Path, stem: str) -> Iterator[tuple[str, Any]]:
    """Each part as it becomes ready, the quick ones first; "busy" names the one under way."""
    source, saved = Source.open(recording), saved_analyses(recording, folder, stem)
    for name in saved:
        with (folder / f"{stem}_{name}.tsv").open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file, delimiter="\t")
        table = {column: [row[index].replace(MISSING, "nan") for row in rows] for index, column in enumerate(header)}
        yield name, _PARTS[name](table, recording.duration_s)
    if recording.duration_s > WINDOW_S * MAX_COLUMNS:
        yield "spectrogram", _spectrogram(sampled_spectrogram(source))
    for name in ("seizures", "spikes", "spectrogram", "stlmax", "stability"):
        if name in saved:
            continue
        yield "busy", name
        if name == "spectrogram":
            yield name, _spectrogram(overview(source).spectrogram)
        else:
            result = registry.analyze(recording, name, mains_hz=source.mains_hz)[name]
            yield name, _PARTS[name](result.tables[name], recording.duration_s)


def _spectrogram(whole: Spectrogram) -> dict[str, Any] | None:
    """Levels from 1 to 255, highest frequency first; 0 where there is no EEG."""
    if not np.isfinite(whole.power_uv2_per_hz).any():
        return None
    power_db = 10 * np.log10(np.maximum(whole.power_uv2_per_hz[::-1], 1e-12))
    low_db, high_db = np.nanpercentile(power_db, [5, 99.8])
    levels = np.nan_to_num(1 + 254 * np.clip((power_db - low_db) / max(high_db - low_db, 1e-6), 0, 1))
    return {
        "columns": levels.shape[1],
        "end_s": float(whole.edges_s[-1]),
        "levels": base64.b64encode(levels.astype(np.uint8).tobytes()).decode(),
    }


def _trend(table: Table, column: str, duration_s: float) -> list[tuple[float, float | None]]:
    """Times and medians, at most one a column of the strip."""
    onsets_s, lengths_s, values = (np.array(table[name], np.float64) for name in ("onset", "duration", column))
    times_s = onsets_s + lengths_s / 2
    edges = np.flatnonzero(np.diff(np.floor(times_s / duration_s * MAX_COLUMNS))) + 1
    return [
        (float(times.mean()), float(np.median(known)) if len(known := group[np.isfinite(group)]) else None)
        for times, group in zip(np.split(times_s, edges), np.split(values, edges), strict=True)
        if len(times)
    ]


def _rows(table: Table, *columns: str) -> Iterator[tuple[float, float, tuple[str, ...], Any]]:
    """Onset, duration, channels, and a list of the further columns."""
    named = [table[name] for name in ("onset", "duration", "channels", *columns)]
    for onset, duration, channels, *more in zip(*named, strict=True):
        yield float(onset), float(duration), tuple(channels.removeprefix("'").split(",")), more


def _spikes(table: Table, duration_s: float) -> list[Event]:
    return [spike_event(SpikeFlag(*row[:3], float(row[3][0]))) for row in _rows(table, "score")]


def _seizures(table: Table, duration_s: float) -> list[Event]:
    return [
        Event("seizure", *row[:3], "{}, {} Hz, confidence {}".format(*row[3]))
        for row in _rows(table, "pattern", "frequency_hz", "confidence")
    ]


_PARTS: dict[str, Callable[[Table, float], Any]] = {
    "seizures": _seizures,
    "spikes": _spikes,
    "stability": lambda table, duration_s: _trend(table, "index_s", duration_s),
    "stlmax": lambda table, duration_s: _trend(table, "bits_per_s", duration_s),
}

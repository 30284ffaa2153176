"""The events and trends of a whole recording: from `analyze`'s tables if they are there, else worked out and kept."""

import base64
import contextlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pocketeeg.analysis.engine.one_pass import Options
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.overview.spectra import MAX_COLUMNS, WINDOW_S, Spectrogram, overview, sampled_spectrogram
from pocketeeg.report import analyze_to_files
from pocketeeg.report.drafts import write_atomically
from pocketeeg.review.places import TRENDS, Places
from pocketeeg.review.results import ANALYSES, Saved, number, read_artefacts, read_seizures, read_spikes, saved_analyses

# Takes a part by its name. "busy" is the work under way, and "done" the fraction of it that is done.
Send = Callable[[str, Any], None]

_TREND_COLUMNS = {"stability": "index_s", "stlmax": "bits_per_s"}
# By subfolder of the kept results. The review can begin after the first, which is much the quicker.
_STAGES = {"": ("seizures", "spikes"), TRENDS: ("stability", "stlmax")}


def send_parts(source: Source, places: Places, send: Send) -> None:
    """Each part as it becomes ready, the quick ones first."""
    recording = source.recording
    saved = saved_analyses(recording, places)
    _send_saved(source, {name: saved[name] for name in ANALYSES if name in saved}, send)
    spectrogram_path, identity = (
        places.kept / "spectrogram.json",
        [places.fingerprint, f"{recording.rate_hz} Hz", *source.channels],
    )
    spectrogram = _kept_spectrogram(spectrogram_path, identity)
    if spectrogram or recording.duration_s > WINDOW_S * MAX_COLUMNS:
        send("spectrogram", spectrogram or _spectrogram(sampled_spectrogram(source)))

    options = Options(progress=lambda fraction: send("done", fraction))
    for subfolder, names in _STAGES.items():
        if missing := [name for name in names if name not in saved]:
            send("busy", " and ".join(missing))
            folder = places.made_kept() / subfolder
            analyze_to_files(
                recording,
                folder,
                places.stem,
                names,
                report=False,
                mains_hz=source.mains_hz,
                options=options,
                provenance={"fingerprint": places.fingerprint},
            )
            made = saved_analyses(recording, places._replace(searched=[folder]))
            _send_saved(source, {name: run for name, run in made.items() if name not in saved}, send)
    if not spectrogram:
        send("busy", "spectrogram")
        spectrogram = _spectrogram(overview(source, options).spectrogram)
        send("spectrogram", spectrogram)
        with contextlib.suppress(OSError):  # it is only drawn again the next time
            places.made_kept()
            write_atomically(spectrogram_path, json.dumps({"of": identity, "spectrogram": spectrogram}).encode())


def _send_saved(source: Source, saved: Mapping[str, Saved], send: Send) -> None:
    for name, run in saved.items():
        if name == "seizures":
            send(name, read_seizures(run))
        elif name == "spikes":
            send(name, read_spikes(run, source))
        elif name == "artefacts":
            send(name, read_artefacts(run))
        else:
            send(name, _trend(run, name, source.recording.duration_s))


def _kept_spectrogram(path: Path, identity: list[str]) -> Any:
    try:
        kept = json.loads(path.read_bytes())
        return kept["spectrogram"] if kept["of"] == identity else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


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


def _trend(saved: Saved, name: str, duration_s: float) -> list[tuple[float, float | None]]:
    """Times and medians, at most one a column of the strip."""
    with saved.rows(name) as rows:
        cells = [[number(row[column]) for column in ("onset", "duration", _TREND_COLUMNS[name])] for row in rows]
    onsets_s, lengths_s, values = np.array(cells).reshape(-1, 3).T
    times_s = onsets_s + lengths_s / 2
    edges = np.flatnonzero(np.diff(np.floor(times_s / duration_s * MAX_COLUMNS))) + 1
    return [
        (float(times.mean()), float(np.median(known)) if len(known := group[np.isfinite(group)]) else None)
        for times, group in zip(np.split(times_s, edges), np.split(values, edges), strict=True)
        if len(times)
    ]

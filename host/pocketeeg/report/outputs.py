"""Naming and writing the files of one analysed recording."""

import json
import math
import os
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pocketeeg._version import __version__
from pocketeeg.analysis.engine.result import Result
from pocketeeg.analysis.engine.windows import TOO_SHORT
from pocketeeg.analysis.registry import ANALYSES, Results
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import SIMULATED, SYNTHETIC, Recording
from pocketeeg.report.tsv import format_tsv

_DRAWING = threading.Lock()  # matplotlib's style is global, and a Dask worker runs jobs on threads


def output_paths(analyses: Iterable[str], out_dir: Path, stem: str, report: bool = True) -> list[Path]:
    """The files that `write_outputs` writes for these analyses, in its order."""
    endings = [f"{table}.tsv" for name in analyses for table in ANALYSES[name].tables]
    # The summary comes last, so that its presence means that the set is whole.
    endings += ["report.html", "summary.json"] if report else ["summary.json"]
    return [out_dir / f"{stem}_{ending}" for ending in endings]


def write_outputs(
    recording: Recording,
    results: Results,
    out_dir: Path,
    stem: str,
    report: bool = True,
    *,
    provenance: Mapping[str, Any] | None = None,
    overwrite: bool = True,
) -> list[Path]:
    """Write the tables, report and summary, each whole or not at all. Returns the paths.

    `provenance` joins the summary. Without `overwrite`, a table or report that exists with other content is an error,
    and nothing is written.
    """
    marked = {name: _marked_if_short(result, recording) for name, result in results.items()}
    summary = {**_summary(recording, marked), **(provenance or {})}
    texts = [format_tsv(result.tables[table]) for name, result in marked.items() for table in ANALYSES[name].tables]
    if report:
        from pocketeeg.report.html import render_report  # matplotlib is slow to import

        with _DRAWING:
            texts.append(render_report(recording, results, summary["recording"]["origin"]))
    texts.append(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    contents = [text.encode(errors="replace") for text in texts]  # a file name may hold bytes that are not text
    paths = output_paths(results, out_dir, stem, report)
    for path, content in zip(paths[:-1], contents[:-1], strict=True):
        if not overwrite and path.exists() and path.read_bytes() != content:
            raise PocketEEGError(f"{path} exists, with other content. Choose another --out, or add --overwrite.")
    out_dir.mkdir(parents=True, exist_ok=True)
    paths[-1].unlink(missing_ok=True)  # an old summary must not vouch for a set that is half replaced
    for path, content in zip(paths, contents, strict=True):
        write_atomically(path, content)
    return paths


def _marked_if_short(result: Result, recording: Recording) -> Result:
    """With no whole window, a table of windows gets one row that says so."""
    if result.summary.get("windows") != 0:
        return result
    row = {"onset": 0, "duration": recording.duration_s, "not_computed": TOO_SHORT}
    tables = {
        name: {column: [row.get(column, math.nan)] for column in table} if "not_computed" in table else table
        for name, table in result.tables.items()
    }
    return Result(result.value, tables, {**result.summary, "not_computed": {TOO_SHORT: 1}})


def _summary(recording: Recording, results: Mapping[str, Result]) -> dict[str, Any]:
    origin = (note.text for note in recording.annotations if note.text.startswith((SIMULATED, SYNTHETIC)))
    return {
        "version": __version__,
        "recording": {
            "name": recording.name,
            "start": recording.start.isoformat() if recording.start else None,
            "duration_s": recording.duration_s,
            "rate_hz": recording.rate_hz,
            "channels": recording.channels,
            "origin": list(dict.fromkeys(origin)),
        },
        **{name: result.summary for name, result in results.items()},
    }


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)

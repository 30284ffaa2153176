"""From a recording to its files: the one route of `analyze` and the demo."""

import json
import math
import threading
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pocketeeg._version import __version__
from pocketeeg.analysis import registry
from pocketeeg.analysis.engine.one_pass import Options
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import TOO_SHORT
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording, origin_of
from pocketeeg.report.drafts import Draft, TableDraft

REVIEWED_ANNOTATIONS = "_reviewed_annotations.edf"  # the ending of an EDF+ file that is no recording
DRAWING = threading.Lock()  # matplotlib's style is global, and both a Dask worker and the viewer run threads


def output_paths(analyses: Iterable[str], out_dir: Path, stem: str, report: bool = True) -> list[Path]:
    """The files that `analyze_to_files` writes for these analyses, in its order."""
    endings = [f"{table}.tsv" for table in registry.table_names(registry.with_artefacts(analyses, report))]
    # The summary comes last, so that its presence means that the set is whole.
    endings += ["report.html", "summary.json"] if report else ["summary.json"]
    return [out_dir / f"{stem}_{ending}" for ending in endings]


def analyze_to_files(
    recording: Recording,
    out_dir: Path,
    stem: str,
    only: str | Iterable[str] | None = None,
    *,
    report: bool = True,
    mains_hz: float | None = None,
    options: Options | None = None,
    provenance: Mapping[str, Any] | None = None,
    overwrite: bool = True,
) -> list[Path]:
    """Write the tables, report and summary, each whole or not at all. Returns the paths.

    Rows go to disk as they come. `provenance` joins the summary. Without `overwrite`, a table or report that exists
    with other content is an error, and nothing is written.
    """
    names, options = registry.with_artefacts(registry.select(only), report), options or Options()
    paths = output_paths(names, out_dir, stem, report)
    out_dir.mkdir(parents=True, exist_ok=True)
    source = Source.open(recording, mains_hz)
    with ExitStack() as stack:
        tables = {
            table: stack.enter_context(TableDraft(path))
            for table, path in zip(registry.table_names(names), paths, strict=False)
        }
        results = registry.run_analyses(source, names, options, tables, with_overview=report)
        summary = _summary_of(recording)
        for name, result in results.items():
            summary[name] = dict(result.summary)
            if result.summary.get("windows") == 0:
                summary[name]["not_computed"] = {TOO_SHORT: 1}
                _say_too_short([tables[table] for table in registry.table_names([name])], recording)

        drafts: list[Draft] = list(tables.values())
        if report:
            from pocketeeg.report.html import render_report  # matplotlib is slow to import

            drafts.append(stack.enter_context(Draft(paths[-2])))
            with DRAWING:
                drafts[-1].write(render_report(source, results, summary["recording"]["origin"], options.threads))
        summary_draft = stack.enter_context(Draft(paths[-1]))
        summary_draft.write(json.dumps({**summary, **(provenance or {})}, indent=2, allow_nan=False) + "\n")

        for draft in drafts:
            if not overwrite and draft.would_change_a_file():
                raise PocketEEGError(
                    f"{draft.path} exists, with other content. Choose another --out, or add --overwrite."
                )
        summary_draft.path.unlink(missing_ok=True)  # an old summary must not vouch for a set that is half replaced
        for draft in [*drafts, summary_draft]:
            draft.publish()
    return paths


def _say_too_short(tables: list[TableDraft], recording: Recording) -> None:
    """With no whole window, a table of windows gets one row that says so."""
    row = {"onset": 0, "duration": recording.duration_s, "not_computed": TOO_SHORT}
    for table in tables:
        if "not_computed" in table.columns:
            table.replace_with({column: [row.get(column, math.nan)] for column in table.columns})


def _summary_of(recording: Recording) -> dict[str, Any]:
    return {
        "version": __version__,
        "recording": {
            "name": recording.name,
            "start": recording.start.isoformat() if recording.start else None,
            "duration_s": recording.duration_s,
            "rate_hz": recording.rate_hz,
            "channels": recording.channels,
            "origin": origin_of(recording.annotations),
            "subject": recording.subject,
        },
    }

"""`pocketeeg report`"""

from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.analysis.engine.source import Source
from pocketeeg.cli.console import Overwrite, refuse_overwrite, show_warning
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of
from pocketeeg.cli.view import DiaryFile, Results, ReviewFile, read_diary
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.reading import read_chosen
from pocketeeg.report.drafts import write_atomically
from pocketeeg.report.outputs import REVIEWED_ANNOTATIONS
from pocketeeg.review import exports
from pocketeeg.review.decisions import by_key
from pocketeeg.review.places import places_of
from pocketeeg.review.results import check_results, read_artefacts, read_seizures, read_spikes, saved_analyses

_ENDINGS = "_reviewed.html", "_reviewed_events.tsv", REVIEWED_ANNOTATIONS


def report(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    results: Results = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder to write to. Default: that of the results.")
    ] = None,
    review: ReviewFile = None,
    diary: DiaryFile = None,
    rate: Rate = None,
    overwrite: Overwrite = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Write the reviewed report, and the accepted events as a SzCORE table and as EDF+ annotations."""
    from pocketeeg.review.reviewed.page import render_reviewed  # matplotlib is slow to import

    recording = read_chosen(file, rate, choice_of(channels, exclude, rename))
    places = places_of(file, results, review)
    if review and not review.is_file():
        raise PocketEEGError(f"there is no review file {review}. Check the path.")
    check_results(recording, places, results)
    if not (saved := saved_analyses(recording, places)):
        raise PocketEEGError(f"no analysis of {file} was found. Give its folder as --results, or run analyze or view.")
    out = out or next(iter(saved.values())).folder
    if out.exists() and not out.is_dir():
        raise PocketEEGError(f"{out} is a file. Give a folder as --out.")
    paths = [out / f"{places.stem}{ending}" for ending in _ENDINGS]
    refuse_overwrite(paths, overwrite)

    source, decisions = Source.open(recording), places.decisions()
    reviewed, events = decisions.read(), decisions.load()
    if not events:
        show_warning(f"{decisions.path} holds no verdict yet, so everything is reported as not reviewed")
    if diary:
        reviewed = reviewed._replace(diary=by_key(read_diary(diary, recording)))
    spikes = read_spikes(saved["spikes"], source) if "spikes" in saved else None
    seizures = read_seizures(saved["seizures"]) if "seizures" in saved else None
    artefacts = read_artefacts(saved["artefacts"]) if "artefacts" in saved else None
    contents = [
        render_reviewed(source, spikes, seizures, reviewed, artefacts).encode(errors="replace"),
        exports.szcore_table(recording, events).encode(errors="replace"),
        exports.edf_annotations(recording, events),
    ]
    out.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, contents, strict=True):
        write_atomically(path, content)
        print(typer.format_filename(path))

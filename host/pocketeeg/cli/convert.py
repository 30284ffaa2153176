"""`pocketeeg convert`"""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import Overwrite, console, progress_bar, refuse_overwrite, show_warning
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of, finite, one_of
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.io.bids import Entry
from pocketeeg.io.conversion import EDF_HIGH_PASS_HZ, Conversion
from pocketeeg.io.text.sidecar import sidecar_of
from pocketeeg.reading import files_of, open_source

_LOWEST_HIGH_PASS_HZ = 0.001


class Format(StrEnum):
    BDF = "bdf"
    EDF = "edf"
    CSV = "csv"
    BIDS = "bids"


def convert(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    out: Annotated[Path, typer.Option(help="A .bdf, .edf or .csv file, or the folder of a BIDS data set.")],
    to: Annotated[Format | None, typer.Option("--to", "--format", help="Default: by the ending of --out.")] = None,
    rate: Rate = None,
    high_pass: Annotated[
        float | None,
        typer.Option(metavar="HZ", min=0, callback=finite, help=f"0 is none. Default: {EDF_HIGH_PASS_HZ} into EDF."),
    ] = None,
    anonymize: Annotated[bool, typer.Option("--anonymize", help="Remove names, ids, dates and free text.")] = False,
    keep_notes: Annotated[bool, typer.Option("--keep-notes", help="With --anonymize: keep annotations' text.")] = False,
    subject: Annotated[str | None, typer.Option(metavar="LABEL", help="For BIDS. Default: 01.")] = None,
    session: Annotated[str | None, typer.Option(metavar="LABEL", help="For BIDS.")] = None,
    task: Annotated[str | None, typer.Option(metavar="LABEL", help="For BIDS. Default: monitoring.")] = None,
    run: Annotated[int | None, typer.Option(metavar="N", min=0, help="For BIDS.")] = None,
    mains: Annotated[int | None, typer.Option(metavar="50|60", callback=one_of(50, 60), help="For BIDS.")] = None,
    overwrite: Overwrite = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Write a recording as BDF+, EDF+, CSV or BIDS-EEG.

    Example: pocketeeg convert night.bdf --out study --to bids --subject 07 --anonymize
    """
    to = _format(out, to)
    if to != Format.BIDS and any(value is not None for value in (subject, session, task, run, mains)):
        raise typer.BadParameter("--subject, --session, --task, --run and --mains need --to bids.")
    if keep_notes and not anonymize:
        raise typer.BadParameter("--keep-notes needs --anonymize; without that, all notes are kept.")
    if high_pass and (to == Format.CSV or high_pass < _LOWEST_HIGH_PASS_HZ):
        raise typer.BadParameter(f"it is from {_LOWEST_HIGH_PASS_HZ} Hz up, and not for CSV.", param_hint="--high-pass")
    entry = Entry(out, (subject or "01").removeprefix("sub-"), session, task or "monitoring", run, mains)
    targets = entry.own_paths if to == Format.BIDS else [out, sidecar_of(out)] if to == Format.CSV else [out]
    _check_targets(file, targets, overwrite)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinding removes a half-written file
    with progress_bar("converting") as show:
        source = open_source(file, rate, choice_of(channels, exclude, rename))
        job = Conversion(file, source, high_pass, anonymize, keep_notes, show)
        if to == Format.BIDS:
            written = job.to_bids(entry)
        else:
            written = job.to_csv(out) if to == Format.CSV else job.to_edf(out, 3 if to == Format.BDF else 2)
    if job.copied:
        console.print("Every signal's stored values are unchanged.")
    if anonymize:
        console.print(
            "Removed the patient and recording fields, the date and the time of day. "
            "The labels, units and samples of the channels written are kept. The file's name is the one that you gave."
        )
        if file.stem and file.stem.casefold() in (out.name if to != Format.BIDS else written[0].name).casefold():
            show_warning(f"{written[0].name} repeats the name of {file.name}. Rename it if that names anyone")
    print(*map(typer.format_filename, written), sep="\n")


def _format(out: Path, wanted: Format | None) -> Format:
    named = next((kind for kind in Format if kind != Format.BIDS and out.suffix.lower() == f".{kind}"), None)
    if named and wanted in (None, named):
        return named
    if wanted == Format.BIDS and not named and not out.is_file():
        return wanted
    needed = "a folder" if wanted == Format.BIDS else f"a .{wanted} file" if wanted else "a .bdf, .edf or .csv file"
    raise typer.BadParameter(
        f"{out} is not {needed}.{'' if wanted else ' For BIDS add --to bids.'}", param_hint="--out"
    )


def _check_targets(file: Path, targets: list[Path], overwrite: bool) -> None:
    sources = files_of(file) if file.exists() else []
    for target in targets:
        if target.is_dir():
            raise PocketEEGError(f"{target} is a folder. Choose another --out.")
        if target.exists() and any(map(target.samefile, sources)):
            raise PocketEEGError(f"{target} is the file that is being read. Choose another --out.")
    refuse_overwrite(targets, overwrite)

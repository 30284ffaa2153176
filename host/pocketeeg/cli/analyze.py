"""`pocketeeg analyze`: recordings in; tables, a summary and a report out."""

from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.analysis import registry
from pocketeeg.batch import Job, run_locally, run_on_dask
from pocketeeg.cli.console import Overwrite, console, progress_bar, say_error, show_warning
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of, recordings
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY


class Mains(StrEnum):
    AUTO = "auto"
    FIFTY = "50"
    SIXTY = "60"
    OFF = "off"


_MAINS_HZ = {Mains.AUTO: None, Mains.FIFTY: 50, Mains.SIXTY: 60, Mains.OFF: 0}


def analyze(
    inputs: Annotated[list[Path], typer.Argument(metavar="FILE_OR_DIR...", help="Recordings, or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    only: Annotated[str | None, typer.Option(metavar="A,B", help=f"Some of: {', '.join(registry.ANALYSES)}.")] = None,
    mains: Annotated[Mains, typer.Option(help="The mains frequency to notch, in Hz.")] = Mains.AUTO,
    sensitivity: Annotated[int, typer.Option(min=1, max=9, help="Of the spike detector.")] = DEFAULT_SENSITIVITY,
    seizure_sensitivity: Annotated[
        int, typer.Option(min=1, max=9, help="Of the seizure search: higher misses fewer, and raises more false ones.")
    ] = DEFAULT_SENSITIVITY,
    rate: Rate = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no HTML report.")] = False,
    overwrite: Overwrite = False,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Files at once. Default: one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Analyse recordings, and write tables, a summary and a report for each."""
    try:
        names = registry.select(only)
    except PocketEEGError as error:
        raise typer.BadParameter(str(error), param_hint="--only") from None
    if scheduler is not None and not scheduler.strip():
        raise typer.BadParameter("it is empty. Give the address that Dask prints.", param_hint="--scheduler")
    if scheduler and jobs:
        raise typer.BadParameter("with --scheduler, the cluster sets how many files run at once.", param_hint="--jobs")
    choice = choice_of(channels, exclude, rename)
    paths = _distinct(recordings(inputs, rate))
    if out.exists() and not out.is_dir():
        raise PocketEEGError(f"{out} is a file. Give a folder as --out.")
    later = rate, choice, seizure_sensitivity
    wanted = [
        Job(path, out, tuple(names), _MAINS_HZ[mains], sensitivity, not no_report, overwrite, *later) for path in paths
    ]
    try:
        pending, refused = _still_to_do(wanted)
        failed = refused + (_run(pending, jobs, scheduler) if pending else 0)
    except KeyboardInterrupt:
        say_error("interrupted. Finished files are kept, and a run without --overwrite skips them.")
        raise typer.Exit(130) from None
    if failed:
        if len(wanted) > 1:
            say_error(f"{failed} of {len(wanted)} files were not analysed.")
        raise typer.Exit(1)


def _still_to_do(wanted: list[Job]) -> tuple[list[Job], int]:
    """And how many were refused."""
    pending, refused = [], 0
    for job in wanted:
        try:
            if job.is_done():
                console.print(f"skipped {job.path}: already analysed")
            else:
                pending.append(job)
        except PocketEEGError as error:
            say_error(str(error))
            refused += 1
    return pending, refused


def _run(pending: list[Job], processes: int | None, scheduler: str | None) -> int:
    """Returns how many failed."""
    failed = 0
    with progress_bar(pending[0].path.name if len(pending) == 1 else f"{len(pending)} files") as show:
        outcomes = run_on_dask(pending, scheduler, show) if scheduler else run_locally(pending, processes, show)
        with closing(outcomes):
            for job, outcome in outcomes:
                for warning in outcome.warnings:
                    show_warning(warning)
                if outcome.channels:
                    console.print(outcome.channels)
                if outcome.error:
                    say_error(outcome.error)
                    failed += 1
                else:
                    print(*map(typer.format_filename, job.outputs), sep="\n", flush=True)
    return failed


def _distinct(paths: list[Path]) -> list[Path]:
    """Each file once, and no two whose outputs would share a name, even where names ignore case."""
    by_stem: dict[str, Path] = {}
    for path in paths:
        other = by_stem.setdefault(path.stem.casefold(), path)
        if other.resolve() != path.resolve():
            raise PocketEEGError(f"{other} and {path} would write the same files. Give each its own --out.")
    return list(by_stem.values())

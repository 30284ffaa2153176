"""`pocketeeg view`"""

import sys
import threading
import webbrowser
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import Overwrite, console, refuse_overwrite, show_warning
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of, set_on_signal
from pocketeeg.cli.record import run_recorder
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.device.recorder import Recorder
from pocketeeg.review.decisions import Decisions, Event
from pocketeeg.review.diary import MAX_BYTES, parse_diary
from pocketeeg.review.viewer.access import Access
from pocketeeg.review.viewer.file_feed import FileFeed
from pocketeeg.review.viewer.live_feed import LiveFeed
from pocketeeg.review.viewer.server import serving
from pocketeeg.review.viewer.session import Session

Results = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where analyze wrote. Default: the recording's folder.")
]
ReviewFile = Annotated[
    Path | None,
    typer.Option("--review", metavar="FILE", dir_okay=False, help="The review file. Default: beside the recording."),
]
DiaryFile = Annotated[
    Path | None, typer.Option("--diary", metavar="FILE.csv", help="The wearer's diary: clock times and notes.")
]


def view(
    file: Annotated[Path | None, typer.Argument(help="The recording.")] = None,
    results: Results = None,
    rate: Rate = None,
    port: Annotated[str | None, typer.Option(help="Record from this serial port, and show it live.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.bdf", help="The live recording's file. Default: named by the time.")
    ] = None,
    http_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="On 127.0.0.1, with no secret. Default: any free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    overwrite: Overwrite = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
    protect: Annotated[bool, typer.Option("--protect", help="Put a secret in the address of --http-port too.")] = False,
    review: ReviewFile = None,
    diary: DiaryFile = None,
) -> None:
    """Review a recording, or watch one being made, in a browser. The first line printed is the page's address."""
    choice = choice_of(channels, exclude, rename)
    if bool(file) == bool(port or out) or (not file and (results or rate or choice or review or diary)):
        raise typer.BadParameter("give either FILE, or --port or --out for a live recording.")
    access = Access(is_protected=protect or http_port is None)
    if file:
        feed, stop = FileFeed(file, rate, results, choice, review), threading.Event()
        decisions = feed.places.decisions()
        entries = read_diary(diary, feed.source.recording) if diary else None
        set_on_signal(stop)
        with serving(Session(feed, decisions), http_port or 0, access) as address:
            if entries:
                decisions.replace_diary(entries)
            _announce(address, access, no_browser, decisions)
            with feed:
                while not stop.wait(0.5):  # Windows runs signal handlers only between waits
                    pass
        return
    out = out or Path(f"recording_{datetime.now():%Y%m%d_%H%M%S}.bdf")
    if out.suffix.lower() != ".bdf":
        raise typer.BadParameter(f"{out} does not end in .bdf, the format that is written.")
    refuse_overwrite([out], overwrite)
    if (decisions := Decisions(out)).path.exists():
        raise PocketEEGError(f"{decisions.path} holds the review of an earlier recording. Choose another --out.")
    recorder = Recorder(port, out, None, {})
    with serving(Session(LiveFeed(recorder, out), decisions), http_port or 0, access) as address:
        run_recorder(recorder, out, on_start=lambda: _announce(address, access, no_browser, decisions))


def read_diary(path: Path, recording: Recording) -> list[Event]:
    with path.open("rb") as file:
        entries, warnings = parse_diary(file.read(MAX_BYTES + 1), str(path), recording)
    for warning in warnings:
        show_warning(warning)
    return entries


def _announce(address: str, access: Access, no_browser: bool, decisions: Decisions) -> None:
    print(address, flush=True)
    if not access.is_protected:
        show_warning("other users of this computer can read the EEG and write verdicts here. Add --protect.")
    console.print(f"Verdicts go to {typer.format_filename(decisions.path)}. Ctrl-C ends the viewer.")
    if sys.stdout.isatty() and not no_browser:
        threading.Thread(target=webbrowser.open, args=(access.invitation(address),), daemon=True).start()

"""`pocketeeg view`"""

import sys
import threading
import webbrowser
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import Overwrite, console, refuse_overwrite
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of, set_on_signal
from pocketeeg.cli.record import run_recorder
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.recorder import Recorder
from pocketeeg.review.decisions import Decisions
from pocketeeg.review.viewer.file_feed import FileFeed
from pocketeeg.review.viewer.live_feed import LiveFeed
from pocketeeg.review.viewer.server import serving
from pocketeeg.review.viewer.session import Session


def view(
    file: Annotated[Path | None, typer.Argument(help="The recording.")] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where analyze wrote. Default: the recording's folder.")
    ] = None,
    rate: Rate = None,
    port: Annotated[str | None, typer.Option(help="Record from this serial port, and show it live.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.bdf", help="The live recording's file. Default: named by the time.")
    ] = None,
    http_port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. Default: any free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    overwrite: Overwrite = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Read a recording, or watch one being made, in a browser. The first line printed is the page's address."""
    choice = choice_of(channels, exclude, rename)
    if bool(file) == bool(port or out) or (not file and (results or rate or choice)):
        raise typer.BadParameter("give either FILE, or --port or --out for a live recording.")
    if file:
        feed, decisions, stop = FileFeed(file, rate, results, choice), Decisions(file), threading.Event()
        set_on_signal(stop)
        with serving(Session(feed, decisions), http_port) as address:
            _announce(address, no_browser)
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
    with serving(Session(LiveFeed(recorder, out), decisions), http_port) as address:
        run_recorder(recorder, out, on_start=lambda: _announce(address, no_browser))


def _announce(address: str, no_browser: bool) -> None:
    print(address, flush=True)
    console.print("Ctrl-C ends the viewer.")
    if sys.stdout.isatty() and not no_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

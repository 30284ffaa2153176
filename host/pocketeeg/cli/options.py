"""Options and behaviour that several subcommands share."""

import math
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.batch.inputs import recordings_in
from pocketeeg.cli.console import console
from pocketeeg.core.recording import MAX_RATE_HZ, MIN_RATE_HZ


def one_of(*choices: int) -> Callable[[int | None], int | None]:
    def check(value: int | None) -> int | None:
        if value is not None and value not in choices:
            raise typer.BadParameter(f"{value} is not one of {', '.join(map(str, choices))}.")
        return value

    return check


def finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a finite number.")
    return value


def _bdf_name(path: Path) -> Path:
    if path.suffix.lower() != ".bdf":
        raise typer.BadParameter(f"{path} does not end in .bdf, the format that is written.")
    return path


Port = Annotated[str | None, typer.Option(help="Serial port. Default: the one recorder on USB.")]
BdfOut = Annotated[Path, typer.Option(metavar="FILE.bdf", callback=_bdf_name, help="The BDF+ file to write.")]
Rate = Annotated[
    float | None,
    typer.Option(
        "--rate",
        metavar="HZ",
        min=MIN_RATE_HZ,
        max=MAX_RATE_HZ,
        callback=finite,
        help="The sampling rate of a text file that states none.",
    ),
]
Seed = Annotated[int, typer.Option(min=0, max=2**29, help="Seeds the synthetic EEG, the offsets and the noise.")]


def recordings(inputs: list[Path], rate_hz: float | None) -> list[Path]:
    """With each folder replaced by the recordings in it. Says which files it passes over."""
    paths = []
    for given in inputs:
        found, passed_over = recordings_in(given, rate_hz) if given.is_dir() else ([given], [])
        paths += found
        for line in passed_over:
            console.print(f"skipped {line}")
    return paths


def set_on_signal(stop: threading.Event) -> None:
    """Turn Ctrl-C, kill and a closed terminal into a request, so that no write is cut in half."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # keep nohup's choice
            signal.signal(number, lambda *_: stop.set())

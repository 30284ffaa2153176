"""Options and behaviour that several subcommands share."""

import math
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from pocketeeg.batch.inputs import recordings_in
from pocketeeg.cli.console import console
from pocketeeg.core.choice import Choice
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_RATE_HZ, MIN_RATE_HZ, Recording, warn_of_guesses
from pocketeeg.reading import read_chosen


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


def as_usage_error(check: Callable[[Any], object]) -> Callable[[Any], Any]:
    """An option's callback, from a function that raises PocketEEGError for a bad value."""

    def callback(value: Any) -> Any:
        try:
            if value is not None:
                check(value)
        except PocketEEGError as error:
            raise typer.BadParameter(str(error)) from None
        return value

    return callback


Labels = Annotated[str | None, typer.Option(help="16 channel names, with commas between.")]
Gain = Annotated[int | None, typer.Option(callback=one_of(1, 2, 4, 6, 8, 12, 24), help="Amplifier gain.")]
Mains = Annotated[int | None, typer.Option(callback=one_of(50, 60), help="Mains frequency in Hz.")]
Sensitivity = Annotated[int | None, typer.Option(min=1, max=9, help="Of the spike detector.")]
Zero = Annotated[
    str | None,
    typer.Option(metavar="KOHM,...", help="The 16 impedances that check printed with all leads joined; calibrates."),
]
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
        help="The sampling rate of a text file that states none, or has only times of arrival.",
    ),
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channels", metavar="A,B", help="Keep only these, and take them as EEG: labels, C*, or 1-8."),
]
Exclude = Annotated[list[str] | None, typer.Option("--exclude", metavar="A,B", help="Leave these channels out.")]
Rename = Annotated[
    list[str] | None,
    typer.Option("--rename", metavar="OLD=NEW,...", help="New labels; or only the new ones, for each EEG channel."),
]
Seed = Annotated[int, typer.Option(min=0, max=2**29, help="Seeds the synthetic EEG, the offsets and the noise.")]


def settings_of(labels: str | None, gain: int | None, mains: int | None, sensitivity: int | None) -> dict[str, object]:
    """The recorder's settings that these options give."""
    names = None if labels is None else [label.strip() for label in labels.split(",")]
    settings = {"labels": names, "gain": gain, "mains_hz": mains, "sensitivity": sensitivity}
    return {name: value for name, value in settings.items() if value is not None}


def zero_of(zero: str | None) -> list[float] | None:
    """Each number may follow its electrode's name, as `check` prints them."""
    try:
        return None if zero is None else [float(part.split()[-1]) for part in zero.removesuffix("kOhm").split(",")]
    except (ValueError, IndexError):
        raise typer.BadParameter("it takes 16 numbers with commas between.", param_hint="--zero") from None


def choice_of(channels: list[str] | None, exclude: list[str] | None, rename: list[str] | None) -> Choice:
    """Each option may be given several times, and may hold several names."""
    try:
        return Choice.of(*(",".join(values) if values else None for values in (channels, exclude, rename)))
    except ValueError as error:
        raise typer.BadParameter(f"--{error}.") from None


def played(file: Path | None, rate_hz: float | None, *names: list[str] | None) -> Recording | None:
    """What the simulator is to play. `names` are the values of --channels, --exclude and --rename."""
    choice = choice_of(*names)
    if not file:
        if choice:
            raise typer.BadParameter("--channels, --exclude and --rename need a file to play.")
        return None
    recording = read_chosen(file, rate_hz, choice)
    warn_of_guesses(recording)
    return recording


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

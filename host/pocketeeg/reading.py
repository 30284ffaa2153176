"""Opens a recording of any kind. It stands above `device` and `io`, as card logs need both."""

import math
import os
from dataclasses import replace
from pathlib import Path

from pocketeeg.core.choice import Choice, Names, NewNames
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MAX_RATE_HZ, MIN_RATE_HZ, Recording, with_channels
from pocketeeg.device.card_reader import log_files, open_card
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.formats import companions, open_file
from pocketeeg.io.notices import warn


def read(
    path: str | os.PathLike[str],
    rate_hz: float | None = None,
    *,
    channels: Names = None,
    exclude: Names = None,
    rename: NewNames = None,
) -> Recording:
    """Open EDF, BDF, a card log, XDF, CSV, TSV, text or, through MNE, another format.

    Samples stay on disk until `.data()` asks for them. `rate_hz` is for a text file that states no rate, or has
    only times of arrival. `channels` keeps only those, in that order, and takes them as EEG; `exclude` leaves those
    out. `rename` maps labels to new ones, or lists a new one for each EEG channel.
    """
    return read_chosen(Path(path), rate_hz, Choice.of(channels, exclude, rename))


def read_chosen(path: Path, rate_hz: float | None, choice: Choice | None) -> Recording:
    source = open_source(path, rate_hz, choice)
    return source.recording() if isinstance(source, EdfFile) else source


def open_source(path: Path, rate_hz: float | None, choice: Choice | None = None) -> EdfFile | Recording:
    """As `read`, but EDF, BDF and card logs come with their stored integers and with signals at every rate."""
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise ValueError(f"rate_hz is {rate_hz}; it must be from {MIN_RATE_HZ} to {MAX_RATE_HZ}")
    try:
        source = open_card(path) if log_files(path) else _open_file(path, rate_hz, choice or Choice())
    except OSError as error:
        raise PocketEEGError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    if choice:
        source = _with_choice(path, source, choice)
    if rate_hz and not math.isclose(rate_hz, source.rate_hz, rel_tol=1e-6):
        warn(path, f"its own rate of {source.rate_hz:g} Hz is used, and not the {rate_hz:g} Hz given")
    return source


def files_of(path: Path) -> list[Path]:
    """The files whose bytes make up a recording."""
    if path.is_dir():
        return log_files(path) or sorted(file for file in path.rglob("*") if file.is_file())
    return [path, *companions(path)]


def _with_choice(path: Path, source: EdfFile | Recording, choice: Choice) -> EdfFile | Recording:
    choice = replace(choice, channels=tuple(name for name in choice.channels if name != source.details.get("stream")))
    try:
        chosen = choice.apply(source.roles, path.name)
        return source.with_channels(chosen) if isinstance(source, EdfFile) else with_channels(source, chosen)
    except PocketEEGError as error:
        raise PocketEEGError(f"{path}: {error}") from None


def _open_file(path: Path, rate_hz: float | None, choice: Choice) -> EdfFile | Recording:
    try:
        return open_file(path, rate_hz and float(rate_hz), choice.channels)
    except PocketEEGError as error:
        raise PocketEEGError(f"{path}: {error}") from error.__cause__

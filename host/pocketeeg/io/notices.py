"""Warnings about a file."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from pocketeeg.core.errors import PocketEEGWarning, listed, printable
from pocketeeg.core.recording import MAX_DURATION_S, Annotation

__all__ = ["listed", "plausible", "printable", "warn"]


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path.name or path}: {message}", PocketEEGWarning, stacklevel=2)


def plausible(path: Path, notes: Iterable[Annotation]) -> list[Annotation]:
    """In order, without those whose time no recording reaches."""
    kept, absurd = [], []
    for note in notes:
        if abs(note.onset_s) <= MAX_DURATION_S and abs(note.duration_s) <= MAX_DURATION_S:
            kept.append(note)
        else:
            absurd.append(f"{note.text!r} at {note.onset_s:g} s for {note.duration_s:g} s")
    if absurd:
        warn(path, f"left out annotations with an onset or a duration of over a year: {listed(absurd)}")
    return sorted(kept)

"""Warnings about a file."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from pocketeeg.core.errors import PocketEEGWarning

_MOST_NAMED = 40


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path.name or path}: {message}", PocketEEGWarning, stacklevel=2)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return printable(", ".join(names[:_MOST_NAMED])) + more


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)

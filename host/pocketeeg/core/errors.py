"""The errors and warnings that users are meant to see."""

from collections.abc import Sequence

_MOST_NAMED = 40


class PocketEEGError(Exception):
    """A failure whose message names the cause and, where there is one, the fix."""


class PocketEEGWarning(UserWarning):
    """Something was left out, assumed or repaired, and the work went on."""


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return printable(", ".join(names[:_MOST_NAMED])) + more


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)

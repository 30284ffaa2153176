"""The errors and warnings that users are meant to see."""


class PocketEEGError(Exception):
    """A failure whose message names the cause and, where there is one, the fix."""


class PocketEEGWarning(UserWarning):
    """Something was left out, assumed or repaired, and the work went on."""

"""The settings in force: the defaults, then the board's file, then the card's, then what a host or a study says."""

from binascii import crc32

from eegfw.card import Card, read_start
from eegfw.errors import DeviceError
from eegfw.json_text import LONGEST_BYTES
from eegfw.settings import Settings

_NAME = "settings.json"
_FAULT_CHARACTERS = 160  # so that IDENTIFY's reply fits a frame


class SettingsFiles:
    """A bad file counts for nothing. `fault` then says where it is and what is wrong, and is otherwise empty."""

    def __init__(self, card: Card) -> None:
        self._card = card
        self._card_crc: int | None = None  # of its file, if it has one
        self.settings = Settings()
        self.fault = ""

    def load(self) -> None:
        """From the card as it was last mounted."""
        self.settings, self.fault = Settings(), ""
        try:
            with open(_NAME, "rb") as file:
                self.apply(read_start(file, LONGEST_BYTES + 1), "on the board")
        except OSError:
            pass
        text = self._read_card()
        self._card_crc = _crc_of(text)
        if text is not None:
            self.apply(text, "on the card")

    def reload(self, keep_changes: bool) -> None:
        """After a mount, as the card may be another. With `keep_changes`, a host's stand unless the file differs."""
        text = self._read_card()
        if _crc_of(text) != self._card_crc or (text is not None and not keep_changes):
            self.load()

    def apply(self, text: bytes, place: str) -> None:
        try:
            self.settings.update(text)
        except DeviceError as error:
            self.fault = f"{_NAME} {place}: {error}"[:_FAULT_CHARACTERS]

    def _read_card(self) -> "bytes | None":
        text = self._card.read("/" + _NAME, LONGEST_BYTES + 1)
        return self._card.read(f"/{_NAME}.txt", LONGEST_BYTES + 1) if text is None else text  # as Notepad names it


def _crc_of(text: "bytes | None") -> "int | None":
    return None if text is None else crc32(text)

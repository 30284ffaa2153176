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
        self._card_crc: int | None = -1  # of its file; None if it has none, and -1 before the first look
        self.settings = Settings()
        self.fault = ""

    def load(self, keep_changes: bool = False) -> None:
        """After a mount, as the card may be another.

        A host's changes stand if the card has no file and had none, or with `keep_changes` if its file is the same.
        """
        text = self._card.read("/" + _NAME, LONGEST_BYTES + 1)
        if text is None:
            text = self._card.read(f"/{_NAME}.txt", LONGEST_BYTES + 1)  # as Notepad names it
        last_crc, self._card_crc = self._card_crc, None if text is None else crc32(text)
        if self._card_crc == last_crc and (keep_changes or text is None):
            return
        self.settings, self.fault = Settings(), ""
        try:
            with open(_NAME, "rb") as file:
                self.apply(read_start(file, LONGEST_BYTES + 1), "on the board")
        except OSError:
            pass
        if text is not None:
            self.apply(text, "on the card")

    def apply(self, text: bytes, place: str) -> None:
        try:
            self.settings.update(text)
        except DeviceError as error:
            self.fault = f"{_NAME} {place}: {error}"[:_FAULT_CHARACTERS]

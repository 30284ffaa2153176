"""A session's frames, on their way to the card."""

from time import ticks_diff, ticks_ms

from micropython import const

from eegfw.card import Card
from eegfw.frame_store import FrameStore
from eegfw.frames import Frame

KB_PER_MINUTE = const(737)

_STORE_EVERY_MS = const(1000)
_QUICK_RETRY_MS = const(200)  # while the store may still hold the whole outage
_QUICK_RETRIES = const(25)
_RETRY_MS = const(2000)


class CardLog:
    """Frames leave the store once the card has confirmed them, or to make way for newer ones."""

    def __init__(self, card: Card, store: FrameStore) -> None:
        self._card = card
        self._frames = store

    def begin(self, session: int, study: int, config: Frame, file_minutes: int) -> None:
        self._session, self._config = session, config
        self._study_mark = f'"study":{study}'.encode()
        self._file_samples = file_minutes * 60 * 250
        self._stored_index = self._file_index = self._failures = 0
        self._open = False
        self._tried_ms = ticks_ms()
        self._wait_ms = 0
        self._frames.begin_logging()

    def is_due(self) -> bool:
        return ticks_diff(ticks_ms(), self._tried_ms) >= self._wait_ms

    def end(self, next_index: int) -> None:
        if not self.save(next_index):
            self.save(next_index)
        self._card.close()
        self._frames.logging = False

    def save(self, next_index: int) -> bool:
        """Write all that is waiting, to a new mount or a new file if need be. True once the card has confirmed it."""
        card, store = self._card, self._frames
        self._tried_ms = ticks_ms()
        if not self._open or card.needs_remount():
            self._stored_index = max(self._stored_index, next_index - len(store.buffer) // 48)
            self._open = card.mount() and card.choose_folder(self._study_mark) and card.prove()
            self._open = self._open and card.begin_file() and self._store_config()
            self._study_mark = b""  # after a fault the folder may be damaged, so the next is a new one
        elif self._stored_index - self._file_index >= self._file_samples:
            self._open = card.begin_file() and self._store_config()
        head = store.head
        store.lent_to_card = True
        self._open = self._open and card.store(store.buffer, store.card_tail, head)
        store.lent_to_card = False
        if self._open:
            store.card_tail = head
            self._stored_index = next_index
            self._failures = 0
            self._wait_ms = _STORE_EVERY_MS
        else:
            self._failures += 1
            self._tried_ms = ticks_ms()
            self._wait_ms = _QUICK_RETRY_MS if self._failures <= _QUICK_RETRIES else _RETRY_MS
        return self._open

    def _store_config(self) -> bool:
        self._file_index = self._stored_index
        config = self._config.seal(self._session, self._stored_index)
        return self._card.store(config.buffer, 0, config.size)

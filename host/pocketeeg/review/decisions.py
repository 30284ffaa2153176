"""A reader's verdicts and own events, in a file beside the recording. docs/viewer.md gives its format."""

import json
import math
import threading
from pathlib import Path
from typing import Any, NamedTuple

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.report.drafts import write_atomically

FORMAT_VERSION = 1
KINDS = ("seizure", "spike", "artefact", "other")
STATUSES = ("accepted", "rejected", "added")
MAX_NOTE_CHARACTERS = 2000


class Event(NamedTuple):
    """`status` is one of STATUSES, or "" while nobody has decided."""

    kind: str
    onset_s: float
    duration_s: float
    channels: tuple[str, ...] = ()
    note: str = ""
    status: str = ""

    @property
    def key(self) -> tuple[str, int, bool]:
        """An added event never replaces the verdict on a detected one."""
        return self.kind, round(1000 * self.onset_s), self.status == "added"

    @classmethod
    def from_json(cls, fields: Any) -> "Event":
        try:
            event = cls(*(fields[name] for name in cls._fields))
            event = event._replace(channels=tuple(event.channels))
            times_fit = 0 <= event.onset_s < 1e9 and 0 <= event.duration_s < math.inf
        except (KeyError, TypeError):
            raise ValueError(f"an event needs {', '.join(cls._fields)}") from None
        if not times_fit or event.kind not in KINDS or event.status not in STATUSES:
            raise ValueError("an event's time, kind or status is out of range")
        if not all(isinstance(text, str) for text in (event.note, *event.channels)):
            raise ValueError("an event's note and channels must be text")
        if len(event.note) > MAX_NOTE_CHARACTERS:
            raise ValueError(f"a note has {len(event.note)} characters; the limit is {MAX_NOTE_CHARACTERS}")
        return event


class Decisions:
    """The file is read again before each change, so that two viewers of one recording keep each other's work."""

    def __init__(self, recording_path: Path) -> None:
        recording_path = recording_path.absolute()
        self.path = recording_path.with_name(f"{recording_path.name}.review.json")
        self._lock = threading.Lock()
        self.load()

    def load(self) -> list[Event]:
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["version"] != FORMAT_VERSION:
                raise PocketEEGError(f"{self.path} has format version {stored['version']!r}. Update pocketeeg.")
            return [Event.from_json(fields) for fields in stored["events"]]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError) as error:
            raise PocketEEGError(f"{self.path} is damaged ({error}). Mend it, or move it away.") from None

    def change(self, event: Event, remove: bool = False) -> None:
        with self._lock:
            events = [other for other in self.load() if other.key != event.key] + ([] if remove else [event])
            rows = [other._asdict() for other in sorted(events, key=lambda other: other.onset_s)]
            write_atomically(self.path, json.dumps({"version": FORMAT_VERSION, "events": rows}, indent=1).encode())

"""A study: all that is recorded between a start and a deliberate end, however often the recorder restarts.

Its note in flash lets it resume. Writing flash turns interrupts off, so that is done only while nothing is sampled.
The flash's file system keeps the old note until a new one is whole.
"""

import json
import os

from micropython import const

from eegfw.clock import Clock
from eegfw.errors import DeviceError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_NOTE = "study.json"
_LONGEST_S = const(30 * 86_400)
_SUBJECT_CHARACTERS = const(32)


def random_id() -> int:
    """Never 0, and under 2^30, from where on an integer allocates."""
    return int.from_bytes(os.urandom(4), "little") >> 2 | 1


class Study:
    """`facts` goes into every CONFIG, and is empty while no study is open.

    A study that the button, `autostart` or a plain START began has no `subject`, and no end in time.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._clear()

    def _clear(self) -> None:
        self.facts: dict[str, Any] = {}
        self.subject = ""
        self.session = 0  # the last one, unless a pause has come since
        self._ends_s = 0  # of uptime
        self._ends_ms = 0  # by the wall clock; 0 while that is unknown
        self._outlasts_power = True
        self._settings = ""  # as JSON

    def open(self, request: bytes = b"", outlasts_power: bool = True) -> None:
        """`request` is BEGIN_STUDY's payload, or empty for a study with no subject."""
        facts = _parse_request(request) if request else {}
        self._clear()
        self.facts, self._outlasts_power = facts, outlasts_power
        facts["study"], facts["pauses"] = random_id(), 0
        if request:
            self.subject = facts["subject"]
            self._ends_s = self._clock.uptime_s + facts["study_s"]

    def close(self) -> None:
        self._clear()
        try:
            os.remove(_NOTE)
        except OSError:
            pass

    def left_s(self) -> "int | None":
        """None if it has no end in time."""
        return max(0, self._ends_s - self._clock.uptime_s) if self.subject else None

    def note_session(self, session: int, settings: "dict[str, object]") -> bool:
        """Call before the session's first sample. False if the flash did not take the note."""
        if self.subject and not (self.session or self.facts["pauses"]):
            self._ends_s = self._clock.uptime_s + 1 + self.facts["study_s"]  # its time counts from the first sample
        self.session, self._settings = session, json.dumps(settings)
        return self._save()

    def note_pause(self) -> None:
        """The power went, or the cell gave out. Nobody knows who wears the recorder afterwards; the host judges."""
        if self.session:
            self.session = 0
            self.facts["pauses"] += 1
            self._save()

    def restore(self, had_power: bool) -> "bytes | None":
        """At start-up: reopen the study that was cut short, if there is one, and return its settings."""
        try:
            with open(_NOTE) as file:
                note = json.load(file)
            self.facts, self.session, self._outlasts_power, left_s, self._ends_ms, self._settings = note
            self.subject = self.facts.get("subject", "")
            now_ms = self._clock.now_ms()
            if now_ms and self._ends_ms and self.subject:  # else the time since the note counts for nothing
                left_s = (self._ends_ms - now_ms) // 1000 + 1
            self._ends_s = self._clock.uptime_s + left_s
            if (had_power or self._outlasts_power) and self.left_s() != 0:
                if not had_power:
                    self.note_pause()
                return self._settings.encode()  # type: ignore[no-any-return]
        except Exception:
            pass  # no note, or not one of ours
        self.close()
        return None

    def _save(self) -> bool:
        left_s = self.left_s() or 0
        if not self._ends_ms and (now_ms := self._clock.now_ms()):
            self._ends_ms = now_ms + 1000 * left_s
        note = [self.facts, self.session, self._outlasts_power, left_s, self._ends_ms, self._settings]
        try:
            with open(_NOTE, "w") as file:
                file.write(json.dumps(note))
        except OSError:
            return False
        return True


def _parse_request(request: bytes) -> "dict[str, Any]":
    try:
        fields = json.loads(request)
        subject, seconds = fields["subject"], fields["study_s"]
        is_code = 0 < len(subject) <= _SUBJECT_CHARACTERS and all(" " < char <= "~" for char in subject)
        if type(subject) is str and is_code and type(seconds) is int and 0 < seconds <= _LONGEST_S:
            return {"subject": subject, "study_s": seconds}
    except Exception:
        pass
    raise DeviceError("a study needs a subject of up to 32 ASCII characters with no space, and 1 s to 30 days")

"""The watchdog, and the note in flash from which a recording resumes after its reset.

Writing flash turns interrupts off, so the note is written before sampling starts and removed after it stops.
"""

import json
import os

import machine
from micropython import const

_TIMEOUT_MS = const(4000)
_NOTE = "resume.json"


class Watchdog:
    def __init__(self) -> None:
        self.feed = machine.WDT(timeout=_TIMEOUT_MS).feed

    def remember(self, session: int, settings: "dict[str, object]") -> None:
        try:
            with open(_NOTE, "w") as file:
                file.write(json.dumps([session, json.dumps(settings)]))
        except OSError:
            pass  # a full flash must not prevent a recording

    def interrupted(self) -> "tuple[int, bytes] | None":
        """The session that the watchdog has just cut short, and its settings."""
        try:
            if machine.reset_cause() == machine.WDT_RESET:
                with open(_NOTE) as file:
                    session, settings = json.loads(file.read())
                return session, settings.encode()
        except (OSError, ValueError):
            pass
        self.forget()
        return None

    def forget(self) -> None:
        try:
            os.remove(_NOTE)
        except OSError:
            pass

    def stop(self) -> None:
        """MicroPython has no call for this: clear ENABLE in the control register."""
        control = 0x400D8000 if "RP2350" in os.uname().machine else 0x40058000
        machine.mem32[control] &= ~(1 << 30)

"""The front end that the settings name, and when it has power."""

from time import ticks_diff, ticks_ms

from micropython import const

from eegfw.ads_front_end import AdsFrontEnd
from eegfw.front_end import FrontEnd
from eegfw.settings import Settings

_STAY_POWERED_MS = const(120_000)  # the converters take 3 s to wake, and one use is often followed by another


class FrontEnds:
    def __init__(self) -> None:
        self._name = ""
        self._chosen = FrontEnd()
        self._used_ms = 0

    def powered(self, settings: Settings) -> FrontEnd:
        """Its `ready_in_ms` says how long it has yet to wait."""
        if settings.front_end != self._name:
            self._chosen.power_down()
            self._name = settings.front_end
            self._chosen = _make(self._name)
        self._chosen.power_up()
        self.note_use()
        return self._chosen

    def needs_full_speed(self) -> bool:
        return self._chosen.needs_full_speed

    def note_use(self) -> None:
        self._used_ms = ticks_ms()

    def power_down_if_unused(self) -> None:
        if ticks_diff(ticks_ms(), self._used_ms) > _STAY_POWERED_MS:
            self.power_down()

    def power_down(self) -> None:
        self._chosen.power_down()


def _make(name: str) -> FrontEnd:
    if name != "mux":
        return AdsFrontEnd()
    from eegfw.mux_front_end import MuxFrontEnd  # late, so that it takes memory only on a board that has one

    return MuxFrontEnd()

"""Things that happen to the board at set times, counted from its first conversion or from its unplugging."""

from board.core import NEVER, Timed, core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Script(Timed):
    """Each step is [seconds or None for before boot, name, value], and calls some part's `do_<name>(value)`."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, Any, Any]] = []
        self._next = 0
        self.origin_ns = -1
        core.attach(self)

    def load(self, steps: "list[list[Any]]", parts: "list[object]") -> None:
        for at_s, name, value in steps:
            (action,) = [getattr(part, "do_" + name) for part in parts if hasattr(part, "do_" + name)]
            if at_s is None:
                action(value)
            else:
                self._steps.append((round(at_s * 1e9), action, value))
        self._steps.sort(key=lambda step: step[0])

    def begin(self) -> None:
        if self.origin_ns < 0:
            self.origin_ns = core.now_ns
            self._schedule()

    def fire(self) -> None:
        step = self._steps[self._next]
        self._next += 1
        self._schedule()
        step[1](step[2])

    def _schedule(self) -> None:
        core.schedule(self, self.origin_ns + self._steps[self._next][0] if self._next < len(self._steps) else NEVER)

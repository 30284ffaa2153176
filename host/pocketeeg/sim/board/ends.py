"""The board's ends of what joins it to the host: the serial port, the electrodes' feed, and the power.

These are inherited descriptors. sim/socket_ends.py has the same for a system without pseudo-terminals.
"""

from board.runtime import open_unbuffered, real_select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Feed:
    def __init__(self, setup: "dict[str, Any]") -> None:
        self.requests = open(setup["request_fd"], "wb", buffering=0)
        self.replies = open(setup["reply_fd"], "rb")


class Ends(Feed):
    def __init__(self, setup: "dict[str, Any]") -> None:
        super().__init__(setup)
        self.host_attached = False
        self.port = open_unbuffered(setup["port_fd"])
        self._poller = real_select.poll()
        self._poller.register(self.port, real_select.POLLIN)
        self._lifeline = open(setup["lifeline_fd"], "rb")
        self._lifeline_poller = real_select.poll()
        self._lifeline_poller.register(self._lifeline, real_select.POLLIN)

    def has_input(self) -> bool:
        """Also brings `host_attached` up to date."""
        events = 0
        for event in self._poller.ipoll(0):
            events = event[1]
        self.host_attached = not events & real_select.POLLHUP
        return bool(events & real_select.POLLIN)

    def has_power(self) -> bool:
        """The host side holds a pipe open for as long as the board is to have power."""
        for _ in self._lifeline_poller.ipoll(0):
            return False
        return True

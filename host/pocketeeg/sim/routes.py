"""The host's side of the two ways to join the board's process: a pseudo-terminal and pipes, or loopback sockets."""

import os
import secrets
import socket
import subprocess
import sys
from typing import Any, BinaryIO, Protocol

from pocketeeg.core.errors import PocketEEGError

ROUTE_VARIABLE = "POCKETEEG_SIMULATOR_PORT"
_SECRET_BYTES = 16
_CALL_EVERY_S = 1.0


class Route(Protocol):
    """`setup` goes to the board, and `process_options` to Popen. The rest is there once `join` has returned."""

    setup: dict[str, Any]
    process_options: dict[str, Any]
    port: str
    requests: BinaryIO
    replies: BinaryIO

    def join(self, process: "subprocess.Popen[bytes]") -> None: ...

    def cut_power(self) -> None: ...


def uses_sockets() -> bool:
    choice = os.environ.get(ROUTE_VARIABLE, "").lower()
    if choice not in ("", "socket"):
        raise PocketEEGError(f"{ROUTE_VARIABLE} is {choice!r}. Unset it, or set it to socket.")
    return bool(choice) or not hasattr(os, "openpty")


class TerminalRoute:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise NotImplementedError
        import tty

        port_fd, host_end = os.openpty()
        tty.setraw(host_end)
        self.port: str = os.ttyname(host_end)
        os.close(host_end)
        os.set_blocking(port_fd, False)
        requests, request_fd = os.pipe()
        reply_fd, replies = os.pipe()
        lifeline_fd, lifeline = os.pipe()
        self._lifeline: int = lifeline
        self.requests: BinaryIO = open(requests, "rb")  # noqa: SIM115
        self.replies: BinaryIO = open(replies, "wb")  # noqa: SIM115
        self.setup: dict[str, Any] = {
            "port_fd": port_fd,
            "request_fd": request_fd,
            "reply_fd": reply_fd,
            "lifeline_fd": lifeline_fd,
        }
        # Its own session, as Ctrl-C is for us; we then shut the board down in order.
        self.process_options: dict[str, Any] = {"pass_fds": list(self.setup.values()), "start_new_session": True}

    def join(self, process: "subprocess.Popen[bytes]") -> None:
        for descriptor in self.setup.values():
            os.close(descriptor)

    def cut_power(self) -> None:
        os.close(self._lifeline)


class SocketRoute:
    """The board calls us back twice, for its power and its feed, and proves who it is with a secret."""

    port: str
    requests: BinaryIO
    replies: BinaryIO

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._secret = secrets.token_bytes(_SECRET_BYTES)
        self.setup: dict[str, Any] = {"call_back_port": self._listener.getsockname()[1], "secret": self._secret.hex()}
        self.process_options: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            self.process_options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def join(self, process: "subprocess.Popen[bytes]") -> None:
        with self._listener:
            self._lifeline = self._take_call(process)
            with self._take_call(process) as feed:  # it stays open for as long as these two files do
                self.requests, self.replies = feed.makefile("rb"), feed.makefile("wb")

    def cut_power(self) -> None:
        self._lifeline.close()

    def _take_call(self, process: "subprocess.Popen[bytes]") -> socket.socket:
        self._listener.settimeout(_CALL_EVERY_S)
        while process.poll() is None:
            try:
                caller = self._listener.accept()[0]
            except TimeoutError:
                continue
            greeting = _greeting_from(caller)
            if secrets.compare_digest(greeting[:_SECRET_BYTES], self._secret):
                self.port = f"socket://127.0.0.1:{int.from_bytes(greeting[_SECRET_BYTES:])}"
                return caller
            caller.close()
        raise PocketEEGError(f"the simulated board did not start (status {process.returncode}).")


def _greeting_from(caller: socket.socket) -> bytes:
    caller.settimeout(10 * _CALL_EVERY_S)
    try:
        return caller.recv(_SECRET_BYTES + 2)
    except OSError:
        return b""
    finally:
        caller.settimeout(None)
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

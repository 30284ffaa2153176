"""What board/ends.py is, over loopback sockets. It runs in the board's process, and imports no host code."""

import select
import socket
from typing import Any

_HOST = "127.0.0.1"


def _is_readable(connection: socket.socket) -> bool:
    return bool(select.select([connection], [], [], 0)[0])


class Ends:
    """The serial port is a listening socket. Like a real port, it serves one program at a time."""

    def __init__(self, setup: dict[str, Any]) -> None:
        self._listener = socket.create_server((_HOST, 0))
        self._client: socket.socket | None = None
        self.port = self
        self._lifeline, feed = (self._call_back(setup) for _ in range(2))
        self.requests, self.replies = feed.makefile("wb", buffering=0), feed.makefile("rb")

    @property
    def host_attached(self) -> bool:
        return self._client is not None

    def has_input(self) -> bool:
        if self._client and _is_readable(self._client):
            try:
                if self._client.recv(1, socket.MSG_PEEK):
                    return True
            except OSError:
                pass
            self._client.close()
            self._client = None
        if _is_readable(self._listener):
            newcomer = self._listener.accept()[0]
            if self._client:
                newcomer.close()
            else:
                newcomer.setblocking(False)
                newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = newcomer
        return False

    def has_power(self) -> bool:
        return not _is_readable(self._lifeline)

    def readinto(self, buffer: bytearray) -> int:
        return self._client.recv_into(buffer) if self._client else 0

    def write(self, buffer: bytearray, size: int) -> int:
        return self._client.send(memoryview(buffer)[:size]) if self._client else 0

    def _call_back(self, setup: dict[str, Any]) -> socket.socket:
        connection = socket.create_connection((_HOST, setup["call_back_port"]))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(bytes.fromhex(setup["secret"]) + self._listener.getsockname()[1].to_bytes(2))
        return connection

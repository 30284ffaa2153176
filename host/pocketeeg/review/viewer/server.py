"""HTTP on loopback. Pages of other sites get nothing, even through a name that resolves to this machine."""

import contextlib
import json
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import PurePath
from urllib.parse import parse_qsl

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.review.viewer.session import Session

_MAX_BODY_BYTES = 65_536
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Server(ThreadingHTTPServer):
    session: Session
    request_queue_size = 32


@contextlib.contextmanager
def serving(session: Session, port: int = 0) -> Iterator[str]:
    """Yields the page's address. Port 0 is any free one."""
    try:
        server = _Server(("127.0.0.1", port), _Handler)
    except OSError as error:
        raise PocketEEGError(f"cannot listen on port {port}: {error.strerror}. Choose another --http-port.") from None
    server.session = session
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        host = self.headers["Host"]
        try:
            if host not in hosts or self.headers.get("Origin", f"http://{host}") != f"http://{host}":
                self._send("The viewer answers only its own page.", status=HTTPStatus.FORBIDDEN)
            elif self.command == "POST":
                self._post()
            else:
                self._get()
        except (ValueError, RecursionError) as error:
            self._send(str(error), status=HTTPStatus.BAD_REQUEST)
        except (ConnectionError, TimeoutError):
            pass  # the page went away
        except (PocketEEGError, OSError) as error:
            self._send(str(error), status=HTTPStatus.INTERNAL_SERVER_ERROR)

    do_POST = do_GET

    def _get(self) -> None:
        path, _, query = self.path.partition("?")
        session, name = self.server.session, path.removeprefix("/") or "index.html"
        answers = {"state": session.state, "strip": session.strip, "events": session.events}
        static = {file.name: file for file in files(__package__).joinpath("static").iterdir()}
        if name == "page":
            self._send(json.dumps(session.page(dict(parse_qsl(query)))), "application/json")
        elif name in answers:
            self._send(json.dumps(answers[name]()), "application/json")
        elif name == "reviewed.tsv":
            self._send(session.reviewed_table(), "text/tab-separated-values")
        elif name in static and (kind := _TYPES.get(PurePath(name).suffix)):
            self._send(static[name].read_text("utf-8"), kind)
        else:
            self._send("There is no such page.", status=HTTPStatus.NOT_FOUND)

    def _post(self) -> None:
        if self.path not in ("/decide", "/forget"):
            return self._send("There is no such page.", status=HTTPStatus.NOT_FOUND)
        size_bytes = int(self.headers.get("Content-Length", 0))
        if self.headers.get_content_type() != "application/json" or not 0 < size_bytes <= _MAX_BODY_BYTES:
            raise ValueError(f"send JSON of at most {_MAX_BODY_BYTES} bytes")
        self.server.session.decide(json.loads(self.rfile.read(size_bytes)), remove=self.path == "/forget")
        self._send("{}", "application/json")

    def _send(self, text: str, kind: str = "text/plain", status: HTTPStatus = HTTPStatus.OK) -> None:
        body = text.encode(errors="replace")
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            for name, value in {**_HEADERS, "Content-Type": f"{kind}; charset=utf-8"}.items():
                self.send_header(name, value)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """The terminal is for the status line."""

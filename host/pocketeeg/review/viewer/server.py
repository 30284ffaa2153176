"""HTTP on loopback. Pages of other sites get nothing, even through a name that resolves to this machine."""

import contextlib
import json
import threading
from collections.abc import Callable, Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import PurePath
from typing import Any
from urllib.parse import parse_qsl

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.review.viewer.access import Access
from pocketeeg.review.viewer.session import Session

_MAX_BODY_BYTES = 1_000_000
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".tsv": "text/tab-separated-values",
    ".edf": "application/octet-stream",
}
_DOCUMENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Server(ThreadingHTTPServer):
    session: Session
    access: Access
    request_queue_size = 32


@contextlib.contextmanager
def serving(session: Session, port: int = 0, access: Access | None = None) -> Iterator[str]:
    """Yields the page's address. Port 0 is any free one."""
    try:
        server = _Server(("127.0.0.1", port), _Handler)
    except OSError as error:
        raise PocketEEGError(f"cannot listen on port {port}: {error.strerror}. Choose another --http-port.") from None
    server.session, server.access = session, access or Access(is_protected=False)
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{server.access.root}"
        finally:
            server.shutdown()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        host, access = self.headers["Host"], self.server.access
        try:
            if host not in hosts or self.headers.get("Origin", f"http://{host}") != f"http://{host}":
                self._send("The viewer answers only its own page.", status=HTTPStatus.FORBIDDEN)
            elif (route := access.inside(self.path)) is not None:
                (self._post if self.command == "POST" else self._get)(route)
            elif access.leads_to_root(self.path):
                self._send("", status=HTTPStatus.FOUND, headers={"Location": access.root})
            else:
                self._send("Open the whole address that `pocketeeg view` printed.", status=HTTPStatus.FORBIDDEN)
        except (ValueError, RecursionError) as error:
            self._send(str(error), status=HTTPStatus.BAD_REQUEST)
        except (ConnectionError, TimeoutError):
            pass  # the page went away
        except (PocketEEGError, OSError) as error:
            self._send(str(error), status=HTTPStatus.INTERNAL_SERVER_ERROR)

    do_POST = do_GET

    def _get(self, route: str) -> None:
        name, _, query_text = route.partition("?")
        session, name, query = self.server.session, name or "index.html", dict(parse_qsl(query_text))
        reviewing = session.reviewing
        answers: dict[str, Callable[[], object]] = {
            "state": session.state,
            "strip": session.strip,
            "page": lambda: session.page(query),
            "events": reviewing.events,
            "review": reviewing.review,
            "average": lambda: reviewing.average(query),
        }
        documents: dict[str, Callable[[], str | bytes]] = {
            "reviewed.html": reviewing.report,
            "reviewed.tsv": reviewing.event_table,
            "reviewed_events.tsv": reviewing.szcore_table,
            "reviewed_annotations.edf": reviewing.edf_annotations,
        }
        static = {file.name: file for file in files(__package__).joinpath("static").iterdir()}
        kind = _TYPES.get(PurePath(name).suffix, "")
        if name in answers:
            self._send(json.dumps(answers[name]()), "application/json")
        elif name in documents:
            self._send(documents[name](), kind, headers={"Content-Security-Policy": _DOCUMENT_POLICY})
        elif name in static and kind:
            self._send(static[name].read_text("utf-8"), kind)
        else:
            self._send("There is no such page.", status=HTTPStatus.NOT_FOUND)

    def _post(self, route: str) -> None:
        reviewing = self.server.session.reviewing
        changes: dict[str, Callable[[Any], object]] = {
            "decide": reviewing.decide,
            "forget": reviewing.forget,
            "decide_group": reviewing.decide_group,
            "undo": reviewing.undo,
            "remark": reviewing.remark,
            "diary": reviewing.load_diary,
        }
        if route not in changes:
            return self._send("There is no such page.", status=HTTPStatus.NOT_FOUND)
        size_bytes = int(self.headers.get("Content-Length", 0))
        if self.headers.get_content_type() != "application/json" or not 0 < size_bytes <= _MAX_BODY_BYTES:
            raise ValueError(f"send JSON of at most {_MAX_BODY_BYTES} bytes")
        self._send(json.dumps(changes[route](json.loads(self.rfile.read(size_bytes))) or {}), "application/json")

    def _send(
        self,
        content: str | bytes,
        kind: str = "text/plain",
        status: HTTPStatus = HTTPStatus.OK,
        headers: dict[str, str] | None = None,
    ) -> None:
        if isinstance(content, str):
            content, kind = content.encode(errors="replace"), f"{kind}; charset=utf-8"
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            for name, value in {**_HEADERS, "Content-Type": kind, **(headers or {})}.items():
                self.send_header(name, value)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: object) -> None:
        """The terminal is for the status line."""

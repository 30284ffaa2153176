"""Who may use the viewer. Every user of the computer can reach a loopback port, so the address carries a secret.

It is in the path and not in a cookie, which a browser would send to the servers on all other ports too.
"""

import secrets
import threading


class Access:
    def __init__(self, is_protected: bool) -> None:
        self.is_protected = is_protected
        self.root = f"/{secrets.token_urlsafe(24)}/" if is_protected else "/"
        self._ticket = ""
        self._lock = threading.Lock()

    def inside(self, path: str) -> str | None:
        """The part of a request's path after the root, or None if it lacks the secret."""
        return path[len(self.root) :] if _same(path[: len(self.root)], self.root) else None

    def invitation(self, address: str) -> str:
        """An address that leads to `address` once. It is for a browser's command line, which other users can list."""
        if not self.is_protected:
            return address
        self._ticket = f"/{secrets.token_urlsafe(24)}"
        return address.removesuffix(self.root) + self._ticket

    def leads_to_root(self, path: str) -> bool:
        """For the root without its last slash, and for the first use of an invitation."""
        with self._lock:
            if self._ticket and _same(path, self._ticket):
                self._ticket = ""
                return True
        return _same(f"{path}/", self.root)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())

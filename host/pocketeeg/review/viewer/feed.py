"""What the viewer shows: a file, or a running recording."""

from collections.abc import Mapping
from typing import Any, Protocol

from pocketeeg.analysis.engine.source import Source


class Feed(Protocol):
    """`parts` holds what has been worked out about all of it, by the names that `strip.send_parts` gives."""

    @property
    def source(self) -> Source: ...
    @property
    def parts(self) -> Mapping[str, Any]: ...
    def state(self) -> dict[str, Any]: ...

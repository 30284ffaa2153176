"""What the page asks for about the recording, as plain JSON."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pocketeeg.analysis.detectors.artefacts.cover import Cover
from pocketeeg.core.clock_changes import WallClock
from pocketeeg.core.labels import electrodes
from pocketeeg.core.recording import FloatArray, origin_of, stamp_of
from pocketeeg.core.scalp import grid_place
from pocketeeg.report.eeg_page import Filters, montages, read_page
from pocketeeg.review.decisions import Decisions
from pocketeeg.review.viewer.feed import Feed
from pocketeeg.review.viewer.reviewing import Reviewing

_MAX_PAGE_S = 60
_MAX_POINTS = 6000


class Session:
    def __init__(self, feed: Feed, decisions: Decisions) -> None:
        self._feed, self._decisions = feed, decisions
        self.reviewing = Reviewing(feed, decisions)

    def state(self) -> dict[str, Any]:
        source = self._feed.source
        recording = source.recording
        return {
            "name": recording.name,
            "start": recording.start and recording.start.replace(tzinfo=None).isoformat(timespec="milliseconds"),
            "clock_changes": WallClock(recording.annotations).changes,
            "duration_s": recording.duration_s,
            "rate_hz": recording.rate_hz,
            "stamp": stamp_of(origin_of(recording.annotations)),
            "montages": list(montages(source)),
            "notch_hz": source.mains_hz,
            "review_file": self._decisions.path.name,
            **self._feed.state(),
        }

    def strip(self) -> dict[str, Any]:
        source = self._feed.source
        parts = dict(self._feed.parts)
        if "spikes" in parts:
            parts["spikes"] = len(parts["spikes"].flags)
        if "seizures" in parts:
            parts["seizures"] = len(parts["seizures"].candidates)
        if "artefacts" in parts:
            cover = Cover(parts["artefacts"], source.channels)
            parts["artefacts"] = {
                "rows": parts["artefacts"],
                "unreadable_s": cover.unreadable_spans_s().tolist(),
                "readable_s": float(cover.readable_s([0, source.recording.duration_s])[0]),
                "channel_count": len(source.channels),
            }
        return {**parts, "gaps_s": (source.gaps / source.recording.rate_hz).tolist()}

    def page(self, query: Mapping[str, str]) -> dict[str, Any]:
        source = self._feed.source
        start_s, length_s, *edges_hz = (float(query.get(name, 0)) for name in ("start_s", "length_s", *Filters._fields))
        if not (0 <= start_s < 1e9 and 0 < length_s <= _MAX_PAGE_S and all(0 <= hz < 1e6 for hz in edges_hz)):
            raise ValueError(f"a page starts at 0 s or later, lasts at most {_MAX_PAGE_S} s, and has filters from 0 Hz")
        if (montage := query.get("montage", "")) not in montages(source):
            raise ValueError(f"the montages are {', '.join(montages(source))}")
        page = read_page(source, montage, start_s, length_s, Filters(*edges_hz))
        points, samples_a_point = _thinned(page.data_uv)
        return {
            "rows": [_row(label) for label in page.labels],
            "start_s": page.start_s,
            "step_s": samples_a_point / source.recording.rate_hz,
            "uv": base64.b64encode(np.clip(points, -1e9, 1e9).astype("<f4").tobytes()).decode(),
        }


def _row(label: str) -> dict[str, Any]:
    """`side` is -1 for the left, 1 for the right, and 0 for the midline, both or unknown."""
    names = electrodes(label)
    sides = {int(np.sign(grid_place(name)[0])) for name in names}
    return {"label": label, "electrodes": names, "side": sum(sides)}


def _thinned(data: FloatArray) -> tuple[FloatArray, float]:
    """Lowest and highest by turns, so that no peak is lost; and the samples that a point stands for."""
    if data.shape[1] <= _MAX_POINTS:
        return data, 1
    size = math.ceil(2 * data.shape[1] / _MAX_POINTS)
    firsts = np.arange(0, data.shape[1], size)
    extremes = np.fmin.reduceat(data, firsts, axis=1), np.fmax.reduceat(data, firsts, axis=1)
    return np.stack(extremes, axis=-1).reshape(len(data), -1), size / 2

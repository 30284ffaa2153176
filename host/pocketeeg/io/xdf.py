"""XDF, which LSL's recorder writes: one stream of EEG, and the markers of all the others.

pyxdf parses the file and brings the streams' clocks together. The samples wait in a temporary file.
"""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from importlib import import_module
from itertools import pairwise
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import distinct
from pocketeeg.core.recording import GAP, MAX_CHANNELS, Annotation, FloatArray, Recording
from pocketeeg.core.roles import Signal, judge
from pocketeeg.io.notices import listed, plausible, warn
from pocketeeg.io.stores import Rows
from pocketeeg.io.timing.rate import Clues, rate_and_gaps
from pocketeeg.io.timing.spaced import Spaced
from pocketeeg.io.units import to_microvolts

XDF_SUFFIXES = (".xdf", ".xdfz")
XDF_MAGIC = b"XDF:"
_USING_PYXDF = threading.Lock()  # its log and its read buffer are global
_MARKER_TYPES = ("marker", "markers", "event", "events", "trigger", "triggers")

Stream = dict[str, Any]


def read_xdf(path: Path, given_hz: float | None, wanted: Sequence[str]) -> Recording:
    """`wanted` holds the user's names of channels, or that of a stream."""
    streams, header, samples = _load(path)
    name, stream = _eeg_stream(path, [each for each in streams if each["info"]["stream_id"] in samples], wanted)
    stamps_s, rows = stream["time_stamps"], samples[stream["info"]["stream_id"]]
    if not np.isfinite(stamps_s).all():
        raise PocketEEGError(f"the time stamps of its stream {name!r} are damaged.")
    rows.count = len(stamps_s)  # pyxdf may cut a damaged end off
    times = Rows(1)
    times.append(stamps_s)
    stated_hz = float(_text(stream["info"], "nominal_srate"))
    rate_hz, lost = rate_and_gaps(path, Clues(times, 1.0, stated_hz or None, given_hz, on_arrival=True))
    signals = _signals(stream["info"])
    roles = judge(signals)
    factors, units = to_microvolts(path, roles, [signal.unit for signal in signals])
    spaced = Spaced(rows, rate_hz, lost, factors)
    markers = [marker for each in streams if _holds_markers(each["info"]) for marker in _markers(each)]
    onsets_s = _onsets_s(np.array([time_s for time_s, _ in markers]), stamps_s, spaced, sorted(lost), rate_hz)
    notes = (Annotation(round(float(at), 7), 0.0, text) for at, (_, text) in zip(onsets_s, markers, strict=True))
    return Recording(
        [signal.label for signal in signals],
        rate_hz,
        spaced.count,
        spaced.read_uv,
        plausible(path, [*spaced.gaps, *notes]),
        _start(header),
        path.stem,
        units=units,
        details={"format": "XDF", "stream": name},
        _roles=roles,
    )


def _load(path: Path) -> tuple[list[Stream], Any, dict[int, Rows]]:
    """The streams and the file's header, and by its id the samples of each stream that could be EEG."""
    pyxdf = import_module("pyxdf")
    samples: dict[int, Rows] = {}
    failures: list[PocketEEGError] = []

    def spool(values: Any, stamps_s: Any, stream: Stream, stream_id: int) -> tuple[Any, Any, Stream]:
        if _holds_markers(stream["info"]):
            return values, stamps_s, stream
        if len(values) and 0 < values.shape[1] <= MAX_CHANNELS and not failures:
            if stream_id not in samples:
                samples[stream_id] = Rows(values.shape[1])
            try:
                samples[stream_id].append(values.astype(np.float64))
            except PocketEEGError as error:  # pyxdf would take it for damage, and go on
                failures.append(error)
        return np.empty((len(values), 0)), stamps_s, stream

    with _USING_PYXDF, _complaints() as records, np.errstate(all="ignore"):
        try:
            streams, header = pyxdf.load_xdf(path, on_chunk=spool, dejitter_timestamps=False)
        except Exception as error:  # it raises whatever it meets
            raise PocketEEGError(f"pyxdf cannot read it ({error!r:.200}). Copy it again from its source.") from error
        damaged = [record.getMessage() for record in records if record.levelno >= logging.ERROR]
    if failures:
        raise failures[0]
    if damaged:
        warn(path, f"{len(damaged)} parts are damaged, and are passed over. pyxdf says: {listed(damaged[:1])}")
    return streams, header, samples


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """What pyxdf logs meanwhile, kept off the terminal."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(capacity=1 << 62)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def _eeg_stream(path: Path, streams: list[Stream], wanted: Sequence[str]) -> tuple[str, Stream]:
    """The one that is named or has the channels named; or else the widest of the type EEG; or else the widest."""
    if not streams:
        raise PocketEEGError("it holds no stream with samples, only markers if anything.")
    named = dict(zip(distinct([_text(stream["info"], "name") for stream in streams]), streams, strict=True))

    def rank(name: str) -> tuple[bool, int, bool, int]:
        info = named[name]["info"]
        labels = [signal.label for signal in _signals(info)]
        return name in wanted, len({*labels} & {*wanted}), _text(info, "type").lower() in ("eeg", "exg"), len(labels)

    best = max(named, key=rank)
    if len(named) > 1 and best not in wanted:
        others = listed([name for name in named if name != best])
        warn(path, f"read the stream {best!r}, and left out {others}. Give another's name as --channels to read it")
    return best, named[best]


def _child(node: Any, name: str) -> Any:
    """pyxdf gives XML as a dict of lists, and None for an empty element."""
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return text.strip() if isinstance(text := _child(node, name), str) else ""


def _signals(info: Any) -> list[Signal]:
    count, listing = int(_text(info, "channel_count")), _child(_child(info, "desc"), "channels")
    channels = listing.get("channel", []) if isinstance(listing, dict) else []
    channels = channels if len(channels) == count else [None] * count
    return [
        Signal(_text(each, "label") or _text(each, "name") or f"Ch{number}", _text(each, "unit"), _text(each, "type"))
        for number, each in enumerate(channels, 1)
    ]


def _holds_markers(info: Any) -> bool:
    is_irregular = not float(_text(info, "nominal_srate"))
    return _text(info, "channel_format") == "string" or (is_irregular and _text(info, "type").lower() in _MARKER_TYPES)


def _markers(stream: Stream) -> Iterator[tuple[float, str]]:
    """Without our own stream's notes of its gaps, which the stamps show as well."""
    for time_s, values in zip(stream["time_stamps"], stream["time_series"], strict=False):
        text = " ".join(value if isinstance(value, str) else f"{value:.15g}" for value in values).strip()
        if text and not text.startswith(f"{GAP} "):
            yield float(time_s), text


def _onsets_s(
    times_s: FloatArray, stamps_s: FloatArray, spaced: Spaced, breaks: list[int], rate_hz: float
) -> FloatArray:
    """By a line through the stamps of each unbroken stretch, so that neither jitter nor drift moves a marker."""
    ends_s, positions = [], []
    for first, stop in pairwise([0, *breaks, len(stamps_s)]):
        rows = np.unique(np.linspace(first, stop - 1, min(stop - first, 10_000)).astype(np.int64))
        line = np.polyfit(rows - first, stamps_s[rows] - stamps_s[first], min(len(rows) - 1, 1))
        ends_s += list(stamps_s[first] + np.polyval(line, [0, stop - 1 - first]))
        positions += [spaced.position(first), spaced.position(stop - 1)]
    knots_s = np.maximum.accumulate(ends_s)
    outside_s = times_s - np.clip(times_s, knots_s[0], knots_s[-1])
    return np.asarray(np.interp(times_s, knots_s, positions) / rate_hz + outside_s)


def _start(header: Any) -> datetime | None:
    """When the recorder opened the file, which is up to a few seconds before the first sample."""
    try:
        return datetime.fromisoformat(_text(header and header.get("info"), "datetime")).replace(tzinfo=None)
    except ValueError:
        return None

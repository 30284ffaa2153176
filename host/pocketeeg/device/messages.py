"""What the frames from a recorder mean. Every message carries its session and a sample index."""

import json
import re
import struct
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.clock_changes import OtherTime
from pocketeeg.device.frames import Frame, Kind
from pocketeeg.io.int24 import unpack_int24

CHANNEL_COUNT = 16
ALL_CHANNELS = (1 << CHANNEL_COUNT) - 1
EPOCH = datetime(1970, 1, 1)
_QUARTER_HOUR = timedelta(minutes=15)
_SAMPLE_BYTES = 3 * CHANNEL_COUNT
_STATUS = struct.Struct("<BBIIIIIIHH")
_STATUS_WORN = struct.Struct("<HBIIB")
_SPIKE = struct.Struct("<HHH")
_FAULTS = ("front end", "settings", "card", "battery low", "little room on the card", "restarting")
_CARD_STATES = ("unknown", "ready", "missing", "full", "not FAT16 or FAT32", "failing")
_REFERENCE_IS_LOOSE = {1: False, 2: True}
_HEADER_WORD = re.compile(r"[!-~]{1,32}")
_MARKS = {1: "button", 2: "battery low"}


@dataclass(slots=True)
class Samples:
    """Consecutive conversions from `index` on. Bit n of `lead_off` is set if channel n was loose during any."""

    session: int
    index: int
    lead_off: int
    raw: bytes

    @property
    def count(self) -> int:
        return len(self.raw) // _SAMPLE_BYTES

    @property
    def codes(self) -> NDArray[np.int32]:
        """Channels x samples; multiply by `Config.step_uv` for microvolts."""
        return unpack_int24(self.raw).reshape(-1, CHANNEL_COUNT).T


@dataclass(frozen=True)
class Config:
    """What is needed to read a session's samples. `start` is the recorder's clock at index 0, or None if unknown.

    That clock is set to local time, and does not change for daylight saving.
    """

    session: int
    index: int
    rate_hz: int
    full_scale_uv: int
    labels: tuple[str, ...]
    start: datetime | None
    board: str
    settings: dict[str, object]

    @property
    def step_uv(self) -> float:
        return self.full_scale_uv / (1 << 23)

    @property
    def subject(self) -> str | None:
        """The code that `pocketeeg start` was given, if that began the study."""
        subject = self.settings.get("subject")
        return subject if isinstance(subject, str) and _HEADER_WORD.fullmatch(subject) else None

    def time_at(self, index: int) -> datetime | None:
        return self.start and self.start + timedelta(seconds=index / self.rate_hz)


@dataclass(frozen=True)
class Status:
    """`index` conversions have been made, the last of them `elapsed_s` after the first by the board's crystal.

    `battery_v` is None with no battery. `card` is "ready", "unknown" until it is first used, or what is wrong with it.
    `reference_loose` says whether that electrode has been loose in the last 2 s, and is None if it is not sensed. While
    it is loose, every bit of `lead_off` is set.
    """

    session: int
    index: int
    recording: bool
    faults: tuple[str, ...]
    elapsed_s: float
    missed: int
    overruns: int
    corrupt: int
    spikes: int
    spikes_last_minute: int
    lead_off: int
    battery_v: float | None = None
    card: str = "unknown"
    card_minutes_left: int = 0
    card_frames_lost: int = 0
    reference_loose: bool | None = None


@dataclass(frozen=True)
class Spike:
    """A flag from the detector. `index` is the peak; `channels` count from 0."""

    session: int
    index: int
    channels: tuple[int, ...]
    score: float
    width_samples: int


@dataclass(frozen=True)
class Mark:
    """Something that happened at the device: "button" or "battery low"."""

    session: int
    index: int
    cause: str


Message = Samples | Config | Status | Spike | Mark


def parse(frame: Frame) -> Message | None:
    """None for a kind that we do not know, or a payload that does not fit its kind."""
    kind, session, index, payload = frame
    try:
        if kind == Kind.SAMPLES and len(payload) > 2 and len(payload) % _SAMPLE_BYTES == 2:
            return Samples(session, index, payload[0] | payload[1] << 8, payload[2:])
        if kind == Kind.STATUS:
            return _parse_status(frame)
        if kind == Kind.MARK:
            return Mark(session, index, _MARKS[int.from_bytes(payload[:1])])
        if kind == Kind.SPIKE:
            mask, score, width = _SPIKE.unpack_from(payload)
            return Spike(session, index, set_bits(mask), score / 16, width)
        if kind == Kind.CONFIG:
            return _parse_config(frame)
    except (struct.error, ValueError, KeyError, TypeError, AttributeError, OverflowError):
        pass
    return None


def number_in(config: Config, name: str) -> int:
    """One of CONFIG's whole numbers, such as `study` or `pauses`; 0 if the recorder gave none."""
    value = config.settings.get(name)
    return value if isinstance(value, int) else 0


def pack_other_time(other_time: OtherTime) -> bytes:
    begins, ends = ((moment - EPOCH) // _QUARTER_HOUR for moment in other_time[:2])
    shift = other_time.shift // _QUARTER_HOUR
    return begins.to_bytes(3, "little") + ends.to_bytes(3, "little") + shift.to_bytes(1, "little", signed=True)


def other_time_of(config: Config) -> OtherTime | None:
    """None unless it makes sense: the clock chip may hold anything there if older firmware set it."""
    try:
        data = bytes.fromhex(str(config.settings["other_time"]))
        begins, ends = (EPOCH + int.from_bytes(data[at : at + 3], "little") * _QUARTER_HOUR for at in (0, 3))
        (shift,) = struct.unpack("b", data[6:])
    except (KeyError, ValueError, struct.error):
        return None
    is_sensible = abs(shift) in (2, 4, 8) and timedelta() < ends - begins < timedelta(days=400)
    return OtherTime(begins, ends, shift * _QUARTER_HOUR) if is_sensible else None


def set_bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _parse_status(frame: Frame) -> Status:
    recording, faults, seconds, microseconds, *counts = _STATUS.unpack_from(frame.payload)
    names = tuple(_FAULTS[bit] for bit in set_bits(faults) if bit < len(_FAULTS))
    rest = frame.payload[_STATUS.size :].ljust(_STATUS_WORN.size, b"\0")
    battery_mv, card, *card_counts, reference = _STATUS_WORN.unpack_from(rest)
    card_state = _CARD_STATES[card if card < len(_CARD_STATES) else 0]
    fields: list[Any] = [
        *counts,
        battery_mv / 1000 or None,
        card_state,
        *card_counts,
        _REFERENCE_IS_LOOSE.get(reference),
    ]
    return Status(frame.session, frame.sample_index, bool(recording), names, seconds + microseconds / 1e6, *fields)


def _parse_config(frame: Frame) -> Config | None:
    fields = json.loads(frame.payload)
    rate_hz, full_scale_uv = int(fields.pop("rate_hz")), int(fields.pop("full_scale_uv"))
    labels, start_ms = tuple(map(str, fields.pop("labels"))), fields.pop("start_ms")
    if rate_hz <= 0 or full_scale_uv <= 0 or len(labels) != CHANNEL_COUNT:
        return None
    start = None if start_ms is None else EPOCH + timedelta(milliseconds=start_ms)
    return Config(
        frame.session, frame.sample_index, rate_hz, full_scale_uv, labels, start, str(fields.pop("board")), fields
    )

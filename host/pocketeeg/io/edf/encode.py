"""From any recording to integers: one pass for each channel's range, and a second to write."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import MICROVOLTS, Recording
from pocketeeg.io.edf.copy import records_and_padding
from pocketeeg.io.edf.plan import CHUNK_VALUES, Group, Plan
from pocketeeg.io.edf.reader import RATE_TOLERANCE
from pocketeeg.io.notices import listed, warn
from pocketeeg.io.prepared import Prepared

_FIELD_CHARS = 8
_HEADROOM = 0.001  # of the range, so that the highest peak is not taken for a rail
_RECORD_VALUES = 1 << 20


class _Scale(NamedTuple):
    low: str
    high: str
    low_code: int
    high_code: int
    exact: bool = False

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / (self.high_code - self.low_code)


def plan_encoding(
    path: Path, recording: Recording, sample_bytes: int, high_pass_hz: float, progress: Callable[[float], None]
) -> Plan:
    """`path` names the source in warnings."""
    labels, rate_hz = recording.channels, recording.rate_hz
    survey = Prepared(recording, high_pass_hz)
    lows, highs, whole = np.full(len(labels), np.inf), np.full(len(labels), -np.inf), np.ones(len(labels), bool)
    chunk = CHUNK_VALUES // len(labels)
    for start in range(0, recording.sample_count, chunk):
        data = survey.next(min(chunk, recording.sample_count - start))
        lows, highs = np.minimum(lows, data.min(axis=1)), np.maximum(highs, data.max(axis=1))
        whole[whole] = (data[whole] == np.rint(data[whole])).all(axis=1)
        progress(start / recording.sample_count)
    limits = recording.limits_uv
    rails = [limits[row] if limits and not filtered else None for row, filtered in enumerate(survey.filtered)]
    scales = [_scale(*channel, sample_bytes) for channel in zip(labels, lows, highs, whole, rails, strict=True)]
    units = recording.units or [MICROVOLTS] * len(labels)
    _warn_of_losses(path, survey, scales, list(units), sample_bytes)
    per_record, record_s = record_shape(rate_hz, len(labels))
    if (drift := abs(per_record / float(record_s) / rate_hz - 1)) > RATE_TOLERANCE:
        warn(path, f"the header can state the rate only to within {drift:.1g} of itself")
    record_count, padding = records_and_padding(recording.sample_count, per_record, rate_hz)
    signals = [
        {
            "label": label,
            "unit": unit,
            "physical minimum": scale.low,
            "physical maximum": scale.high,
            "digital minimum": str(scale.low_code),
            "digital maximum": str(scale.high_code),
            "prefilter": f"HP:{high_pass_hz:g}Hz" if filtered else "",
            "samples per record": str(per_record),
        }
        for label, unit, scale, filtered in zip(labels, units, scales, survey.filtered, strict=True)
    ]
    table = np.array([(float(scale.low), scale.step, scale.low_code, scale.high_code) for scale in scales])
    low, step, low_code, high_code = table.T[:, :, np.newaxis]
    stream = Prepared(recording, high_pass_hz)

    def codes(start: int, stop: int) -> NDArray[np.int32]:
        values = np.rint((stream.next(stop - start) - low) / step) + low_code
        return np.asarray(np.clip(values, low_code, high_code), np.int32)

    return Plan(
        signals,
        [Group(list(range(len(labels))), per_record, codes)],
        sample_bytes,
        record_s,
        record_count,
        rate_hz,
        recording.start,
        [*recording.annotations, *survey.missing_notes(), *padding],
        recording.details.get("patient", ""),
        recording.details.get("recording", ""),
        [role.kind for role in recording.roles],
    )


def record_shape(rate_hz: float, channel_count: int) -> tuple[int, str]:
    """Samples a record, and its duration: the nearest to a second whose eight characters give the rate."""
    most = min(max(round(10 * rate_hz), 100), _RECORD_VALUES // channel_count)
    counts = np.arange(1, most + 1)
    durations_s = counts / rate_hz
    scales = 10.0 ** (_FIELD_CHARS - 2 - np.floor(np.log10(np.maximum(durations_s, 1))))
    rounded_s = np.round(durations_s * scales) / scales
    errors = np.maximum(np.abs(rounded_s / durations_s - 1), RATE_TOLERANCE / 2)
    best = np.lexsort((np.abs(np.log(durations_s)), errors))[0]
    return int(counts[best]), np.format_float_positional(rounded_s[best], trim="-")


def _scale(
    label: str, low: float, high: float, whole: bool, rails: tuple[float, float] | None, sample_bytes: int
) -> _Scale:
    top = 1 << (8 * sample_bytes - 1)
    if not -9_900_000 < low <= high < 99_000_000:
        raise PocketEEGError(
            f"{label!r} spans {low:g} to {high:g}, more than a header can state. "
            "Check its unit, --exclude it, or convert to CSV."
        )
    if rails and rails[0] == rails[1]:  # a header's mistake, which must not be passed on
        rails = None
    bottom, ceiling = low - _HEADROOM * (high - low), high + _HEADROOM * (high - low)
    at_low, at_high = (
        bool(rails and math.isclose(end, rails[side], rel_tol=2e-7)) for side, end in enumerate((low, high))
    )
    if whole and high - low + 2 < 2 * top and not (at_low or at_high):  # a step of 1 loses nothing
        first, last = int(low) - 1, int(high) + 1
        shift = 0 if -top <= first and last < top else first + top
        return _Scale(str(first), str(last), first - shift, last - shift, exact=True)
    if low == high:
        bottom, ceiling = low - 1, high + 1
    if rails:  # a railed stretch must still lie at the limit
        bottom, ceiling = rails[0] if at_low else bottom, rails[1] if at_high else ceiling
    return _Scale(_field(bottom, ROUND_FLOOR), _field(ceiling, ROUND_CEILING), -top, top - 1)


def _field(value: float, rounding: str) -> str:
    texts = (f"{Decimal(value).quantize(Decimal(10) ** -digits, rounding):f}" for digits in range(6, -1, -1))
    return next((text for text in texts if len(text) <= _FIELD_CHARS), "-9999999" if value < 0 else "99999999")


def _warn_of_losses(path: Path, survey: Prepared, scales: list[_Scale], units: list[str], sample_bytes: int) -> None:
    labels = survey.recording.channels
    if survey.filtered.any():
        warn(path, f"a {survey.high_pass_hz:g} Hz high-pass removes offsets and slow drift, and hides railed inputs")
    if survey.missing:
        names = listed([labels[channel] for channel in survey.missing])
        warn(path, f"missing values repeat the one before, and are annotated BAD_missing, in {names}")
    for unit in dict.fromkeys(units):
        rounded = [
            (scale.step, label)
            for scale, label, its in zip(scales, labels, units, strict=True)
            if its == unit and not scale.exact
        ]
        if rounded:
            step, label = max(rounded)
            advice = ". BDF is 256 times finer" if sample_bytes == 2 and unit == MICROVOLTS else ""
            warn(
                path, f"values are rounded to steps of up to {f'{step:.3g} {unit}'.strip()} ({listed([label])}){advice}"
            )

"""A recorder's self-test. docs/front-ends.md gives the methods and their limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pocketeeg.core.recording import FloatArray
from pocketeeg.device import impedances, readiness
from pocketeeg.device.device import Device
from pocketeeg.device.impedances import SERIES_KOHM
from pocketeeg.device.link import DeviceError, LinkLost
from pocketeeg.device.study import checked_seconds, refuse_if_recording
from pocketeeg.device.trials import RATE_HZ, sample_trial
from pocketeeg.device.verdicts import Verdict, by_channel

__all__ = ["DEFAULT_HOURS", "SERIES_KOHM", "CheckReport", "CheckRow", "check"]

DEFAULT_HOURS = 12.0

_ID_MASK, _ADS1299_ID = 0x1F, 0x1E
_TEST_UV, _TEST_UV_TOLERANCE = 1875.0, 0.05
_TEST_HZ, _TEST_HZ_TOLERANCE = RATE_HZ / 256, 0.03
_NOISE_UV_RMS = (0.05, 0.5)  # the datasheet's typical figure is 0.14; no live channel is far quieter


@dataclass(frozen=True)
class CheckRow:
    name: str
    result: Literal["pass", "fail", "skipped"]
    detail: str


@dataclass(frozen=True)
class CheckReport:
    """Prints as a table. `impedances_kohm` is by channel, infinite for a loose lead, and empty if not measured."""

    board: str
    rows: tuple[CheckRow, ...]
    impedances_kohm: tuple[float, ...]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[str]:
        """The names of the rows that failed."""
        return [row.name for row in self.rows if row.result == "fail"]

    @property
    def simulated(self) -> bool:
        return self.board.startswith("simulator")

    def __str__(self) -> str:
        title = f"{'Simulated device' if self.simulated else 'Device'}: {self.board}"
        return "\n".join([title, *(f"{row.name:<14} {row.result:<8} {row.detail}" for row in self.rows)])


def check(
    device: Device | str | None = None, *, zero_kohm: Sequence[float] | None = None, hours: float = DEFAULT_HOURS
) -> CheckReport:
    """Test an idle recorder, given as a Device or a port (default: the one on USB).

    `zero_kohm` is the `impedances_kohm` of an uncalibrated check with all leads joined. It takes out the error of
    each channel's test current. `hours` is the length of the recording that the card and the cell must allow.

    The settings stay as they are, unless the card's settings file has changed. A clock that is unset is set.
    """
    zero = impedances.checked_zero(zero_kohm)
    checked_seconds(hours)
    if not isinstance(device, Device):
        with Device(device) as opened:
            return check(opened, zero_kohm=zero_kohm, hours=hours)
    refuse_if_recording(device)
    return run_checks(device, hours, zero, calibrated=zero_kohm is not None)


def run_checks(device: Device, hours: float, zero_kohm: FloatArray | None, calibrated: bool = False) -> CheckReport:
    """With no `zero_kohm`, the rows of the electrodes are left out."""
    card = _row("card", lambda: readiness.judge_card(device, hours))  # first, as it reads the card's settings
    identity = device.identify()
    labels = identity["settings"]["labels"]
    impedances_kohm: list[float] = []

    def electrodes(zero: FloatArray) -> Verdict:
        impedances_kohm.extend(impedances.measure_kohm(device, zero).tolist())
        return impedances.judge_electrodes(np.array(impedances_kohm), labels, calibrated)

    def converter_row(name: str, test: Callable[[], Verdict]) -> CheckRow:
        if identity["settings"]["front_end"] == "mux":
            return CheckRow(name, "skipped", "needs the ADS1299 front end; this one is mux")
        return _row(name, test)

    rows = [
        converter_row("chip IDs", lambda: _chip_ids(device)),
        converter_row("test signal", lambda: _test_signal(device, labels)),
        converter_row("shorted noise", lambda: _shorted_noise(device, labels)),
        card,
        _row("battery", lambda: readiness.judge_cell(device.status().battery_v, hours)),
    ]
    if zero_kohm is not None:
        rows.append(converter_row("impedances", lambda: electrodes(zero_kohm)))
        rows.append(converter_row("reference", lambda: impedances.judge_reference(device)))
    rows.append(_row("clock", lambda: readiness.judge_clock(device)))
    rows.append(_row("settings", lambda: readiness.judge_settings(device)))
    return CheckReport(identity["board"], tuple(rows), tuple(impedances_kohm))


def _row(name: str, test: Callable[[], Verdict]) -> CheckRow:
    try:
        good, detail = test()
    except LinkLost:
        raise
    except DeviceError as error:
        good, detail = False, str(error)
    return CheckRow(name, "skipped" if good is None else "pass" if good else "fail", detail)


def _chip_ids(device: Device) -> Verdict:
    ids = device.probe()
    good = bool(ids) and all(found & _ID_MASK == _ADS1299_ID for found in ids.values())
    detail = ", ".join(f"{name} 0x{found:02X}" for name, found in sorted(ids.items()))
    return good, detail if good else f"{detail}; an ADS1299 gives 0x3E. Check power, clock and wiring."


def _test_signal(device: Device, labels: Sequence[str]) -> Verdict:
    data_uv, _, rate_hz = sample_trial(device, input="test")
    low_uv, high_uv = np.percentile(data_uv, [20, 80], axis=1)
    size_uv = (high_uv - low_uv) / 2
    edges = [np.flatnonzero(np.diff(row > middle)) for row, middle in zip(data_uv, low_uv + size_uv, strict=True)]
    hz = np.array([rate_hz / 2 / np.diff(at).mean() if len(at) > 1 else 0.0 for at in edges])
    good = (np.abs(size_uv / _TEST_UV - 1) <= _TEST_UV_TOLERANCE) & (np.abs(hz / _TEST_HZ - 1) <= _TEST_HZ_TOLERANCE)
    detail = f"{_span(size_uv, 0)} µV at {_span(hz, 3)} Hz"
    return by_channel(good, labels, detail, f"should be {_TEST_UV:g} µV at {_TEST_HZ:.3f} Hz")


def _shorted_noise(device: Device, labels: Sequence[str]) -> Verdict:
    rms_uv = sample_trial(device, input="shorted")[0].std(axis=1)
    lowest, highest = _NOISE_UV_RMS
    good = (lowest <= rms_uv) & (rms_uv <= highest)
    return by_channel(good, labels, f"{_span(rms_uv, 2)} µV RMS", f"should be {lowest} to {highest}")


def _span(values: FloatArray, decimals: int) -> str:
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f}" for value in (values.min(), values.max())))

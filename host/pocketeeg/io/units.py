"""Units of voltage, as files spell them."""

from collections.abc import Sequence
from pathlib import Path

from pocketeeg.core.recording import MICROVOLTS
from pocketeeg.core.roles import EEG, Role
from pocketeeg.core.signal_names import is_other_unit
from pocketeeg.io.notices import warn

_MICROVOLTS_PER_UNIT = {
    "v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "nv": 1e-3,
    "uv": 1.0, "\u03bcv": 1.0, "muv": 1.0, "microv": 1.0, "microvolt": 1.0,
    "\x83\xeav": 1.0,  # Shift JIS, read as Latin-1
}  # fmt: skip


def microvolts_per(unit: str) -> float | None:
    """None for what is no voltage. Case folding turns the micro sign into the Greek letter."""
    return _MICROVOLTS_PER_UNIT.get(unit.casefold().removesuffix("s"))


def to_microvolts(path: Path, roles: Sequence[Role], units: Sequence[str]) -> tuple[list[float], list[str]]:
    """Each channel's factor, and its unit after that. EEG in an unknown unit is taken as microvolts."""
    factors = [microvolts_per(unit) for unit in units]
    eeg = {index for index, role in enumerate(roles) if role.kind == EEG and not is_other_unit(units[index])}
    if unknown := sorted({units[index] for index in eeg if factors[index] is None}):
        cause = "no unit is stated" if unknown == [""] else f"unknown unit {', '.join(map(repr, unknown))}"
        warn(path, f"{cause}: those values are taken as microvolts")
    after = [MICROVOLTS if factors[index] or index in eeg else unit for index, unit in enumerate(units)]
    return [factor or 1.0 for factor in factors], after

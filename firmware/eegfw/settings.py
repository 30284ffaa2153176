"""The recorder's settings, their defaults and their limits."""

from eegfw.ads1299 import GAINS, INPUTS, check_lead_off
from eegfw.errors import DeviceError
from eegfw.json_text import read_object

_CHOICES: "dict[str, tuple[object, ...]]" = {
    "autostart": (False, True),
    "file_minutes": (1, 10, 60),
    "front_end": ("ads1299", "mux"),
    "gain": GAINS,
    "input": tuple(INPUTS),
    "mains_hz": (50, 60),
    "sensitivity": (1, 2, 3, 4, 5, 6, 7, 8, 9),
}
_MUX_GAINS = (100, 10_000)  # above, a whole number of microvolts no longer gives the range within 0.3%


class Settings:
    def __init__(self) -> None:
        self.labels = "Fp1 Fp2 F7 F3 F4 F8 T3 C3 C4 T4 T5 P3 P4 T6 O1 O2".split()  # noqa: SIM905
        self.autostart = False
        self.file_minutes = 60
        self.front_end = "ads1299"
        self.gain = 24
        self.input = "electrodes"
        self.lead_off_na = 6
        self.mains_hz = 50
        self.mux_gain = 1000
        self.sensitivity = 5

    def as_dict(self) -> "dict[str, object]":
        return dict(self.__dict__)

    def ecg_mask(self) -> int:
        """Of the channels whose label says ECG or EKG; bit 0 is channel 1."""
        names = enumerate(label.upper() for label in self.labels)
        return sum(1 << channel for channel, name in names if "ECG" in name or "EKG" in name)

    def update(self, text: bytes) -> None:
        """Apply a JSON object: all of it or, raising DeviceError, none of it."""
        changes = {name: _as_meant(name, value) for name, value in read_object(text).items()}
        for name, value in changes.items():
            _check(name, value)
        for name, value in changes.items():
            setattr(self, name, value)

    def copy(self) -> "Settings":
        twin = Settings()
        for name, value in self.as_dict().items():
            setattr(twin, name, value)
        return twin


def _as_meant(name: str, value: object) -> object:
    """People write 60.0 or "60" for 60, and "true" for true."""
    if name == "autostart" and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if isinstance(value, float) or (isinstance(value, str) and value[:1].isdigit()):
        try:
            if float(value) == int(float(value)):
                return int(float(value))
        except (ValueError, OverflowError):
            pass
    return value


def _check(name: str, value: object) -> None:
    if name == "labels":
        if not (isinstance(value, list) and len(value) == 16 and all(map(_is_label, value)) and len(set(value)) == 16):
            raise DeviceError('labels must be 16 different names of 1 to 16 ASCII characters, without , \\ or "')
    elif name == "lead_off_na":
        check_lead_off(value)
    elif name == "mux_gain":
        if type(value) is not int or not _MUX_GAINS[0] <= value <= _MUX_GAINS[1]:
            raise DeviceError(f"mux_gain must be a whole number from {_MUX_GAINS[0]} to {_MUX_GAINS[1]}")
    elif name not in _CHOICES:
        raise DeviceError(f"there is no setting {name[:40]}")
    elif type(value) is not type(_CHOICES[name][0]) or value not in _CHOICES[name]:
        raise DeviceError(f"{name} is {repr(value)[:40]}; it must be one of {_CHOICES[name]}")


def _is_label(label: object) -> bool:
    if not isinstance(label, str) or label != label.strip():
        return False
    return 0 < len(label) <= 16 and all(" " <= char <= "~" and char not in ',\\"' for char in label)

"""Where the firmware's source is: inside an installed package, or beside `host/` in a checkout."""

from pathlib import Path

_PACKAGE_DIR = Path(__file__).resolve().parents[1]
FIRMWARE_DIR = (
    _PACKAGE_DIR / "_firmware" if (_PACKAGE_DIR / "_firmware").is_dir() else _PACKAGE_DIR.parents[1] / "firmware"
)

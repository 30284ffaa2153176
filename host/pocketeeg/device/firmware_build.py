"""Compiles the firmware for a board."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR

_OLDEST = (1, 25)
_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp"}  # by MicroPython's number for them
_RISC_V = 11
_MPY_FORMAT = (6, 3)  # what our mpy-cross writes


class Target(NamedTuple):
    """What a board says of itself: sys.platform, and the version and _mpy of sys.implementation."""

    platform: str
    version: tuple[int, int]
    mpy: int


def architecture_of(target: Target) -> str:
    number, version = target.mpy >> 10 & 0xF, ".".join(map(str, target.version))
    if target.platform != "rp2":
        raise PocketEEGError(f"this board is of the kind {target.platform!r}. The firmware needs a Pico or a Pico 2.")
    if target.version < _OLDEST:
        raise PocketEEGError(f"the board runs MicroPython {version}. Install 1.25 or later from micropython.org.")
    if number not in _ARCHITECTURES:
        build = "the RISC-V build" if number == _RISC_V else "an unknown build"
        raise PocketEEGError(f"the board runs {build} of MicroPython. Install the ARM build from micropython.org.")
    if (target.mpy & 0xFF, target.mpy >> 8 & 3) != _MPY_FORMAT:
        raise PocketEEGError(f"MicroPython {version} needs a newer .mpy format. Update pocketeeg, or install 1.25.")
    return _ARCHITECTURES[number]


def compile_package(architecture: str) -> dict[str, bytes]:
    """Each module of eegfw, by its path on the board."""
    try:
        import mpy_cross  # type: ignore[import-untyped]
    except ImportError:
        raise PocketEEGError(
            "flash needs mpy-cross, which is not made for Windows on ARM. There, use an x64 Python; "
            "elsewhere, pip install 'mpy-cross==1.25.*'."
        ) from None
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "module.mpy")
        for path in sorted((FIRMWARE_DIR / "eegfw").glob("[!.]*.py")):
            name = f"eegfw/{path.name}"
            arguments = f"-march={architecture}", "-s", name, "-o", str(output), str(path)
            compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
            _, complaint = compiler.communicate()
            if compiler.returncode:
                raise PocketEEGError(f"{path} does not compile: {' '.join(complaint.split()[-20:])}")
            files[f"eegfw/{path.stem}.mpy"] = output.read_bytes()
    return files

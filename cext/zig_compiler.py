"""Builds the extension with Zig's clang, which comes from PyPI. Windows needs it: MSVC has no vector types."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from setuptools import Extension
from setuptools.command.build_ext import build_ext

TARGET_VARIABLE = "POCKETEEG_ZIG_TARGET"  # asks for this compiler on another system
ZIG_CC = [sys.executable, "-m", "ziglang", "cc"]
_WINDOWS_TARGETS = {"win-amd64": "x86_64-windows-gnu", "win-arm64": "aarch64-windows-gnu"}


def library_command(target: str, sources: Iterable[object], include_dirs: Iterable[object], out: object) -> list[str]:
    """A named target also keeps Zig from tuning the code to the machine that builds it."""
    flags = ["-target", target, "-shared", "-O3", "-s", *(f"-I{folder}" for folder in include_dirs)]
    if "windows" in target:
        flags.append("-DMS_WIN64=")  # which pyconfig.h works out only under MSVC
    return [*ZIG_CC, *flags, *map(str, sources), "-o", str(out)]


class BuildWithZig(build_ext):
    """Without Zig, setuptools' own compiler builds the extension, which with MSVC gives the slower scalar kernels."""

    def build_extension(self, ext: Extension) -> None:
        target = os.environ.get(TARGET_VARIABLE) or _WINDOWS_TARGETS.get(sysconfig.get_platform())
        if not (target and importlib.util.find_spec("ziglang")):
            super().build_extension(ext)
            return
        out = Path(self.get_ext_fullpath(ext.name))
        out.parent.mkdir(parents=True, exist_ok=True)
        command = library_command(target, ext.sources, [*ext.include_dirs, *self.include_dirs], out)
        if "windows" in target:
            command.append(str(Path(sys.base_exec_prefix, "libs", "python3.lib")))
        subprocess.run(command, check=True)
        for stray in out.parent.glob("*.lib"):  # the linker's import library, of no use in a wheel
            stray.unlink()

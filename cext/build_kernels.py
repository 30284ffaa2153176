"""Builds every C file here into one extension. To add a kernel, add its file and declare it in kernels.h."""

import os
import sys
from pathlib import Path

from cffi import FFI

# setuptools runs this from the project's root, and wants paths relative to it.
FOLDER = Path("cext")
HEADER = FOLDER / "kernels.h"
IS_MSVC = sys.platform == "win32"  # if setuptools compiles at all: see zig_compiler.py
IS_SANITIZED = "-fsanitize" in os.environ.get("CFLAGS", "")

ffi = FFI()
ffi.cdef("\n".join(line for line in HEADER.read_text().splitlines() if not line.startswith("#")))
ffi.set_source(
    "pocketeeg.analysis._native",
    f'#include "{HEADER.name}"',
    sources=sorted(path.as_posix() for path in FOLDER.glob("*.c")),
    depends=sorted(path.as_posix() for path in FOLDER.iterdir() if path.suffix in (".h", ".inc")),
    include_dirs=[FOLDER.as_posix()],
    libraries=[] if IS_MSVC else ["m"],
    extra_compile_args=["/std:c11"] if IS_MSVC else [] if IS_SANITIZED else ["-O3"],  # MSVC takes `restrict` only so
)

"""Other builds of the C kernels: for ARM, without vectors, and under AddressSanitizer and UBSan."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, system_tool

FLAGS = "-O1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-wrapv -fno-omit-frame-pointer"
TESTS = [
    "tests/analysis/engine/test_kernels.py",
    *(f"tests/analysis/methods/test_{name}.py" for name in ("stability", "stlmax", "segment_kernel")),
    "tests/analysis/detectors/test_spikes.py",
    *("-k", "not (test_spikes or real_eeg) or worst or bad_channel or bipolar or day"),
    # Their time goes to Python, and quicker tests take the same paths through C.
    "--deselect=tests/analysis/methods/test_stlmax.py::test_lorenz",
    "--deselect=tests/analysis/methods/test_segment_kernel.py::test_coloured_noise",
]


@pytest.mark.parametrize("compiler", ["aarch64-linux-gnu-gcc", "gcc -DSCALAR_ONLY -pedantic-errors -Werror=vla"])
def test_the_kernels_compile_for_arm_and_as_plain_c99(tmp_path, compiler):
    name, *flags = compiler.split()
    sources = sorted((ROOT / "cext").glob("*.c"))
    command = [system_tool(name), *flags, "-std=c99", "-O1", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run([*command, *sources, "-Wl,--no-undefined", "-lm", "-o", tmp_path / "kernels.so"], check=True)


@pytest.mark.parametrize("build", ["", "-DSCALAR_ONLY"], ids=["vectors", "scalars, as for MSVC"])
def test_the_kernels_are_clean(tmp_path, build):
    gcc = system_tool("gcc")
    for name in ("host", "cext", "firmware"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    setup = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    flags = {"CC": gcc, "CFLAGS": f"{FLAGS} {build}"}
    subprocess.run(setup, cwd=tmp_path, env=os.environ | flags, check=True, capture_output=True)
    (library,) = tmp_path.glob("host/**/*.so")
    assert b"__ubsan_handle_mul_overflow" in library.read_bytes()

    runtimes = [
        subprocess.check_output([gcc, f"-print-file-name={name}"], text=True)
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    environment = os.environ | {
        "LD_PRELOAD": " ".join(path.strip() for path in runtimes),
        "ASAN_OPTIONS": "detect_leaks=0",  # CPython itself does not free everything
        "PYTHONPATH": str(tmp_path / "host"),
    }
    script = f"import pocketeeg, pytest; assert {str(tmp_path)!r} in pocketeeg.__file__; exit(pytest.main())"
    command = [sys.executable, "-c", script, "-q", "-s", "-p", "no:cacheprovider", *TESTS]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr

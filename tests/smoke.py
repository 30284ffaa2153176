"""Builds and audits the Linux wheel, and uses it with no compiler and the oldest packages declared: make smoke"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.support import ROOT, copy_of_project

TOOLS = Path(sys.executable).parent


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def audited_wheel(folder):
    run(
        sys.executable,
        "-m",
        "build",
        "--no-isolation",
        "--wheel",
        "--outdir",
        folder,
        copy_of_project(folder / "source"),
    )
    (built,) = folder.glob("*.whl")
    with_patchelf = os.environ | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
    run(TOOLS / "auditwheel", "repair", "--wheel-dir", folder / "audited", built, env=with_patchelf)
    (wheel,) = (folder / "audited").iterdir()
    assert "-cp311-abi3-" in wheel.name
    assert "manylinux" in wheel.name
    run(TOOLS / "abi3audit", "--strict", wheel)
    return wheel


def oldest_versions():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [re.sub(r">=([\d.]+)", r"==\1", requirement) for requirement in requirements]


def use(wheel, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    commands = folder / "venv" / "bin"
    bare = {"cwd": folder, "env": os.environ | {"PATH": str(commands), "PYTHONPATH": ""}}
    assert not any(shutil.which(compiler, path=commands) for compiler in ("cc", "gcc", "clang"))
    run(commands / "pip", "install", "--no-compile", wheel, *oldest_versions(), **bare)
    pocketeeg = commands / "pocketeeg"
    assert "120 s, 0 samples lost" in run(pocketeeg, "demo", **bare)
    assert "250 Hz" in run(pocketeeg, "info", "demo/demo.bdf", **bare)
    run(pocketeeg, "convert", "demo/demo.bdf", "--out", "demo.edf", **bare)
    run(pocketeeg, "score", "demo/demo_events.tsv", "demo/demo_events.tsv", **bare)
    assert "--seconds" in run(pocketeeg, "record", "--help", **bare)
    assert "not one of" in run(pocketeeg, "record", "--out", "a.bdf", "--gain", 3, status=2, **bare)
    assert "cannot open" in run(pocketeeg, "flash", "--port", "missing", status=1, **bare)
    run(commands / "pip", "uninstall", "--yes", "mpy-cross", **bare)
    run(pocketeeg, "analyze", "demo.edf", "--out", "results", "--only", "spikes", "--no-report", **bare)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        wheel = audited_wheel(Path(name))
        use(wheel, Path(name))
        print(f"{wheel.name} passes its audits, and works with no compiler and the oldest versions declared")

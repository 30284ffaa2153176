"""Helpers that tests in several folders use."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("POCKETEEG_DATA") or ROOT.parent / "shared" / "data")
COMMAND = [sys.executable, "-m", "pocketeeg"]
BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"


def public_data(relative):
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"needs the public EEG {relative}, in ../shared/data or in the folder that POCKETEEG_DATA names")
    return path


def system_tool(name):
    return shutil.which(name) or pytest.skip(f"needs {name} on PATH")


@contextlib.contextmanager
def in_zone(rule):
    try:
        with mock.patch.dict(os.environ, TZ=rule):
            time.tzset()
            yield
    finally:
        time.tzset()


def copy_of_project(folder):
    """The files that git would hold, committed or not."""
    listing = [system_tool("git"), "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def run_cli(*arguments, timeout=300, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options)

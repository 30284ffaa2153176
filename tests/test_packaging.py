"""Each way of installing gives a package that runs the demo, away from the checkout. smoke.py tries the wheel."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import COMMAND, copy_of_project, system_tool


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("form", ["sdist", "git"])
def test_the_installed_package_runs_the_demo(tmp_path, form):
    git, source, site = system_tool("git"), copy_of_project(tmp_path / "source"), tmp_path / "site"
    if form == "git":
        run(git, "init", "-q", cwd=source)
        run(git, "add", ".", cwd=source)
        run(git, "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "test", cwd=source)
        package = f"git+file://{source}"
    else:
        run(sys.executable, "-m", "build", "--no-isolation", f"--{form}", "--outdir", tmp_path / "dist", source)
        (package,) = (tmp_path / "dist").iterdir()
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package)
    shutil.rmtree(source)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    script = "from pocketeeg.core.firmware_files import FIRMWARE_DIR; print(FIRMWARE_DIR)"
    assert run(sys.executable, "-c", script, **outside).startswith(str(site))
    assert "120 s, 0 samples lost" in run(*COMMAND, "demo", **outside)
    assert "Synthetic EEG" in (tmp_path / "demo" / "demo_report.html").read_text()

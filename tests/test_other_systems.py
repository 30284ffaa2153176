"""What Windows and macOS do differently, imitated on Linux."""

import ctypes
import errno
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tempfile
import threading
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from unittest.mock import MagicMock

import pytest
import serial

import pocketeeg
from pocketeeg.batch import Job, cluster
from pocketeeg.cli import laptop
from pocketeeg.device import DeviceError
from pocketeeg.device.firmware_build import compile_package
from pocketeeg.sim import interpreter, routes, simulator
from tests.rig import assert_true_outside_gaps, board, read_tap, record
from tests.support import ROOT, run_cli

ZIG = runpy.run_path(str(ROOT / "cext/zig_compiler.py"))
CARD = ROOT / "tests/fixtures/card_v1"


@pytest.mark.parametrize(
    ("target", "source", "vector_instruction"),
    [
        ("x86_64-windows-gnu", "build_avx2.c", r"vfmadd\d+pd\s.*ymm"),
        ("aarch64-windows-gnu", "build_portable.c", r"fmla\s+v\d+\.2d"),
        ("aarch64-macos", "build_portable.c", r"fmla\.2d"),
    ],
)
def test_the_vector_kernels_cross_compile(tmp_path, target, source, vector_instruction):
    flags = ["-target", target, "-O1", "-g0", "-Wall", "-Wextra", "-Werror", "-Wno-unused-command-line-argument"]
    for path in sorted((ROOT / "cext").glob("*.c")):
        if path.name == source:
            subprocess.run([*ZIG["ZIG_CC"], *flags, "-S", path, "-o", tmp_path / "kernels.s"], check=True)
        else:
            subprocess.run([*ZIG["ZIG_CC"], *flags, "-O0", "-c", path, "-o", tmp_path / "other.o"], check=True)
    assert subprocess.run(["grep", "-qP", vector_instruction, tmp_path / "kernels.s"]).returncode == 0


NO_POSIX = """
import os, select, shutil, sys
shutil.disk_usage = lambda _path, usage=shutil.disk_usage("."): usage  # Windows has one of its own
del os.openpty, os.statvfs, os.ttyname, select.poll, select.POLLIN
sys.modules.update(dict.fromkeys(["tty", "termios", "fcntl"]))
exec(sys.argv[2])
"""
MAC_TERMINAL = """
import fcntl, os, struct, sys, termios
boot, _, start = sys.argv[2].partition("from board")
exec(boot)
import cpython_shim

def write(self, buffer, size):
    number = struct.unpack("I", fcntl.ioctl(self, 0x80045430, bytes(4)))[0]  # TIOCGPTN
    far_end = os.open(f"/dev/pts/{number}", os.O_RDONLY | os.O_NOCTTY)
    unread = struct.unpack("I", fcntl.ioctl(far_end, termios.FIONREAD, bytes(4)))[0]
    os.close(far_end)
    return os.write(self.fileno(), buffer[: max(0, min(size, 1022 - unread))])

cpython_shim.Stream.write = write
exec("from board" + start)
"""


def run_board_through(monkeypatch, tmp_path, prelude):
    (tmp_path / "prelude.py").write_text(prelude)
    altered = interpreter.Interpreter("CPython", [sys.executable, "-I", "-B", str(tmp_path / "prelude.py")])
    for name in ("cpython", "choose_interpreter"):
        monkeypatch.setattr(simulator, name, lambda: altered)


def test_the_simulator_needs_no_pseudo_terminal(tmp_path, monkeypatch):
    run_board_through(monkeypatch, tmp_path, NO_POSIX)
    monkeypatch.delattr(os, "openpty")
    with board(tap_path=tmp_path / "tap", card_dir=tmp_path / "card") as running:
        assert running.port.startswith("socket://127.0.0.1:")
        pocketeeg.Device(running.port).close()
        record(running.port, tmp_path / "a.bdf", 5)
    assert assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]) == []
    assert pocketeeg.read(tmp_path / "card").duration_s >= 5
    with pytest.raises(DeviceError, match="no simulator is there"):
        pocketeeg.Device(running.port)


def test_the_socket_route_can_be_chosen(monkeypatch):
    monkeypatch.setenv(routes.ROUTE_VARIABLE, "socket")
    with board() as running, pocketeeg.Device(running.port) as device:
        assert device.port.startswith("socket://")


def test_a_terminal_that_holds_1022_bytes_loses_nothing(tmp_path, monkeypatch):
    run_board_through(monkeypatch, tmp_path, MAC_TERMINAL)
    with board(tap_path=tmp_path / "tap") as running:
        record(running.port, tmp_path / "a.bdf", 12)
    assert assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]) == []


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)",), "another program"),
        (("could not open port 'COM3': FileNotFoundError(2, 'Das System kann ...', None, 2)",), "no such port"),
        (("could not open port 'COM3': OSError(22, 'The semaphore timeout ...', None, 121)",), "semaphore"),
        ((errno.EBUSY, "could not open port /dev/cu.usbmodem1: Resource busy"), "another program"),
    ],
)
def test_a_port_that_does_not_open_is_explained(monkeypatch, error, cause):
    monkeypatch.setattr(serial, "Serial", MagicMock(side_effect=serial.SerialException(*error)))
    with pytest.raises(DeviceError, match=cause):
        pocketeeg.Device("COM3")


def test_closing_the_console_stops_the_recording_and_waits_for_the_file(monkeypatch):
    windows = MagicMock()
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(laptop, "sys", MagicMock(platform="win32"))
    stop = threading.Event()
    with laptop.finished_on_close(stop):
        handler, _ = windows.kernel32.SetConsoleCtrlHandler.call_args.args
        assert (handler(0), stop.is_set()) == (0, False)  # Ctrl-C is left to Python
        closing = threading.Thread(target=handler, args=(2,))
        closing.start()
        assert stop.wait(10)
        closing.join(0.2)
        assert closing.is_alive(), "Windows would have ended the process"
    closing.join(10)
    assert not closing.is_alive()


def test_a_computer_that_cannot_be_kept_awake_is_a_warning(monkeypatch, capsys):
    monkeypatch.setenv("DISPLAY", ":0")
    for variable, warned in (("WAKEPY_FAKE_SUCCESS", False), ("WAKEPY_FORCE_FAILURE", True)):
        monkeypatch.setenv(variable, "yes")
        with laptop.kept_awake():
            assert ("kept awake" in capsys.readouterr().err) == warned


def test_reading_a_card_leaves_nothing_where_open_files_cannot_be_removed(tmp_path, monkeypatch):
    delete_on_close, real_open, real_unlink = 1 << 30, os.open, os.unlink

    def open_as_windows(path, flags, *mode, **options):
        descriptor = real_open(path, flags & ~delete_on_close, *mode, **options)
        if flags & delete_on_close:
            pending.append(Path(path))
        return descriptor

    def unlink_as_windows(path, *, dir_fd=None):
        if os.stat(path, dir_fd=dir_fd).st_ino in open_files():
            raise PermissionError(errno.EACCES, "in use by another process")
        real_unlink(path, dir_fd=dir_fd)

    def open_files():
        return {link.stat().st_ino for link in list(Path("/proc/self/fd").iterdir()) if link.exists()}

    pending = []
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "O_TEMPORARY", delete_on_close, raising=False)
    monkeypatch.setattr(os, "open", open_as_windows)
    monkeypatch.setattr(os, "unlink", unlink_as_windows)
    recording = pocketeeg.read(CARD)
    assert recording.data(0, 1).shape == (16, 250)
    assert list(tmp_path.iterdir()) == pending != []  # only what Windows itself removes, even if we are killed


def test_any_name_can_be_printed_under_a_code_page(tmp_path):
    shutil.copytree(CARD, tmp_path / "card")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp932"}, "encoding": "cp932"}
    done = run_cli("import", "card", "--out", "Łódź µ.bdf", **options)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(r"\u0141\xf3d\u017a ")


def test_without_mpy_cross_flash_names_the_way_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    with pytest.raises(pocketeeg.PocketEEGError, match="x64 Python"):
        compile_package("armv6m")


def test_a_job_from_windows_reaches_a_linux_worker_without_windows_paths():
    job = Job(Path("a.edf"), Path("out"), ("stlmax",), None, 5, False, False)
    job = replace(job, path=PureWindowsPath(r"\shared\cohort\a.edf"), out_dir=PureWindowsPath(r"\\nas\lab\out"))
    values = cluster._for_any_system(job)
    assert (values["path"], values["out_dir"]) == ("/shared/cohort/a.edf", "//nas/lab/out")
    assert b"pathlib" not in pickle.dumps(values)

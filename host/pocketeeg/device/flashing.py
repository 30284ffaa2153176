"""Puts the firmware on a board. main.py goes first and returns last, so an interrupted board starts at its prompt."""

import ast
import errno
import hashlib
import json
import re
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device.device import Device
from pocketeeg.device.firmware_build import Target, architecture_of, compile_package
from pocketeeg.device.link import DeviceError, find_port
from pocketeeg.device.raw_repl import raw_repl

_MAIN = "main.py"
_FIRST_MAIN = b"from eegfw import app\napp.run()"  # as firmware 0.1.0 had it
_CRASH = "crash.txt"
_SETTINGS = "settings.json"
_STAGING = "eegfw/staging.tmp"
_TRAILING_COMMA = re.compile(r'("(?:[^"\\]|\\.)*")|,(?=\s*[]}])')  # strings are matched to be kept
_RESET_TAKES_S = 0.5
_BACK_WITHIN_S = 12.0
_HELPERS = """
import hashlib, os, sys
os.chdir('/')
def remove(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            remove(path + '/' + name)
        os.rmdir(path)
    else:
        os.remove(path)
def digest(path):
    sha = hashlib.sha256()
    with open(path, 'rb') as file:
        while block := file.read(512):
            sha.update(block)
    return sha.digest()
def complaint_about(text):
    from eegfw.errors import DeviceError
    from eegfw.settings import Settings
    try:
        Settings().update(text)
    except DeviceError as error:
        return str(error)
"""


def flash_board(
    port: str | None = None,
    settings: Path | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Returns what the new firmware answers to `Device.identify`."""
    settings_json = None if settings is None else _read_settings(settings)
    main = (FIRMWARE_DIR / _MAIN).read_bytes()
    with raw_repl(port or find_port()) as board:
        board.exec("import sys")
        facts = board.eval("(sys.platform, sys.implementation.version[:2], getattr(sys.implementation, '_mpy', 0))")
        try:
            files = compile_package(architecture_of(Target(*facts)))
        except PocketEEGError as error:
            raise DeviceError(str(error)) from error
        _refuse_small_memory(board)
        board.exec(_HELPERS)
        if not overwrite:
            _refuse_to_replace(board, main, settings_json)
        board.exec(f"remove({_MAIN!r})\nremove({_CRASH!r})\nremove('eegfw')\nos.mkdir('eegfw')")
        total_bytes, done_bytes = sum(map(len, files.values())), 0
        for name, data in files.items():
            _put(board, name, data)
            done_bytes += len(data)
            if progress:
                progress(done_bytes / total_bytes)
        # The firmware itself judges the settings, so that there is one set of rules.
        complaint = settings_json and board.eval(f"complaint_about({settings_json!r})")
        if settings_json and not complaint:
            _put(board, _SETTINGS, settings_json)
        _put(board, _MAIN, main)
    identity = _wait_for_firmware(port)
    if complaint:
        raise DeviceError(f"{settings}: {complaint}. The firmware is installed, with the settings it had.")
    return identity


def _read_settings(path: Path) -> bytes:
    """As plain ASCII, whatever Unicode encoding the editor chose, and with no trailing comma."""
    try:
        content = path.read_bytes()
        settings = json.loads(_TRAILING_COMMA.sub(r"\1", content.decode(json.detect_encoding(content))))
    except (ValueError, RecursionError) as error:
        raise PocketEEGError(f"{path} is not JSON: {error}.") from error
    if not isinstance(settings, dict):
        raise PocketEEGError(f'{path} must hold one JSON object, such as {{"mains_hz": 60}}.')
    return json.dumps(settings).encode()


def _refuse_small_memory(board: Any) -> None:
    board.exec("import gc, os\ngc.collect()")
    shortage = runpy.run_path(str(FIRMWARE_DIR / "eegfw" / "memory.py"))["shortage"]
    if complaint := shortage(*board.eval("(os.uname().machine, gc.mem_free())")):
        raise DeviceError(complaint)


def _refuse_to_replace(board: Any, main: bytes, settings_json: bytes | None) -> None:
    names = board.eval("os.listdir()")
    replaceable = [_code_of(source) for source in (main, _FIRST_MAIN, b"")]
    if _MAIN in names and _code_of(bytes(board.fs_readfile(_MAIN))) not in replaceable:
        raise DeviceError("the board holds another program's main.py. Save it, then add --overwrite.")
    if settings_json and _SETTINGS in names and board.fs_readfile(_SETTINGS) != settings_json:
        raise DeviceError("the board holds other settings. Leave --settings out, or add --overwrite.")


def _code_of(source: bytes) -> str | None:
    """The same for sources that differ only in comments and line ends."""
    try:
        return ast.dump(ast.parse(source))
    except (SyntaxError, ValueError):
        return None


def _put(board: Any, name: str, data: bytes) -> None:
    """A file gets its name only once it has been read back whole."""
    try:
        board.fs_writefile(_STAGING, data, chunk_size=1024)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        raise DeviceError("the board's flash is full. Remove files from it, and run flash again.") from error
    if board.eval(f"digest({_STAGING!r})") != hashlib.sha256(data).digest():
        raise DeviceError(f"{name} reads back wrong from the board. Run flash again, or reinstall MicroPython.")
    board.exec(f"os.rename({_STAGING!r}, {name!r})")


def _wait_for_firmware(port: str | None) -> dict[str, Any]:
    deadline_s = time.monotonic() + _BACK_WITHIN_S
    while True:
        time.sleep(_RESET_TAKES_S)
        try:
            with Device(port) as device:
                return device.identify()
        except DeviceError as error:
            if time.monotonic() > deadline_s:
                if traceback := _traceback_from(port):
                    cause = f"it does not start. The board says:\n{traceback}"
                else:
                    cause = f"after the reset {error}"
                raise DeviceError(f"the firmware is written and verified, but {cause}") from error


def _traceback_from(port: str | None) -> str:
    """What the firmware noted when it failed or, if it did not get that far, why it cannot be imported."""
    try:
        with raw_repl(port or find_port()) as board:
            if board.fs_exists(_CRASH):
                traceback = board.fs_readfile(_CRASH)
            else:
                _, traceback = board.exec_raw("import eegfw.app")
    except DeviceError:
        return ""
    return "\n".join(bytes(traceback).decode(errors="replace").splitlines())

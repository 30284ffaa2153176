import json

import pytest

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Device, DeviceError
from pocketeeg.device.firmware_build import Target, architecture_of
from pocketeeg.device.flashing import flash_board
from tests.device.repl_peer import ReplPeer
from tests.support import run_cli

MAIN = (FIRMWARE_DIR / "main.py").read_bytes()
FIRST_MAIN = b"from eegfw import app\n\napp.run()\n"


@pytest.fixture
def flash(tmp_path):
    (tmp_path / "flash").mkdir()
    return tmp_path / "flash"


def assert_installed(flash, architecture=4):
    modules = {path.name: path.read_bytes() for path in (flash / "eegfw").iterdir()}
    assert set(modules) == {f"{path.stem}.mpy" for path in (FIRMWARE_DIR / "eegfw").glob("*.py")}
    assert {data[:2] for data in modules.values()} == {b"M\6"}
    assert modules["spike_kernels.mpy"][2] >> 2 == architecture
    assert (flash / "main.py").read_bytes() == MAIN


def test_a_stock_pico_2_with_settings_from_notepad(flash, tmp_path):
    (tmp_path / "s.json").write_text('{"mains_hz": 60}', encoding="utf-16")
    with ReplPeer(flash, ("rp2", (1, 26, 1, ""), 0x1F06)) as peer:
        done = run_cli("flash", "--port", peer.port, "--settings", tmp_path / "s.json")
    assert (done.returncode, done.stderr) == (0, "")
    assert "verified and running" in done.stdout
    assert_installed(flash, architecture=7)
    assert json.loads((flash / "settings.json").read_text()) == {"mains_hz": 60}


def test_over_our_running_firmware_unless_it_records(flash):
    (flash / "eegfw" / "old").mkdir(parents=True)
    for name, data in {"main.py": FIRST_MAIN, "eegfw/app.py": b"", "eegfw/old/x": b"", "settings.json": b"{ }"}.items():
        (flash / name).write_bytes(data)
    with ReplPeer(flash) as peer:
        with Device(peer.port) as device:
            session = device.start().session
        with pytest.raises(DeviceError, match="is recording"):
            flash_board(peer.port)
        with Device(peer.port) as device:
            assert (device.status().recording, device.stop().session) == (True, session)
        assert flash_board(peer.port)["product"] == "pocketeeg"
    assert_installed(flash)
    assert (flash / "settings.json").read_bytes() == b"{ }"


def test_the_users_files_need_overwrite_and_bad_settings_are_not_stored(flash, tmp_path):
    (tmp_path / "s.json").write_text('{"gain": 5}')
    (flash / "settings.json").write_text("{}")
    with ReplPeer(flash) as peer:
        with pytest.raises(DeviceError, match="other settings"):
            flash_board(peer.port, tmp_path / "s.json")
        (flash / "main.py").write_text("blink()")
        with pytest.raises(DeviceError, match="another program"):
            flash_board(peer.port)
        assert sorted(path.read_text() for path in flash.iterdir()) == ["blink()", "{}"]
        with pytest.raises(DeviceError, match="gain is 5"):
            flash_board(peer.port, tmp_path / "s.json", overwrite=True)
    assert_installed(flash)
    assert (flash / "settings.json").read_text() == "{}"


def test_a_power_cut_then_bad_flash_then_a_full_one_then_success(flash):
    (flash / "main.py").write_bytes(MAIN)
    for tamper, message in [
        (lambda code: None if b"eegfw/clock.mpy" in code else code, "run flash again"),
        (lambda code: code.replace(b"w(b'M", b"w(b'N"), "reads back wrong"),
        (lambda code: b"raise OSError(28)" if code.startswith(b"w(") else code, "is full"),
    ]:
        with ReplPeer(flash, tamper=tamper) as peer, pytest.raises(DeviceError, match=message):
            flash_board(peer.port)
        assert not (flash / "main.py").exists()
    with ReplPeer(flash) as peer:
        flash_board(peer.port)
    assert_installed(flash)


@pytest.mark.parametrize(
    ("board", "message"),
    [
        ({"target": ("rp2", (1, 25, 0, ""), 0x2F06)}, "RISC-V"),
        ({"heap": ("Raspberry Pi Pico W with RP2040", 190_000)}, "this Raspberry Pi Pico W with RP2040 has 190 kB"),
    ],
)
def test_a_refused_board_is_left_as_it_was(flash, board, message):
    with ReplPeer(flash, **board) as peer, pytest.raises(DeviceError, match=message):
        flash_board(peer.port)
    assert not list(flash.iterdir())


@pytest.mark.parametrize(
    ("target", "message"),
    [(("esp32", (1, 25), 0x2B06), "esp32"), (("rp2", (1, 24), 0x1306), "1.24"), (("rp2", (2, 0), 0x1007), "format")],
)
def test_other_boards_and_versions(target, message):
    with pytest.raises(PocketEEGError, match=message):
        architecture_of(Target(*target))

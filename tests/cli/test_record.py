import os
import resource
import signal
import subprocess
import termios
import time

import numpy as np
import pyedflib
import pytest

import pocketeeg
from pocketeeg.device import Device
from pocketeeg.device.recorder import Recorder
from tests.rig import Cable, assert_true_outside_gaps, board, gaps_in, read_tap, seconds_on_disk, started, wait_for
from tests.support import COMMAND, public_data, run_cli


def strict_duration_s(path):
    with pyedflib.EdfReader(str(path)) as file:
        return file.file_duration


def test_simulate_plays_a_file_from_its_start_for_each_recording(tmp_path):
    source = pocketeeg.read(path := public_data("siena/PN00-1_ictal.edf"))
    with started("simulate", path, "--speed", 0) as simulator:
        port = simulator.stdout.readline().strip()
        for name in ("a.bdf", "b.bdf"):
            result = run_cli("record", "--port", port, "--seconds", 12, "--out", tmp_path / name)
            assert (result.returncode, "12 s, 0 samples lost" in result.stdout) == (0, True)
            recording = pocketeeg.read(tmp_path / name)
            assert recording.channels == source.channels[:16]
            assert np.std(recording.data() - source.data(0, 12)[:16], axis=1).max() < 7.2  # the hum
        simulator.send_signal(signal.SIGINT)
        assert simulator.wait(30) == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_every_sample_and_stops_the_device(tmp_path, number):
    path = tmp_path / "a.bdf"
    with board(speed=5, tap_path=tmp_path / "tap") as simulator:
        with started("record", "--port", simulator.port, "--out", path) as process:
            wait_for(lambda: seconds_on_disk(path) >= 2)
            process.send_signal(number)
            assert process.wait(30) == 0
        with Device(simulator.port) as device:
            assert not device.status().recording
    true_codes = read_tap(tmp_path / "tap")[1]
    count = true_codes.shape[1]
    assert assert_true_outside_gaps(path, true_codes) == ([(count, -count % 250)] if count % 250 else [])
    assert strict_duration_s(path) == -(-count // 250)


def test_kill_loses_under_two_seconds_and_the_next_record_joins_in(tmp_path):
    with board(speed=1, tap_path=tmp_path / "tap") as simulator:
        with started("record", "--port", simulator.port, "--out", tmp_path / "a.bdf") as process:
            wait_for(lambda: (tmp_path / "tap").exists() and (tmp_path / "tap").stat().st_size > 72 * 250 * 3.9)
            converted_s = (tmp_path / "tap").stat().st_size / 72 / 250
            process.kill()
        result = run_cli("record", "--port", simulator.port, "--seconds", 1, "--out", tmp_path / "b.bdf")
    assert converted_s - pocketeeg.read(tmp_path / "a.bdf").duration_s < 2
    assert assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]) == []
    assert "already recording" in result.stdout


def test_a_full_disk_leaves_a_valid_file(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with board() as simulator:
        result = run_cli("record", "--port", simulator.port, "--out", tmp_path / "a.bdf", preexec_fn=limit_file_size)
    assert result.returncode == 1
    assert "Its first 3 s are saved" in result.stderr.splitlines()[-1]
    assert strict_duration_s(tmp_path / "a.bdf") == 3


def test_a_cable_that_stays_out_ends_a_timed_recording_with_an_error(tmp_path):
    cable, path = Cable(tmp_path), tmp_path / "a.bdf"
    with (
        board(speed=1) as simulator,
        cable.plug(simulator.port),
        started("record", "--port", cable.port, "--seconds", 3, "--out", path) as process,
    ):
        wait_for(lambda: seconds_on_disk(path) >= 1)
        cable.unplug()
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "waiting for the device" in errors, "did not come back" in errors) == (1, True, True)
    assert strict_duration_s(path) >= 1


def test_a_console_that_takes_no_output_stops_neither_the_port_nor_the_file(tmp_path):
    path, (near_end, console) = tmp_path / "a.bdf", os.openpty()
    termios.tcflow(console, termios.TCOOFF)
    with board(speed=1, wait_for_host=False) as simulator:
        command = [*COMMAND, "record", "--port", simulator.port, "--seconds", "5", "--out", path]
        with subprocess.Popen(command, stdout=console, stderr=console, env=os.environ | {"TERM": "xterm"}) as process:
            try:
                wait_for(lambda: seconds_on_disk(path) == 5)
                assert process.poll() is None, "it should still be waiting to print"
            finally:
                termios.tcflow(console, termios.TCOON)
    os.close(console)
    os.close(near_end)
    assert (process.returncode, gaps_in(path)) == (0, [])


def test_a_stuck_disk_or_listener_does_not_stop_the_port(tmp_path):
    with board(speed=1, wait_for_host=False, tap_path=tmp_path / "tap") as simulator:
        recorder, pauses_s = Recorder(simulator.port, tmp_path / "a.bdf", 6, {}), [5]
        recorder.listeners.append(lambda _message: time.sleep(pauses_s.pop()) if pauses_s else None)
        recorder.run(lambda progress: None)
    assert assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]) == []


@pytest.mark.parametrize(
    ("script", "has_card", "advice"),
    [
        ([(1, "pull_cable", None), (5, "plug_cable", None)], True, "The card has what is missing"),
        ([(1, "pull_cable", None), (5, "plug_cable", None)], False, "The card was missing"),
        ([(1, "garble_chip_b", 7)], True, "the card lacks them too"),
    ],
)
def test_gaps_are_said_and_so_is_whether_the_card_has_them(tmp_path, script, has_card, advice):
    card = tmp_path / "card" if has_card else None
    with board(speed=4, script=script, card_dir=card, wait_for_host=False, tap_path=tmp_path / "tap") as simulator:
        done = run_cli("record", "--port", simulator.port, "--seconds", 8, "--out", tmp_path / "a.bdf")
    assert advice in done.stdout
    if "has what" in advice:
        assert "0 samples lost" in run_cli("import", card, "--out", tmp_path / "card.bdf").stdout
        assert_true_outside_gaps(tmp_path / "card.bdf", read_tap(tmp_path / "tap")[1])


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("record --port missing --out new.bdf", 1, "cannot open missing: No such file"),
        ("record --port missing --out old.bdf", 1, "--overwrite"),
        ("record --port missing --out new.edf", 2, ".bdf"),
        ("record --port missing --out new.bdf --seconds inf", 2, "finite"),
        ("record --port missing --out new.bdf --gain 3", 2, "not one of"),
        ("record --port missing", 2, "--out"),
        ("simulate old.bdf", 1, "not an EDF"),
        ("demo --input none.edf", 1, "cannot read none.edf"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, status, cause):
    (tmp_path / "old.bdf").write_text("precious")
    result = run_cli(*arguments.split(), cwd=tmp_path)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, cause in line) == (status, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]

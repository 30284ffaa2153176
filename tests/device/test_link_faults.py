"""Real firmware, a real pseudo-terminal, and everything that goes wrong between them."""

import os
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
import serial

import pocketeeg
from pocketeeg.device import Config, Device, DeviceError
from pocketeeg.device.frames import Decoder, Frame, Kind
from pocketeeg.device.recorder import Recorder
from tests.rig import (
    Cable,
    assert_true_outside_gaps,
    board,
    gaps_in,
    indices_in,
    read_tap,
    read_until,
    record,
    wait_for,
)


def test_damage_in_both_directions_becomes_gaps_and_never_wrong_samples(tmp_path):
    def damage(rate, rng):
        def change(data):
            result = bytearray()
            for byte in data:
                if rng.random() > rate:
                    result.append(byte)
                else:
                    result += rng.choice([b"", bytes([byte ^ 4]), b"\r\n>>> \x03"])
            return bytes(result)

        return change

    cable = Cable(tmp_path, damage(1e-4, random.Random(1)), damage(2e-3, random.Random(2)))
    with board(speed=8, tap_path=tmp_path / "tap") as simulator, cable.plug(simulator.port):
        progress = record(cable.port, tmp_path / "a.bdf", 20)
    gaps = assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1])
    assert 0 < progress.lost_samples == sum(count for _, count in gaps) < 2000


@pytest.mark.parametrize("error_ppm", [0, 137, -24_000, 24_000])
def test_the_measured_rate_is_stored_and_a_wrong_clock_loses_nothing(tmp_path, error_ppm):
    with board(script=[(None, "clock_error_ppm", error_ppm)], tap_path=tmp_path / "tap") as simulator:
        record(simulator.port, tmp_path / "a.bdf", 20)
    assert assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]) == []
    (note,) = [note for note in pocketeeg.read(tmp_path / "a.bdf").annotations if "Measured rate" in note.text]
    assert float(re.search(r"[\d.]+", note.text)[0]) == pytest.approx(250 * (1 + error_ppm / 1e6), abs=2e-4)


def test_a_host_that_stops_reading_or_sends_ctrl_c_does_not_stop_sampling():
    with board(speed=20, wait_for_host=False) as simulator, Device(simulator.port) as device:
        device.start()
        with open(os.open(simulator.port, os.O_WRONLY | os.O_NOCTTY), "wb") as terminal:
            terminal.write(b"\x03\x03\x04\x01print(1)\r\n")
        while device.status().index < 2500:
            time.sleep(0.6)
        status = device.status()
    assert status.recording
    assert (status.missed, status.overruns, status.corrupt) == (0, 0, 0)


def test_the_device_sends_no_byte_beyond_its_credit():
    with board(speed=20, wait_for_host=False) as simulator, serial.Serial(simulator.port, timeout=1) as port:
        port.write(Frame(Kind.START, 0, 1, b"").encode())
        assert port.read(1) == b""
        port.write(Frame(Kind.CREDIT, 0, 0, (3000).to_bytes(2, "little")).encode())
        port.timeout = 2
        data = port.read(3001)
    assert 3000 - 980 <= len(data) <= 3000
    assert Decoder().feed(data)[0].kind == Kind.REPLY


def test_a_slow_host_loses_nothing_at_any_simulated_speed():
    with board() as simulator, Device(simulator.port) as device:
        device.start()
        messages = []
        for _ in range(10):
            time.sleep(0.1)
            messages += device.read()
        indices = indices_in(messages + read_until(device, 5000))
    assert indices == list(range(len(indices)))


def test_a_lost_reply_does_not_make_the_command_run_twice(tmp_path):
    decoder, dropped = Decoder(), []

    def drop_first_start_reply(data):
        frames = decoder.feed(data)
        dropped.extend(f for f in frames if not dropped and f.kind == Kind.REPLY and f.payload[0] == Kind.START)
        kept = b"".join(f.encode() for f in frames if not dropped or f is not dropped[0])
        return kept

    cable = Cable(tmp_path, drop_first_start_reply)
    with board(speed=1) as simulator, cable.plug(simulator.port), Device(cable.port) as device:
        assert device.start().session == dropped[0].session


def test_commands_and_refusals():
    with board() as simulator, Device(simulator.port) as device:
        assert device.identify()["product"] == "pocketeeg"
        for bad, cause in [
            ({"mains_hz": 60, "gain": 3}, "gain is 3"),
            ({"gain": True}, "gain is True"),
            ({"colour": 1}, "no setting colour"),
            ({"labels": ["A"] * 16}, "16 different"),
        ]:
            with pytest.raises(DeviceError, match=cause):
                device.configure(**bad)
        assert device.identify()["settings"]["mains_hz"] == 50
        with pytest.raises(DeviceError, match="another program"):
            Device(simulator.port)

        device.start()
        assert next(m for m in read_until(device, 1) if isinstance(m, Config)).start is None
        with pytest.raises(DeviceError, match="already recording"):
            device.start()
        with pytest.raises(DeviceError, match="Stop it first"):
            device.configure(gain=12)
        assert not device.stop().recording

        device.configure(gain=12)
        device.set_time(datetime(2031, 5, 6, 7, 8, 9))
        device.start()
        config = next(m for m in read_until(device, 1) if isinstance(m, Config))
    assert config.full_scale_uv == 375_000
    assert 0 < (config.start - datetime(2031, 5, 6, 7, 8, 9)).total_seconds() < 5


def test_a_pulled_cable_is_a_gap_of_the_true_length(tmp_path):
    cable = Cable(tmp_path)
    recorder = Recorder(cable.port, tmp_path / "a.bdf", None, {})
    with (
        board(speed=10, tap_path=tmp_path / "tap") as simulator,
        cable.plug(simulator.port),
        ThreadPoolExecutor() as pool,
    ):
        running = pool.submit(recorder.run, lambda progress: None)
        try:
            wait_for(lambda: recorder.progress.seconds > 2)
            cable.unplug()
            wait_for(lambda: (tmp_path / "tap").stat().st_size > 72 * 250 * (recorder.progress.seconds + 6))
            before_s = recorder.progress.seconds
            cable.plug(simulator.port)
            wait_for(lambda: recorder.progress.seconds > before_s + 10)
        finally:
            recorder.stop_requested.set()
        progress = running.result()
    gaps = assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1])
    # The frames of 20 samples that were waiting in the device's port still arrive, unless the pull tore them.
    outage_start, outage_samples = max(gaps, key=lambda gap: gap[1])
    assert round(250 * before_s) <= gaps[0][0] <= outage_start <= round(250 * before_s) + 3 * 20
    assert outage_samples > 500
    assert progress.lost_samples > 500


def test_a_device_that_lost_power_is_set_up_and_started_again(tmp_path):
    cable = Cable(tmp_path)
    recorder = Recorder(cable.port, tmp_path / "a.bdf", None, {"gain": 6})
    with ThreadPoolExecutor() as pool:
        try:
            with board(speed=1) as simulator, cable.plug(simulator.port):
                running = pool.submit(recorder.run, lambda progress: None)
                wait_for(lambda: recorder.progress.seconds > 1)
            with board(speed=1) as simulator, cable.plug(simulator.port):
                wait_for(lambda: recorder.progress.lost_samples)
                recorder.stop_requested.set()
                running.result()
        finally:
            recorder.stop_requested.set()
    assert gaps_in(tmp_path / "a.bdf")[0][0] >= 250
    assert any("restarted" in note.text for note in pocketeeg.read(tmp_path / "a.bdf").annotations)


def test_the_host_grants_seldom(tmp_path):
    decoder, credits = Decoder(), []

    def count_credits(data):
        credits.extend(frame for frame in decoder.feed(data) if frame.kind == Kind.CREDIT)
        return data

    cable = Cable(tmp_path, to_device=count_credits)
    with board(speed=4) as simulator, cable.plug(simulator.port), Device(cable.port) as device:
        device.start()
        read_until(device, 10 * 250)
    assert 10 * 3 < len(credits) < 10 * 8

import shutil

import numpy as np
import pytest

from pocketeeg import PocketEEGError
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Device, DeviceError, Samples
from pocketeeg.sim.interpreter import CHOICE_VARIABLE
from pocketeeg.sim.simulator import Simulator
from tests.rig import (
    assert_true_outside_gaps,
    board,
    codes_in,
    gaps_in,
    noise_recording,
    read_tap,
    read_until,
    real_micropython,
    record,
)


def run(tmp_path, script, seconds=10):
    with board(script=script, tap_path=tmp_path / "tap") as simulator:
        progress = record(simulator.port, tmp_path / "a.bdf", seconds)
    return assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]), progress.status


@pytest.mark.parametrize("choice", ["", "cpython"])
def test_recorded_samples_are_the_chips_codes_and_follow_the_input(tmp_path, monkeypatch, choice):
    monkeypatch.setenv(CHOICE_VARIABLE, choice)
    assert run(tmp_path, [], seconds=8)[0] == []
    added_uv = codes_in(tmp_path / "a.bdf") * 4.5e6 / 24 / 2**23 - noise_recording().data(0, 8)
    assert np.abs(added_uv.mean(axis=1)).max() > 10_000  # electrode offsets
    spectrum_uv = np.abs(np.fft.rfft(added_uv)) / 1000
    assert spectrum_uv[:, 400].min() > 1  # hum
    assert np.delete(spectrum_uv, [0, 400], axis=1).max() < 0.15  # and otherwise only noise


def test_steady_state_allocates_nothing(tmp_path):
    real_micropython()
    script = [
        (2, "lock_heap", True),
        (5, "stall_main_loop_ms", 3500),
        (20, "garble_chip_b", 3),
        (65, "lock_heap", False),
    ]
    gaps, _ = run(tmp_path, script, seconds=70)
    assert len(gaps) == 2


@pytest.mark.parametrize("off_ms", [1, 2.9, 3.5, 3.9, 4.1, 7.8, 8.2, 45, 300.5])
def test_late_interrupts_never_shift_later_samples(tmp_path, off_ms):
    gaps, status = run(tmp_path, [(1.9999, "interrupts", False), (2 + off_ms / 1000, "interrupts", True)], seconds=5)
    lost = sum(count for _, count in gaps)
    assert lost == status.missed
    assert off_ms // 4 <= lost <= (0 if off_ms < 3 else off_ms // 4 + 2)


def test_the_ring_rides_out_a_stall_of_two_seconds(tmp_path):
    assert run(tmp_path, [(1, "stall_main_loop_ms", 2000)])[0] == []


def test_an_overrun_is_counted_and_becomes_a_gap(tmp_path):
    gaps, status = run(tmp_path, [(1, "stall_main_loop_ms", 3600)])
    assert status.overruns == pytest.approx(3.6 * 250 - 540, abs=30)  # a frame or so was waiting already
    assert gaps[-1][1] == status.overruns


def test_a_bad_status_word_becomes_a_gap(tmp_path):
    gaps, status = run(tmp_path, [(1.999, "garble_chip_b", 7)])
    assert (gaps, status.corrupt) == ([(500, 7)], 7)


@pytest.mark.parametrize("chip", [0, 1])
def test_a_chip_that_loses_its_settings_is_revived_at_the_true_time(tmp_path, chip):
    with board(script=[(1.999, "brown_out_chip", chip)], tap_path=tmp_path / "tap") as simulator:
        record(simulator.port, tmp_path / "a.bdf", 8)
    ((first, count),) = gaps_in(tmp_path / "a.bdf")
    assert 500 - 30 <= first <= 500  # what came since the last reading back is in doubt, and none of the noise is kept
    times_s, codes = read_tap(tmp_path / "tap")
    assert 0 < codes[8 * chip, 500:505].std() < 100, "the model must give noise, which no other guard can see"
    resumed = np.flatnonzero((codes_in(tmp_path / "a.bdf")[:, first + count] == codes.T).all(axis=1))
    assert times_s[resumed] == pytest.approx([(first + count) / 250], abs=0.0021)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((None, "remove_chip", 1), r"chip B \(channels 9-16\) gave ID 0x00"),
        ((None, "stick_register", 0x07), "register 0x07 reads 0x61 after writing 0x60"),
    ],
)
def test_a_faulty_chip_is_named(fault, message):
    with board(script=[fault]) as simulator, Device(simulator.port) as device:
        with pytest.raises(DeviceError, match=message):
            device.start()
        assert "front end" in device.status().faults


def test_test_signal_and_noise_are_the_datasheets():
    measured = {}
    with board() as simulator, Device(simulator.port) as device:
        for source in ("test", "shorted"):
            device.configure(input=source)
            device.start()
            measured[source] = np.hstack([m.codes for m in read_until(device, 1000) if isinstance(m, Samples)])
            device.stop()
    assert np.ptp(measured["test"], axis=1) / 2 == pytest.approx([83_886] * 16, abs=30)
    assert measured["shorted"].std(axis=1) * 0.0223517 == pytest.approx([0.14] * 16, rel=0.12)


CARELESS = [
    ("ads1299.py", "self._exchange(bytearray((_SDATAC,)))", "pass", "RDATAC"),
    ("ads1299.py", "_REFERENCE_ON = const(0xE0)", "_REFERENCE_ON = const(0x60)", None),
    ("ads1299.py", "_REFERENCE_ON = const(0xE0)", "_REFERENCE_ON = const(0x80)", "reserved"),
    ("ads1299.py", "<< 4 | INPUTS[source]", "<< 4 | 1", None),
    ("ads1299.py", "_SRB1_IS_REFERENCE = const(0x20)", "_SRB1_IS_REFERENCE = const(0)", None),
    ("ads1299.py", "_FOUR_CLOCKS_US = const(2)", "_FOUR_CLOCKS_US = const(1)", "CS rose"),
    ("ads_front_end.py", "read_into(data_a, 0)", "read_into(data_a, 0xFF)", "RDATAC"),
    ("ads_front_end.py", "read_into(data_a, 0)", "read_into(data_a[:27], 0)", "exception in the interrupt"),
    ("ads_front_end.py", "phase=1", "phase=0", "mode 1"),
    ("ads_front_end.py", "const(4_000_000)", "const(8_000_000)", "4 clocks apart"),
    ("ads_front_end.py", "_POWER_ON_MS = const(3000)", "_POWER_ON_MS = const(2400)", "VCAP1"),
    ("ads_front_end.py", "_SETTLING_MS = const(160)", "_SETTLING_MS = const(10)", "reference has settled"),
    ("ads_front_end.py", "hard=True", "hard=False", "hard interrupt"),
]


def altered_firmware(tmp_path, file, right, wrong):
    folder = shutil.copytree(FIRMWARE_DIR, tmp_path / "firmware")
    source = (folder / "eegfw" / file).read_text()
    assert right in source
    (folder / "eegfw" / file).write_text(source.replace(right, wrong))
    return folder


@pytest.mark.parametrize(("file", "right", "wrong", "violation"), CARELESS)
def test_the_chip_model_fails_a_careless_driver(tmp_path, file, right, wrong, violation):
    real_micropython()
    firmware_dir = altered_firmware(tmp_path, file, right, wrong)
    with (
        Simulator(noise_recording(), speed=0, firmware_dir=firmware_dir) as simulator,
        Device(simulator.port) as device,
    ):
        try:
            device.start()
            codes = [m.codes for m in read_until(device, 20) if isinstance(m, Samples)]
        except DeviceError:
            codes = []
    if violation:
        assert any(violation in rule for rule in simulator.report["violations"])
    else:
        assert not codes or np.hstack(codes).std(axis=1).max() < 100  # the input is 900 codes RMS


def test_the_heap_lock_catches_an_allocation(tmp_path):
    real_micropython()
    folder = altered_firmware(tmp_path, "acquisition.py", "= sampler.indices[slot]", "= [sampler.indices[slot]][0]")
    simulator = Simulator(noise_recording(), speed=0, firmware_dir=folder, script=[(1, "lock_heap", True)])
    with pytest.raises(PocketEEGError, match="MemoryError"), simulator, Device(simulator.port) as device:  # noqa: PT012
        device.start()
        read_until(device, 1000)

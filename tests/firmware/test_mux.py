import runpy

import numpy as np
import pytest
from scipy.signal import lfilter

import pocketeeg
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Device, DeviceError
from pocketeeg.sim.interpreter import CHOICE_VARIABLE
from pocketeeg.sim.simulator import Simulator
from tests.firmware.test_sampling import altered_firmware
from tests.rig import assert_true_outside_gaps, board, noise_recording, read_tap, real_micropython, record

MUX = {"front_end": "mux"}


def run(tmp_path, script=(), seconds=5, firmware_dir=FIRMWARE_DIR, **settings):
    with board(script=script, tap_path=tmp_path / "tap", firmware_dir=firmware_dir) as simulator:
        progress = record(simulator.port, tmp_path / "a.bdf", seconds, **MUX, **settings)
    return assert_true_outside_gaps(tmp_path / "a.bdf", read_tap(tmp_path / "tap")[1]), progress.status


def transfer(path):
    """How much of each input is in each channel, from differences, in which the amplifiers' high-pass hardly shows."""
    given, recorded = noise_recording().data(0, 5), pocketeeg.read(path).data(0, 5)
    without_hum = np.convolve([1, -1], [1, -2 * np.cos(2 * np.pi * 50 / 250), 1])
    return np.linalg.lstsq(*(lfilter(without_hum, 1, data)[:, 4:].T for data in (given, recorded)))[0]


@pytest.mark.parametrize(("choice", "gain"), [("", 1000), ("", 7000), ("cpython", 1000)])
def test_samples_are_the_adcs_codes_and_follow_the_input_in_microvolts(tmp_path, monkeypatch, choice, gain):
    monkeypatch.setenv(CHOICE_VARIABLE, choice)
    assert run(tmp_path, [(None, "amplifier_gain", gain)], mux_gain=gain)[0] == []
    np.testing.assert_allclose(transfer(tmp_path / "a.bdf"), np.eye(16), atol=0.01)


def test_a_driver_that_does_not_wait_shows_crosstalk(tmp_path):
    run(tmp_path, firmware_dir=altered_firmware(tmp_path, "mux_front_end.py", "US = const(20)", "US = const(3)"))
    assert np.diag(transfer(tmp_path / "a.bdf"), 1).min() > 0.1


def test_steady_state_allocates_nothing_and_an_overrun_is_a_gap(tmp_path):
    real_micropython()
    script = [(2, "lock_heap", True), (5, "stall_main_loop_ms", 3500), (18, "lock_heap", False)]
    gaps, status = run(tmp_path, script, seconds=20)
    assert gaps[-1][1] == status.overruns > 0


@pytest.mark.parametrize("off_ms", [0.5, 1.5, 3.9, 4.1, 8.2, 300.5])
def test_late_interrupts_are_counted_and_never_shift_later_samples(tmp_path, off_ms):
    gaps, status = run(tmp_path, [(1.9999, "interrupts", False), (2 + off_ms / 1000, "interrupts", True)], seconds=4)
    lost = sum(count for _, count in gaps)
    assert lost == status.missed
    assert lost == 0 if off_ms < 1 else off_ms // 4 < lost <= off_ms // 4 + 3


@pytest.mark.parametrize(
    ("script", "trial", "message"),
    [([(None, "hard_timers", False)], {}, r"MicroPython 1\.26"), ([], {"input": "test"}, "no test input")],
)
def test_what_it_cannot_do_is_refused(script, trial, message):
    with board(script=script, settings=MUX) as simulator, Device(simulator.port) as device:
        with pytest.raises(DeviceError, match=message):
            device.start(**trial)
        assert not device.status().recording


def test_the_timer_model_fails_a_soft_interrupt(tmp_path):
    folder = altered_firmware(tmp_path, "mux_front_end.py", "hard=True", "hard=False")
    with Simulator(noise_recording(), settings=MUX, firmware_dir=folder) as simulator, Device(simulator.port) as device:
        device.start()
    assert any("hard interrupt" in rule for rule in simulator.report["violations"])


def test_the_detectors_scaling_holds_at_every_gain():
    code_scaling = runpy.run_path(str(FIRMWARE_DIR / "eegfw/spike_setup.py"))["code_scaling"]
    for gain in range(100, 10_001):
        multiplier, shift = code_scaling(round(1_650_000 / gain))
        assert multiplier << 23 < 1 << 31
        assert abs((multiplier << 23 >> shift) / 16 * gain / 1_650_000 - 1) < 0.01

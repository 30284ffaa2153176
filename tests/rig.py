"""The simulated board as tests use it, and a cable that can misbehave."""

import contextlib
import functools
import os
import select
import subprocess
import threading
import time
import tty

import numpy as np
import pytest

import pocketeeg
from pocketeeg.core.recording import GAP
from pocketeeg.device import Samples, Status
from pocketeeg.device.recorder import Recorder
from pocketeeg.sim import interpreter
from pocketeeg.sim.simulator import Simulator
from tests.support import COMMAND

LABELS = [f"E{number}" for number in range(1, 17)]


def real_micropython():
    return interpreter.micropython() or pytest.skip("needs the micropython wheel, which is for Linux on x86-64")


@functools.cache
def noise_recording():
    data = np.random.default_rng(1).normal(0, 20, (16, 250 * 120))
    return pocketeeg.Recording.from_array(data, 250, LABELS)


@contextlib.contextmanager
def board(recording=None, *, speed=0, **options):
    """A simulator that fails the test if the firmware breaks a datasheet's rule."""
    with Simulator(recording or noise_recording(), speed=speed, **options) as simulator:
        yield simulator
    assert simulator.report["violations"] == {}


def record(port, path, seconds, **settings):
    return Recorder(port, path, seconds, settings).run(lambda progress: None)


def read_tap(path):
    """The chip models' own record: each conversion's time in seconds, and its codes as channels x conversions."""
    rows = np.fromfile(path, [("time_ns", "<i8"), ("codes", "<i4", 16)])
    return rows["time_ns"] / 1e9, rows["codes"].T


def codes_in(path):
    import edfio

    return np.array([signal.digital for signal in edfio.read_bdf(path).signals])


def gaps_in(path):
    """(first sample, count) of each marked gap."""
    notes = pocketeeg.read(path).annotations
    return [(round(note.onset_s * 250), round(note.duration_s * 250)) for note in notes if note.text == GAP]


def assert_true_outside_gaps(path, true_codes):
    """Every sample is the converter's own, at its own index, or lies in a marked gap. Returns the gaps."""
    codes, gaps = codes_in(path), gaps_in(path)
    kept = np.ones(codes.shape[1], bool)
    for first, count in gaps:
        kept[first : first + count] = False
    np.testing.assert_array_equal(codes[:, kept], true_codes[:, np.flatnonzero(kept)])
    return gaps


def read_until(device, index):
    """Messages up to the first status at or past `index`."""
    messages, deadline = [], time.monotonic() + 120
    while not any(isinstance(message, Status) and message.index >= index for message in messages[-50:]):
        assert time.monotonic() < deadline
        messages += device.read()
    return messages


def indices_in(messages):
    return [m.index + n for m in messages if isinstance(m, Samples) for n in range(m.count)]


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def seconds_on_disk(path):
    count = path.read_bytes()[236:244] if path.exists() else b""
    return max(int(count or 0), 0)


@contextlib.contextmanager
def started(*arguments, **options):
    """A `pocketeeg` command running in the background."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Cable:
    """Carries bytes between a device's port and `.port`, through `to_host` and `to_device`, until unplugged."""

    def __init__(self, folder, to_host=bytes, to_device=bytes):
        self.port = str(folder / "port")
        self._filters = to_host, to_device
        self._thread = None

    def plug(self, device_port):
        device = os.open(device_port, os.O_RDWR | os.O_NOCTTY)
        master, slave = os.openpty()
        tty.setraw(slave)
        os.symlink(os.ttyname(slave), self.port)
        self._descriptors = device, master, slave
        self._pulled = threading.Event()
        self._thread = threading.Thread(target=self._carry, args=(device, master), daemon=True)
        self._thread.start()
        return self

    def unplug(self):
        if self._thread:
            self._pulled.set()
            self._thread.join()
            self._thread = None
            os.unlink(self.port)
            for descriptor in self._descriptors:
                os.close(descriptor)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()

    def _carry(self, device, master):
        routes = {device: (master, self._filters[0]), master: (device, self._filters[1])}
        with contextlib.suppress(OSError):
            while not self._pulled.is_set():
                for source in select.select(list(routes), [], [], 0.01)[0]:
                    target, change = routes[source]
                    os.write(target, change(os.read(source, 4096)))

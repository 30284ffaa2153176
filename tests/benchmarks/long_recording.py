"""A recording of any length in the device's format, made of the Siena baseline minutes end to end."""

import itertools
from datetime import datetime

import numpy as np

from host.training.public_eeg import sixteen_channels
from pocketeeg.io.edf.bdf_writer import BdfWriter
from tests.spike_data import LABELS, as_codes
from tests.support import public_data


def write_long_recording(path, hours):
    offsets_uv = np.random.default_rng(0).uniform(-30_000, 30_000, (16, 1))
    minutes = [sixteen_channels(file) + offsets_uv for file in sorted(public_data("siena").glob("*_baseline.edf"))]
    raws = [np.ascontiguousarray(as_codes(data)).view(np.uint8).reshape(-1, 4)[:, :3].tobytes() for data in minutes]
    writer = BdfWriter(path, LABELS, 250, 187_500, datetime(2026, 1, 1, 9))
    for raw in itertools.islice(itertools.cycle(raws), round(60 * hours)):
        writer.write(raw)
    writer.close()

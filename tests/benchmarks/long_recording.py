"""A recording of any length in the device's format, made of public EEG end to end."""

import itertools
import lzma
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np

from host.training.public_eeg import sixteen_channels
from pocketeeg.io.edf.bdf_writer import BdfWriter
from tests.spike_data import LABELS, as_codes
from tests.support import public_data


def siena_baselines():
    return map(sixteen_channels, sorted(public_data("siena").glob("*_baseline.edf")))


def adults():
    """6.3 hours of people at rest, in files of about 5 minutes."""
    with tempfile.TemporaryDirectory() as folder:
        for archive in sorted(public_data("background/adults").glob("*.xz")):
            path = Path(folder, "unpacked.edf")
            path.write_bytes(lzma.decompress(archive.read_bytes()))
            yield sixteen_channels(path)


BACKGROUNDS = {"siena": siena_baselines, "adults": adults}


def write_long_recording(path, hours, background="siena"):
    offsets_uv = np.random.default_rng(0).uniform(-30_000, 30_000, (16, 1))
    clips = (as_codes(data + offsets_uv) for data in BACKGROUNDS[background]())
    raws = (np.ascontiguousarray(codes).view(np.uint8).reshape(-1, 4)[:, :3].tobytes() for codes in clips)
    bytes_left = round(3600 * hours) * 250 * 16 * 3
    writer = BdfWriter(path, LABELS, 250, 187_500, datetime(2026, 1, 1, 9))
    for raw in itertools.cycle(raws):
        writer.write(raw[:bytes_left])
        bytes_left -= len(raw)
        if bytes_left <= 0:
            break
    writer.close()

"""A standalone recording in virtual time, with card stalls, then its import: python -m tests.benchmarks.day_worn"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pocketeeg
from pocketeeg.core.recording import GAP
from pocketeeg.device.card_import import import_card
from pocketeeg.sim.simulator import Simulator


def wear_and_import(folder, seconds, **settings):
    """Returns the samples that differ from the converters' or are missing, the gaps, and the heap over time."""
    rng = np.random.default_rng(0)
    script = [(at_s, "stall_card_ms", 500) for at_s in rng.uniform(0, seconds, min(seconds // 10, 2000))]
    script += [(at_s + 0.5, "measure_heap", None) for at_s in range(seconds // 12, seconds, seconds // 12)]
    options = {"script": script, "settings": settings, "tap_path": folder / "tap", "standalone_s": seconds}
    with Simulator(speed=0, card_dir=folder / "card", **options) as simulator:
        simulator.wait()
    assert (simulator.report["violations"], simulator.report["resets"]) == ({}, 0)
    import_card(folder / "card", folder / "day.bdf")
    recording = pocketeeg.read(folder / "day.bdf")
    truth = np.memmap(folder / "tap", [("time_ns", "<i8"), ("codes", "<i4", 16)], "r")["codes"]
    wrong = abs(250 * seconds - recording.sample_count)
    for start in range(0, min(len(truth), recording.sample_count), 15_000):
        codes = truth[start : start + 15_000].T
        stored = np.round((recording.samples(start, start + codes.shape[1]) / 375_000 + 0.5) * (2**24 - 1)) - 2**23
        wrong += np.any(stored != codes, axis=0).sum()
    return wrong, [note for note in recording.annotations if note.text == GAP], simulator.report["heap_bytes"]


if __name__ == "__main__":
    hours, started_s = float(sys.argv[1]) if sys.argv[1:] else 24, time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        wrong, gaps, heap_bytes = wear_and_import(Path(name), round(3600 * hours))
        sizes = [path.stat().st_size for path in Path(name).glob("card/*/*")]
    print(f"{hours:g} h in {(time.monotonic() - started_s) / 60:.0f} min: {len(sizes)} files, {sum(sizes):,} bytes")
    print(f"{wrong} samples wrong or missing, gaps {gaps}, heap {heap_bytes}")

"""An untidy study in the simulator, from `start` to `report`: python -m tests.benchmarks.study_worn [HOURS [CUTS]]

It plays real EEG, and needs 160 MB of temporary space for each hour.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pocketeeg.sim.simulator import Simulator
from tests.cards import MIB, copy_off_card, format_card
from tests.support import run_cli
from tests.untidy_study import compare_with_tap, looped_siena, unmarked_presses, untidy_script


def wear_study(folder, hours, cut_count, press_count):
    """Returns the simulator's report, and the presses' times by the tap's clock. mtools copies the card to `card`."""
    script, presses_s = untidy_script(3600 * hours, cut_count, press_count)
    image = format_card(folder / "card.img", 8192 * MIB, 32)
    options = {"card_image": image, "tap_path": folder / "tap", "worn_script": script}
    with Simulator(looped_siena(3600 * hours + 100), speed=0, **options) as simulator:
        arguments = "--subject", "P07", "--hours", hours, "--no-input", "--out", folder, "--port", simulator.port
        run_cli("start", *arguments, check=True)
        simulator.wait()
    report = simulator.report
    print(f"{report['resets']} resets; datasheet rules broken: {report['violations']}\n{report['printed']}", flush=True)
    copy_off_card(image, folder / "card")
    image.unlink()
    unplugged_s = report["unplugged_s"] - report["first_sample_s"]
    return unplugged_s, [unplugged_s + at_s for at_s in presses_s]


def first_sample_before(tap_path, time_s):
    """When the unbroken run of conversions that holds this moment began."""
    times_s = np.fromfile(tap_path, [("time_ns", "<i8"), ("codes", "<i4", 16)], 100_000)["time_ns"] / 1e9
    beginnings_s = times_s[1:][np.diff(times_s) > 0.01]
    return beginnings_s[beginnings_s < time_s][-1]


def main(folder, hours, cut_count):
    started_s = time.monotonic()
    unplugged_s, presses_s = wear_study(folder, hours, cut_count, press_count=90)
    print(f"{hours:g} h with {cut_count} power cuts took {(time.monotonic() - started_s) / 60:.0f} min", flush=True)
    path = folder / "study.bdf"
    for command in (
        ["import", folder / "card", "--out", path],
        ["analyze", path, "--out", folder / "results"],
        ["report", path, "--results", folder / "results"],
    ):
        started_s = time.monotonic()
        print(run_cli(*command, check=True, timeout=3600).stdout, end="")
        print(f"{command[0]} took {time.monotonic() - started_s:.0f} s", flush=True)
    truth = compare_with_tap(path, folder / "tap", first_sample_before(folder / "tap", unplugged_s))
    gaps_s = np.array(
        [after[0] - before[1] for before, after in zip(truth.stretches, truth.stretches[1:], strict=False)]
    )
    kept_s = sum(stop - first for first, stop in truth.stretches) / 250
    print(f"{len(list(folder.glob('*.bdf')))} file; {kept_s / 3600:.3f} h kept; {truth.wrong_samples} samples wrong")
    print(f"{len(gaps_s)} gaps, {np.median(gaps_s) / 250:.1f} s in the median")
    print(f"The worst error in a gap's length is {1000 * abs(np.diff(truth.errors_s)).max():.0f} ms")
    print(f"The worst error in a sample's time is {1000 * abs(truth.errors_s).max():.0f} ms")
    count, unmarked = unmarked_presses(path, truth, presses_s)
    print(f"{len(presses_s)} presses, {count} of them while EEG was stored, {len(unmarked)} of those not marked")
    for page in sorted([*folder.glob("*.html"), *folder.glob("results/*.html")]):
        print(f"{page.name} names the subject: {'P07' in page.read_text().partition('<h1>')[2][:40]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), float(sys.argv[1]) if sys.argv[1:] else 72, int(sys.argv[2]) if sys.argv[2:] else 1000)

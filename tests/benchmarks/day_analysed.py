"""Time and peak memory of the default `analyze`, report included.

python -m tests.benchmarks.day_analysed [--background siena|adults] [HOURS...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pocketeeg
from tests.analysis import reference
from tests.benchmarks.long_recording import BACKGROUNDS, write_long_recording
from tests.support import COMMAND

_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def numpy_s_a_window(path):
    """The yardstick, as a shared machine's speed changes by the hour. In CPU time, so that waiting does not count."""
    recording = pocketeeg.read(path)
    windows = [recording.data(start_s, start_s + 10) for start_s in np.linspace(0, recording.duration_s - 10, 30)]
    with threadpool_limits(1):
        started_s = time.thread_time()
        for window in windows:
            reference.largest_modes(window, 250, 25)
    return (time.thread_time() - started_s) / len(windows)


def in_another_process(work, *arguments):
    """Because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def measure(hours, background):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.bdf")
        in_another_process(write_long_recording, path, hours, background)
        before_s = in_another_process(numpy_s_a_window, path)
        started_s = time.perf_counter()
        process = subprocess.Popen([*COMMAND, "analyze", path, "--out", folder], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started_s
        if status:
            sys.exit("analyze failed")
        numpy_s = (before_s + in_another_process(numpy_s_a_window, path)) / 2
        report_mb = Path(folder, "long_report.html").stat().st_size / 1e6
    cpu_s, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _MAXRSS_BYTES / 1e6
    yardstick_s = numpy_s * 1800 * hours
    print(
        f"{background}, {hours:g} h: {wall_s:.1f} s, {cpu_s:.1f} CPU s ({cpu_s / wall_s:.2f} cores), {peak_mb:.0f} MB;"
        f" the report is {report_mb:.1f} MB. At {1000 * numpy_s:.0f} ms a window,"
        f" numpy's stability alone takes {yardstick_s / wall_s:.1f} times as long,"
        f" and {yardstick_s / cpu_s:.1f} times the CPU time",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("hours", nargs="*", type=float, default=[2.4, 24])
    parser.add_argument("--background", choices=BACKGROUNDS, action="append")
    arguments = parser.parse_args()
    for background in arguments.background or BACKGROUNDS:
        for hours in arguments.hours:
            measure(hours, background)

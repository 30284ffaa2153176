"""The pass itself: what it reads, what it holds, and what a gap costs."""

import csv
import json
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine import batches, digests, stretches
from pocketeeg.analysis.engine.one_pass import Options
from pocketeeg.analysis.engine.resampler import Resampler
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import Grid
from pocketeeg.analysis.engine.workers import started_workers
from pocketeeg.analysis.registry import ANALYSES
from pocketeeg.core.recording import GAP
from pocketeeg.core.resampling import resampled
from pocketeeg.report import analyze_to_files
from tests.analysis import reference, systems
from tests.support import public_data, run_cli

LABELS = ["F7", "T3"]


def endless(seconds, notes=(), reads=None):
    """Noise at 100 Hz that repeats every 97 s, and takes no memory."""
    loop = systems.noise(2, 9700)

    def read_uv(start, stop):
        if reads is not None:
            reads.append(range(start, stop))
        return loop[:, np.arange(start, stop) % 9700]

    return Recording(LABELS, 100, round(seconds * 100), read_uv, list(notes))


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_each_sample_is_read_once_and_no_gap_is_read():
    reads = []
    names = [name for name in ANALYSES if name != "nonlinear"]  # which returns to each flag
    pocketeeg.analyze(endless(200, [Annotation(70, 100, GAP)], reads), names, mains_hz=0)
    assert [sample for read in reads for sample in read] == [*range(7000), *range(17_000, 20_000)]


def test_the_report_reads_again_only_the_page_that_it_draws(tmp_path):
    reads = []
    analyze_to_files(endless(600, reads=reads), tmp_path, "x", "stlmax", mains_hz=0)
    assert 60_000 < sum(map(len, reads)) < 62_000


def test_memory_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "MAX_SAMPLED", 100)
    monkeypatch.setattr(digests, "MAX_COLUMNS", 100)

    def peak_bytes(minutes):
        tracemalloc.start()
        analyze_to_files(endless(60 * minutes), tmp_path, "x", report=False, mains_hz=0, options=Options(threads=1))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)  # fills the caches
    more_windows = 30 * (85 - 25)
    assert peak_bytes(85) - peak_bytes(25) < 140 * more_windows  # less than one window's stability takes


def test_the_files_hold_what_the_call_returns(tmp_path):
    recording = endless(200, [Annotation(61, 3, GAP)])
    analyze_to_files(recording, tmp_path, "x", "stability", report=False)
    trend = pocketeeg.analyze(recording, "stability")["stability"].value
    for name in ("max_modulus", "index_s"):
        written = [float(row[name].replace("n/a", "nan")) for row in rows(tmp_path / "x_stability.tsv")]
        np.testing.assert_allclose(written, getattr(trend, name), rtol=1e-9)


def test_index_s_is_the_same_across_the_ends_of_batches():
    trend = pocketeeg.analyze(endless(200), "stability")["stability"].value
    np.testing.assert_allclose(trend.index_s, reference.index_s(trend.max_modulus), rtol=1e-12)


@pytest.mark.parametrize("name", ["seizures", "stability", "stlmax", "rhythms", "segments", "dynamics"])
def test_gap_windows_that_share_a_row_change_no_other_row_and_no_count(monkeypatch, name):
    recording = endless(2000, [Annotation(0, 15, GAP), Annotation(61, 1890, GAP), Annotation(1995, 5, GAP)])
    listed = pocketeeg.analyze(recording, name)[name]
    monkeypatch.setattr(batches, "LISTED_GAPS_S", 1000)
    merged = pocketeeg.analyze(recording, name)[name]
    assert merged.summary == listed.summary
    if "onset" not in listed.tables[name] or name == "seizures":
        np.testing.assert_equal(merged.tables, listed.tables)
        return
    table, in_gap = merged.tables[name], np.array(merged.tables[name]["not_computed"]) == "gap"
    assert len(set(table["onset"][in_gap])) == 3
    assert (table["onset"] + table["duration"]).max() == 2000
    outside = np.array(listed.tables[name]["not_computed"]) != "gap"
    for column, values in listed.tables[name].items():
        np.testing.assert_equal(np.array(table[column])[~in_gap], np.array(values)[outside])


def test_a_gap_of_a_year_gives_short_tables_and_a_report(tmp_path):
    result = run_cli("analyze", public_data("awkward/edfd_long_gap.edf"), "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    (row,) = rows(tmp_path / "edfd_long_gap_stability.tsv")
    assert (row["onset"], row["duration"], row["not_computed"]) == ("0", "30000004", "gap")
    summary = json.loads((tmp_path / "edfd_long_gap_summary.json").read_text())
    assert summary["stability"]["not_computed"] == {"gap": 14_999_998}
    assert sum(summary["seizures"]["not_searched_s"].values()) == 30_000_005


@pytest.mark.parametrize("rate_hz", [100, 173.61, 256, 2048])
@pytest.mark.parametrize("stretch_s", [0.03, 7])
def test_resampling_stretches_equals_resampling_the_whole(monkeypatch, rate_hz, stretch_s):
    monkeypatch.setattr(stretches, "STRETCH_S", stretch_s)
    recording = Recording.from_array(systems.noise(2, round(100 * stretch_s * rate_hz) // 3), rate_hz, LABELS)
    source = Source.open(recording, 0)
    resampler = Resampler(source, 250)
    starts, pieces = zip(*(resampler.take(each, each.raw) for each in stretches.read_stretches(source)), strict=True)
    np.testing.assert_array_equal(np.hstack(pieces), resampled(recording, 250).data())
    assert list(starts) == np.cumsum([0, *(piece.shape[1] for piece in pieces[:-1])]).tolist()


def test_resampling_carries_no_level_across_a_gap():
    data = np.where(np.arange(2560) < 1300, 40_000.0, -40_000.0) * np.ones((2, 1))
    source = Source.open(Recording.from_array(data, 256, LABELS, [Annotation(5, 0.078125, GAP)]), 0)
    resampler = Resampler(source, 250)
    (_, before), (start, after) = (resampler.take(each, each.raw) for each in stretches.read_stretches(source))
    assert (before.shape[1], start, after.shape[1]) == (1250, 1270, 1230)
    np.testing.assert_allclose(before, 40_000)
    np.testing.assert_allclose(after, -40_000)


def test_a_course_misses_no_peak_and_a_sample_stays_even():
    values = np.arange(100_000.0)
    values[54_321] = 1e6
    course, sample = digests.Course(Grid(1, 1, range(100_000))), digests.Sample(values[:0])
    for numbers in np.array_split(np.arange(100_000), 777):
        course.add(numbers, values[numbers])
        sample.add(numbers)
    times_s, line = course.line()
    assert len(line) <= 2 * digests.MAX_COLUMNS
    assert (line.min(), line.max(), times_s[line.argmax()]) == (0, 1e6, pytest.approx(54_321, abs=21))
    assert sample.rows.tolist() == list(range(0, 100_000, 8))


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_back_in_order_and_one_thread_is_the_callers(threads):
    def slow_first(number):
        time.sleep(0.002 * (number % 3 == 0))
        return number, threading.get_ident()

    with started_workers(threads) as workers:
        numbers, idents = zip(*workers.map(slow_first, range(30)), strict=True)
    assert numbers == tuple(range(30))
    assert (set(idents) == {threading.get_ident()}) == (threads == 1)


def test_a_failure_is_raised_and_the_tasks_behind_it_never_start():
    started = []

    def fail_first(number):
        started.append(number)
        time.sleep(0.05 * bool(number))
        return 1 / number

    with pytest.raises(ZeroDivisionError), started_workers(2, tasks_a_thread=100) as workers:
        workers.map(fail_first, range(200))
    assert len(started) < 100


def test_an_interruption_leaves_no_file(tmp_path):
    def interrupt(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyze_to_files(endless(600), tmp_path, "x", options=Options(progress=interrupt))
    assert list(tmp_path.iterdir()) == []


IMPORTS_OFF_THE_MAIN_THREAD = """
import sys, threading, numpy as np, pocketeeg
late = []
def note(event, details):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        late.append(details[0])
sys.addaudithook(note)
data, labels = np.random.default_rng(0).normal(0, 20, (2, 9000)), ["F7", "T3"]
recording = pocketeeg.Recording.from_array(data, 200, labels)
pocketeeg.{call}
print([name for name in late if name.startswith(("scipy", "sklearn"))][:3])
"""


@pytest.mark.parametrize(
    "call",
    [
        "analyze(recording, only=['spikes', 'seizures'], threads=2)",
        "rhythms(data, 128, labels, method='mle', order=2, threads=2)",
        "dynamics(data, 200, threads=2)",
        "nonlinear(data, 200, times_s=[10, 20], threads=2)",
    ],
    ids=lambda call: call.split("(")[0],
)
def test_no_thread_races_to_import_scipy(call):
    script = IMPORTS_OFF_THE_MAIN_THREAD.format(call=call)
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"

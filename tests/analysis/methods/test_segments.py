import csv
import json
import sys
import tracemalloc
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.stretches import read_stretches
from pocketeeg.analysis.methods.segments.cleaning import cleaner
from pocketeeg.analysis.methods.segments.cutting import merged
from pocketeeg.analysis.methods.segments.marked_map import SegmentMap
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import GAP
from pocketeeg.report import analyze_to_files
from tests.analysis import systems

LABELS = ["F7", "T3", "T5", "O1"]


def background(channels=4, seconds=30, rate_hz=100):
    return lfilter([0.3], [1, -0.9], systems.noise(channels, seconds * rate_hz))


def analysed(recording, folder, report=False):
    paths = analyze_to_files(recording, folder, "x", "segments", report=report)
    rows = list(csv.DictReader(paths[0].read_text().splitlines(), delimiter="\t"))
    assert all((row["bits_per_s"] == "n/a") != (row["not_computed"] == "n/a") for row in rows)
    return rows, json.loads(paths[-1].read_text())["segments"]


@pytest.mark.parametrize(
    "montage",
    [lambda x: x, lambda x: x - x.mean(axis=0), lambda x: np.round(x - np.roll(x, 1, axis=0), 2)],
    ids=["referential", "average", "a rounded bipolar loop"],
)
def test_blinks_and_muscle_go_and_the_rest_stays(montage):
    random, time_s = np.random.default_rng(1), np.arange(2500) / 250
    brain = random.normal(size=(8, 5)) @ [10 * np.sin(2 * np.pi * hz * time_s) for hz in (3.1, 5.3, 8.9, 11.7, 19.3)]
    blinks = sum(200 * np.exp(-(((time_s - at_s) / 0.1) ** 2)) for at_s in (2, 7))
    muscle = lfilter(*butter(4, 40, "high", fs=250), random.laplace(0, 20, 2500))
    artefacts = random.normal(size=(8, 2)) @ [blinks - blinks.mean(), muscle]
    with cleaner(True, 250, 0) as clean:
        assert clean(montage(brain)).removed == 0
        cleaned = clean(montage(brain + artefacts))
    assert cleaned.removed == 2
    assert np.std(cleaned.data - montage(brain)) < 0.1 * np.std(montage(artefacts))


def test_one_signal_is_never_removed_however_often_it_is_given():
    signal = background(1, 10)
    signal[0, 500:505] += 2000
    alone, twice = pocketeeg.segments(signal, 100), pocketeeg.segments(np.vstack([signal, signal]), 100)
    assert alone.components_removed.tolist() == twice.components_removed.tolist() == [0]
    assert twice.bits_per_s.tolist() == 2 * alone.bits_per_s.tolist()


def test_the_segments_are_those_of_the_cleaned_signal():
    time_s = np.arange(1000) / 100
    pops = 50 * np.isin(np.arange(1000), [200, 450, 700])
    data = np.array([[1, 1], [1, -1]]) @ [np.sin(2 * np.pi * 6.1 * time_s), pops]
    assert pocketeeg.segments(data, 100, remove_artefacts=False).durations_s.max() < 10
    assert pocketeeg.segments(data, 100).components_removed.tolist() == [1]
    assert pocketeeg.segments(data, 100).durations_s.tolist() == [10, 10]


def test_the_seed_alone_decides_the_result():
    data = background(3, 40)
    one, three, other = (pocketeeg.segments(data, 100, threads=n, seed=seed) for n, seed in [(1, 0), (3, 0), (3, 1)])
    np.testing.assert_equal(astuple(one), astuple(three))
    assert one.bits_per_s[0] != other.bits_per_s[0]


def test_the_rule_marks_a_dying_oscillation_and_not_chaos():
    time = np.arange(70)
    data = [0.95**time * np.cos(0.5 * time), systems.logistic(70)]
    assert pocketeeg.segments(data, 70, window_s=1, remove_artefacts=False).marked.tolist() == [True, False]


def test_neighbours_with_one_exponent_are_joined_but_never_across_the_rule():
    stops, nats = merged(np.array([100.0, 400, 500, 600, 700]), np.array([0.0502, 0.0506, 1e-9, 0, 0.0502]))
    assert stops.tolist() == [400, 500, 600, 700]
    assert nats == pytest.approx([0.0505, 1e-9, 0, 0.0502])


def test_the_map_puts_each_second_in_its_column():
    drawn = SegmentMap(["a", "b"], 1200)
    drawn.add(1, np.array([[10, 1.25, 3], [11.25, 1.25, -3]]))
    assert drawn.covered_s[1, 9:14].tolist() == [0, 1, 1, 0.5, 0]
    assert drawn.marked_s[1, 9:14].tolist() == [0, 0, 0.75, 0.5, 0]
    assert drawn.covered_s.sum() == 2.5


def test_a_row_sums_up_the_library_calls_segments(tmp_path):
    recording = Recording.from_array(background(2, 20), 100, LABELS[:2])
    (minute,) = read_stretches(Source.open(recording))
    found = pocketeeg.segments(minute.filtered, 100)
    rows, summary = analysed(recording, tmp_path, report=True)
    assert (summary["segments"], summary["marked"]) == (len(found.marked), found.marked.sum())
    mine = (found.channels == 0) & (found.onsets_s >= 10)
    exponents, durations_s = found.bits_per_s[mine], found.durations_s[mine]
    expected = {
        "onset": 10,
        "segments": mine.sum(),
        "marked": sum(exponents <= 0),
        "marked_s": durations_s[exponents <= 0].sum(),
        "bits_per_s": np.average(exponents, weights=durations_s),
        "lowest_bits_per_s": exponents.min(),
        "lowest_onset": found.onsets_s[mine][exponents.argmin()],
        "lowest_duration": durations_s[exponents.argmin()],
    }
    assert {name: float(rows[2][name]) for name in expected} == pytest.approx(expected, abs=1e-3)
    assert "no sign of epileptic activity" in (tmp_path / "x_report.html").read_text()


def test_each_fault_has_its_reason_and_costs_only_its_place(tmp_path):
    data = background(4, 40)
    data[0, 1500], data[1, 1200:1210], data[2, 1300:1400], data[:, 3000:] = np.nan, 3200, 5, 0
    recording = Recording.from_array(data, 100, LABELS, [Annotation(24, 1, GAP)])
    rows, summary = analysed(replace(recording, limits_uv=[(-3200, 3200)] * 4), tmp_path)
    expected = ["n/a"] * 4 + ["missing samples", "railed", "flat", "n/a"] + ["gap"] * 4 + ["flat"] * 4
    assert [row["not_computed"] for row in rows] == expected
    assert summary["not_computed"] == {"missing samples": 1, "railed": 1, "flat": 5, "gap": 4}


def test_the_library_call_gives_reasons_too():
    data = background(4, 10) * [[1], [0], [1e300], [1e-300]]
    data[0, 5] = np.inf
    assert pocketeeg.segments(data, 100).reasons == [["missing samples"], ["flat"], [""], [""]]
    short = pocketeeg.segments(data[:, :999], 100)
    assert (short.reasons, len(short.onsets_s)) == ([["shorter than one window"]] * 4, 0)


def test_a_short_file_is_marked(tmp_path):
    rows, _ = analysed(Recording.from_array(background(4, 3), 100, LABELS), tmp_path, report=True)
    assert [row["not_computed"] for row in rows] == ["shorter than one window"]


def test_memory_grows_only_by_the_rows():
    def peak_bytes(seconds):
        recording = Recording.from_array(np.sin(0.3 * np.arange(seconds * 250)), 250, ["Cz"])
        tracemalloc.start()
        pocketeeg.analyze(recording, "segments", mains_hz=0, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(2200) - peak_bytes(200) < 200 * 1000  # a window's samples take 20,000


@pytest.mark.parametrize("options", [{"window_s": 0.5}, {"max_error": 0}, {"first_steps": 0}, {"seed": None}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pocketeeg.segments(background(1, 10), 100, **options)


def test_without_scikit_learn_the_error_names_the_fix(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.decomposition", None)
    with pytest.raises(PocketEEGError, match=r"pip install 'pocketeeg\[methods\]'"):
        pocketeeg.segments(background(2, 10), 100)
    assert len(pocketeeg.segments(background(1, 10), 100).onsets_s)

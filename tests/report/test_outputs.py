import csv
import errno
import json
import os
import re

import numpy as np
import pytest

import pocketeeg
from pocketeeg import Annotation, Recording
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.recording import GAP, SIMULATED, SYNTHETIC
from pocketeeg.report import analyze_to_files
from pocketeeg.report import html as report
from pocketeeg.report.traces import draw_traces

AWKWARD_LABELS = ["=1+1", "<b>$\\nope$", '脳\t"a"']


def write(folder, recording, **options):
    return analyze_to_files(recording, folder, "x", **options)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def recording():
    notes = [
        Annotation(0, 0, f"{SYNTHETIC}: noise"),
        Annotation(0, 0, SIMULATED),
        Annotation(3, 0, "<script>note</script>"),
        Annotation(12, 1.5, GAP),
    ]
    spike_uv = np.interp(np.arange(3000) / 100, [7.97, 8, 8.04, 8.1], [0, -150, 40, 0])
    data_uv = 3 * np.random.default_rng(0).normal(size=(3, 3000)) + 40_000 + np.outer([1, 0.8, 0], spike_uv)
    return Recording.from_array(data_uv, 100, AWKWARD_LABELS, notes)


def test_tables_hold_the_values_and_keep_labels_as_text(tmp_path, recording):
    write(tmp_path, recording, report=False)
    (spike,) = rows(tmp_path / "x_spikes.tsv")
    assert list(spike) == ["onset", "duration", "channels", "score", "group", "set_aside"]
    assert (float(spike["onset"]), spike["channels"]) == (pytest.approx(8, abs=0.02), "'=1+1,<b>$\\nope$")
    stability = rows(tmp_path / "x_stability.tsv")
    expected = pocketeeg.analyze(recording)["stability"].value.max_modulus
    np.testing.assert_allclose([float(row["max_modulus"].replace("n/a", "nan")) for row in stability], expected)
    assert [row["onset"] for row in stability if row["not_computed"] == "gap"] == ["4", "6", "8", "10", "12"]
    assert [row["channel"] for row in rows(tmp_path / "x_stlmax.tsv")[:3]] == ["'=1+1", "<b>$\\nope$", '脳 "a"']


def test_the_summary_has_the_version_the_origin_and_each_analysis(tmp_path, recording):
    summary = json.loads(write(tmp_path, recording, report=False)[-1].read_text())
    assert summary["version"] == pocketeeg.__version__
    assert summary["recording"]["origin"] == [f"{SYNTHETIC}: noise", SIMULATED]
    assert summary["stability"]["parameters"]["order"] == 25
    assert summary["stlmax"]["not_computed"]["gap"] == 3
    assert summary["spikes"]["count"] == 1


def test_the_report_is_self_contained_escaped_and_stamped(tmp_path, recording, monkeypatch):
    stamps, pixels_of = [], report.pixels_of
    monkeypatch.setattr(report, "pixels_of", lambda figure: stamps.append(figure.get_suptitle()) or pixels_of(figure))
    write(tmp_path, recording)
    page = (tmp_path / "x_report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 5
    assert stamps == [f"{SYNTHETIC}, {SIMULATED}"] * 5
    assert "<script>" not in page
    for text in (
        "&lt;script&gt;note",
        "&lt;b&gt;$",
        f"{SYNTHETIC}: noise",
        "Not searched for seizures: 4 s (gap)",
        "1.5 s lost",
    ):
        assert text in page


@pytest.mark.parametrize(
    ("data", "explanation"),
    [
        (np.ones((1, 1)), "shorter than one window"),
        (np.zeros((1, 1000)), "1 (flat)"),
        (np.full((1, 1000), np.nan), "1 (missing samples)"),
    ],
)
def test_a_recording_with_nothing_to_compute_still_gets_a_report(tmp_path, data, explanation):
    write(tmp_path, Recording.from_array(data, 100, ["Cz"]))
    page = (tmp_path / "x_report.html").read_text(encoding="utf-8")
    assert explanation in page
    assert 'class="origin"' not in page


def test_traces_are_drawn_negative_up_without_offset_or_delay():
    data = np.full(5000, 50_000.0)
    data[2495:2506] -= 100 * np.hanning(11)
    axes = draw_traces(Source.open(Recording.from_array(data, 250, ["T3"])), 10, [], "").axes[0]
    points = axes.lines[0].get_xydata()
    highest = points[axes.transData.transform(points)[:, 1].argmax()]
    assert highest[0] == 10
    assert highest[1] == pytest.approx(-100, abs=5)


def test_a_full_disk_leaves_the_old_files_whole(tmp_path, recording, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "x_spikes.tsv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*x_spikes\.tsv"):
        write(tmp_path, recording, report=False)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"x_spikes.tsv": "old"}


def test_quality_and_readable_time_have_known_answers(tmp_path):
    time_s = np.arange(25_000) / 250
    data = np.tile(
        10 * 2**0.5 * np.sin(2 * np.pi * 10 * time_s) + 30 * 2**0.5 * np.sin(2 * np.pi * 50 * time_s), (4, 1)
    )
    data += np.random.default_rng(0).normal(0, 1, data.shape)
    data[0, :5000], data[1, 20_000:] = 3, np.nan
    notes = [Annotation(10, 30, "Lead off T4,O1"), Annotation(50, 10, GAP)]
    recording = Recording.from_array(data, 250, ["Fp1", "T3", "T4", "O1"], notes)
    analyze_to_files(recording, tmp_path, "x", "spikes")
    page = " ".join((tmp_path / "x_report.html").read_text(encoding="utf-8").split())
    assert "0:01:21 of 0:01:40 (81%)" in page  # the gap, and 10-19 s with three channels out
    assert "<td>Fp1<td>71%<td>10.0<td>30.0<td>gap 10%, flat 19%" in page
    assert "<td>T3<td>69%<td>10.0<td>30.0<td>gap 10%, missing samples 21%" in page
    assert "<td>O1<td>60%<td>10.0<td>30.0<td>gap 10%, lead off 30%" in page


def test_a_loose_reference_costs_every_channel_flat_or_not(tmp_path):
    data = np.random.default_rng(0).normal(0, 10, (2, 5000))
    data[0, 1000:2000] = 3
    recording = Recording.from_array(data, 250, ["T3", "T4"], [Annotation(4, 4, "Reference off")])
    analyze_to_files(recording, tmp_path, "x", "spikes")
    page = " ".join((tmp_path / "x_report.html").read_text(encoding="utf-8").split())
    assert "0:00:16 of 0:00:20 (80%)" in page
    assert page.count("<td>reference off 20%") == 2

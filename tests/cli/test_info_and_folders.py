"""`info`, `convert` and `analyze` on the files that people have."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import typer
from epilepsy2bids.annotations import Annotations, EventType
from typer.testing import CliRunner

import pocketeeg
from pocketeeg.batch.inputs import recordings_in
from pocketeeg.cli import app
from pocketeeg.report import analyze_to_files
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.card_frames import log
from tests.support import run_cli

VALUES = np.random.default_rng(0).normal(0, 50, 3000).round()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "REC00001").mkdir()
    (tmp_path / "REC00001/00001.PEG").write_bytes(log(np.random.default_rng(0).bytes(48_000), 0, 3000, stopped=True))
    np.savetxt(tmp_path / "column.txt", VALUES)
    np.savetxt(tmp_path / "timed.csv", np.c_[np.arange(3000) / 200, VALUES], delimiter=",", header="t,Cz (uV)")
    (tmp_path / "notes.txt").write_text("Slept badly; lead 3 came off at 2.\n")
    (tmp_path / "ages.csv").write_text("id,age\n1,30\n2,41\n3,29\n")
    return tmp_path


def test_a_mixed_folder_is_analysed_into_itself_twice(folder):
    command = (
        "analyze",
        folder,
        "--out",
        folder,
        "--only",
        "stlmax,spikes",
        "--no-report",
        "--rate",
        173.61,
        "--jobs",
        1,
    )
    first, second = run_cli(*command), run_cli(*command)
    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    rates = {path.name: json.loads(path.read_text())["recording"]["rate_hz"] for path in folder.glob("*.json")}
    assert rates == {"REC00001_summary.json": 250, "column_summary.json": 173.61, "timed_summary.json": 200}
    assert ["notes.txt" in first.stderr, "ages.csv" in first.stderr, ".tsv" in second.stderr] == [True, True, False]
    assert second.stderr.count("already analysed") == 3


def test_a_folder_of_columns_asks_for_the_rate(tmp_path):
    np.savetxt(tmp_path / "z.txt", VALUES)
    (tmp_path / "about.txt").write_text("Words")
    with pytest.raises(pocketeeg.PocketEEGError, match="--rate"):
        recordings_in(tmp_path, None)


def test_info_describes_each_and_names_what_it_cannot(folder):
    result = run_cli("info", folder / "REC00001", folder / "column.txt", folder / "timed.csv")
    assert (result.returncode, "--rate" in result.stderr) == (1, True)
    for fact in ("card log", "2026-03-04 05:06:07", "16: ", "0:00:15", "200 Hz", "1: Cz"):
        assert fact in result.stdout


def test_convert_then_info_and_no_overwriting(folder):
    command = "convert", folder / "REC00001", "--out", folder / "a.bdf", "--anonymize"
    assert "unchanged" in run_cli(*command).stderr
    facts = json.loads(run_cli("info", folder / "a.bdf", "--json").stdout)
    assert (facts["format"], facts["start"], facts["sample_count"]) == ("BDF+C", None, 3000)
    before = (folder / "a.bdf").read_bytes()
    assert "--overwrite" in run_cli(*command).stderr
    assert "being read" in run_cli("convert", folder / "a.bdf", "--out", folder / "a.bdf", "--overwrite").stderr
    assert (folder / "a.bdf").read_bytes() == before


def test_analyze_says_what_it_took_and_takes_the_users_word(tmp_path):
    path = tmp_path / "a.csv"
    np.savetxt(path, np.tile(VALUES, (4, 1)).T, delimiter=",", header="fs=200, unit: uV\nC3,II,Wire,X1")

    def analyze(*more):
        command = ["analyze", str(path), "--out", str(tmp_path), "--only", "spikes", "--no-report", *more]
        result = CliRunner().invoke(app, command)
        return result.exit_code, result.stderr, json.loads((tmp_path / "a_summary.json").read_text())["channel_roles"]

    _, said, roles = analyze()
    assert "took C3 as EEG, and left out II (a usual name for ECG); Wire (not a known name); X1 (a spare" in said
    assert ("takes a guess" in said, roles["eeg"]) == (True, ["C3"])
    choice = "--channels", "C3,X1", "--rename", "X1=C4"
    assert "from other options" in analyze(*choice)[1]
    assert analyze(*choice, "--overwrite") == (0, "", {"eeg": ["C3", "C4"], "left_out": {}})
    assert "already analysed" in analyze(*choice)[1]


def test_every_command_that_reads_a_text_file_also_chooses_channels():
    for command in typer.main.get_command(app).commands.values():
        flags = {flag for each in command.params for flag in each.opts}
        if "--rate" in flags and {"file", "files", "inputs"} & {each.name for each in command.params}:
            assert flags >= {"--channels", "--exclude", "--rename"}, command.name


def test_epilepsy2bids_loads_our_events(tmp_path):
    start = datetime(2026, 3, 4, 5, 6, 7)
    seizure = replace(synthetic_eeg(0), start=start)
    calm = replace(seizure, sample_count=round(30 * seizure.rate_hz), start=None)
    results = pocketeeg.analyze(seizure, "seizures")
    analyze_to_files(seizure, tmp_path, "seizure", "seizures", report=False)
    analyze_to_files(calm, tmp_path, "calm", "seizures", report=False)

    loaded, candidates = Annotations.loadTsv(tmp_path / "seizure_events.tsv"), results["seizures"].value
    np.testing.assert_allclose(
        loaded.getEvents(), [(c.onset_s, c.onset_s + c.duration_s) for c in candidates], atol=0.002
    )
    assert (loaded.events[0]["dateTime"], loaded.events[0]["channels"]) == (start, list(candidates[0].channels))
    assert loaded.getMask(1)[85] == 1
    loaded = Annotations.loadTsv(tmp_path / "calm_events.tsv")
    assert ([event["eventType"] for event in loaded.events], loaded.getMask(1).tolist()) == ([EventType.bckg], [0] * 30)

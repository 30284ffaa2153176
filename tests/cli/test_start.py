"""`start` and `stop` as a technician types them, and the subject's way into the reports."""

import json
import os
import re
import select
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest

import pocketeeg
from pocketeeg.cli.live_head import Contact, draw_head
from pocketeeg.core.recording import Recording
from pocketeeg.device import Device
from pocketeeg.report.wearer_sheet import render_sheet
from pocketeeg.review.diary import diary_form, parse_diary
from tests.browser import FLAGS
from tests.rig import board
from tests.support import BERLIN, COMMAND, in_zone, run_cli, system_tool

WITH_ECG = "Fp1,Fp2,F7,F3,F4,F8,T3,C3,C4,T4,T5,Pz,ECG,T6,O1,O2"


def start(simulator, folder, *options):
    arguments = "--subject", "P07", "--hours", 72, "--port", simulator.port, "--out", folder, *options
    return run_cli("start", *arguments, stdin=subprocess.DEVNULL)


def study_on(simulator):
    with Device(simulator.port) as device:
        return device.identify()["study"]


def test_from_start_to_both_reports(tmp_path):
    with board(card_dir=tmp_path / "card", script=[(None, "electrode_kohm", [6, 90])], speed=8) as simulator:
        done = start(simulator, tmp_path, "--labels", WITH_ECG, "--mains", 60)
        assert (done.returncode, done.stderr.splitlines()[-1]) == (0, "warning: starting with poor contact at T3")
        for command in ["check"], ["flash"], ["start", "--subject", "P08", "--hours", 1, "--out", tmp_path]:
            refused = run_cli(*command, "--port", simulator.port)
            assert refused.returncode == 1
            assert re.search(r"the study of P07, with 7[12]\.\d h left.*`pocketeeg stop`", refused.stderr)
        listened = run_cli("record", "--seconds", 1, "--out", tmp_path / "live.bdf", "--port", simulator.port)
        assert re.search(r"the study of P07.*`pocketeeg stop`", listened.stdout)
        assert run_cli("stop", "--port", simulator.port, check=True).stdout.startswith("Ended the study of P07")
        assert "not recording" in run_cli("stop", "--port", simulator.port, check=True).stdout
    run_cli("import", tmp_path / "card", "--out", tmp_path / "day.bdf", check=True)
    recording = pocketeeg.read(tmp_path / "day.bdf")
    assert (recording.subject, recording.channels) == ("P07", WITH_ECG.split(","))
    assert pocketeeg.read(tmp_path / "live.bdf").subject == "P07"

    (diary,) = tmp_path.glob("P07_*_diary.csv")
    with open(diary, "a") as file:
        file.write(f"{recording.start + timedelta(seconds=3):%Y-%m-%d,%H:%M:%S},a smell of toast\n")
    results = tmp_path / "results"
    run_cli("analyze", tmp_path / "day.bdf", "--out", results, "--only", "spikes,seizures", check=True)
    run_cli("report", tmp_path / "day.bdf", "--results", results, "--diary", diary, check=True)
    assert json.loads((results / "day_summary.json").read_text())["recording"]["subject"] == "P07"
    assert "<h1>Subject P07, " in (results / "day_report.html").read_text()
    reviewed = (results / "day_reviewed.html").read_text()
    assert ("<h1>Subject P07, " in reviewed, "a smell of toast" in reviewed, "example" in reviewed) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (("battery_mv", 3900), "failed: battery"),
        (("remove_rtc", None), "failed: clock"),
        (("loosen_reference", None), "no EEG can be read"),
        (("electrode_kohm", [3, -90]), "less than its protection resistor"),
    ],
)
def test_a_failed_check_starts_nothing_unless_it_is_forced(tmp_path, fault, words):
    with board(card_dir=tmp_path / "card", script=[(None, *fault)], speed=20) as simulator:
        done = start(simulator, tmp_path / "papers")
        assert (done.returncode, words in done.stderr, study_on(simulator)) == (1, True, None)
        assert list((tmp_path / "papers").iterdir()) == []
        assert start(simulator, tmp_path / "papers", "--force").returncode == 0
        assert study_on(simulator)["subject"] == "P07"


def test_a_diary_that_has_been_typed_into_is_not_replaced(tmp_path):
    diary = tmp_path / f"P07_{datetime.now():%Y-%m-%d}_diary.csv"
    diary.write_text("typed")
    with board() as simulator:
        assert "exists" in start(simulator, tmp_path, "--force").stderr
        assert (diary.read_text(), study_on(simulator)) == ("typed", None)


@pytest.mark.parametrize(
    "option", [("--subject", "Anna Müller"), ("--subject", "../a"), ("--hours", 0), ("--hours", "nan")]
)
def test_a_bad_code_or_length_is_wrong_usage(tmp_path, option):
    assert run_cli("start", "--subject", "P07", "--hours", 1, "--port", tmp_path / "none", *option).returncode == 2


def test_at_a_terminal_the_head_follows_an_electrode_that_is_put_right_and_enter_starts(tmp_path):
    script = [(None, "loosen_lead", 6), (18, "refit_lead", 6)]
    ours, theirs = os.openpty()
    with board(card_dir=tmp_path / "card", script=script, speed=4) as simulator:
        arguments = "--subject", "P07", "--hours", "1", "--labels", WITH_ECG, "--port", simulator.port
        options = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
        with subprocess.Popen([*COMMAND, "start", *arguments], cwd=tmp_path, **options) as process:
            try:
                screen = b""
                while not (b"!loose" in screen and screen.rpartition(b"!loose")[2].count(b"Enter starts") > 1):
                    assert select.select([ours], [], [], 60)[0], screen
                    screen += os.read(ours, 65536)
                assert list(tmp_path.glob("P07*")) == []
                os.write(ours, b"\n")
                while b"Unplug the cable" not in screen:
                    assert select.select([ours], [], [], 60)[0], screen
                    screen += os.read(ours, 65536)
                assert (process.wait(30), b"poor contact" in screen) == (0, False)
            finally:
                process.kill()
                os.close(ours)
                os.close(theirs)
        assert study_on(simulator)["subject"] == "P07"


def test_each_value_stands_under_its_electrodes_name_at_its_place_on_the_head():
    labels, kohm = WITH_ECG.split(","), 30.0 + 2 * np.arange(16)
    lines = draw_head(Contact(kohm, (True, "fine")), labels).plain.splitlines()
    places = {label: (row, line.index(label)) for row, line in enumerate(lines) for label in labels if label in line}
    for label, value in zip(labels, kohm, strict=True):
        row, column = places[label]
        shown = lines[row].split()[1] if label == "ECG" else lines[row + 1][column - 1 : column + 4].strip()
        assert shown == f"{'!' if value > 50 else ''}{value:.0f}"
    assert sorted(["T3", "C3", "Pz", "C4", "T4"], key=lambda label: places[label][1]) == ["T3", "C3", "Pz", "C4", "T4"]
    assert places["Fp1"][0] < places["F3"][0] < places["C3"][0] < places["Pz"][0] < places["O1"][0] < places["ECG"][0]


def test_the_sheet_prints_on_one_page_with_times_that_follow_the_clocks(tmp_path):
    with in_zone(BERLIN):
        page = render_sheet("W" * 32, datetime(2027, 3, 27, 10).astimezone(), 30 * 86_400, 4.2)
    (tmp_path / "sheet.html").write_text(page, encoding="utf-8")
    flags = [*FLAGS, f"--user-data-dir={tmp_path / 'user'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0) + ["--no-pdf-header-footer", f"--print-to-pdf={tmp_path / 'a.pdf'}"]
    subprocess.run([system_tool("chromium"), *flags, tmp_path / "sheet.html"], check=True, capture_output=True)
    text = subprocess.check_output([system_tool("pdftotext"), tmp_path / "a.pdf", "-"], text=True)
    assert text.count("\f") == 1
    for words in "until Mon 26 Apr, 11:00", "Change it at Sun 28 Mar, 11:00", "No water", "What happened":
        assert words in " ".join(text.split())


def test_another_subjects_diary_is_refused():
    began = datetime(2027, 1, 5, 9)
    recording = Recording(["Cz"], 1, 7200, lambda *_: None, start=began, details={"patient": "P08 X X X"})
    typed = ("sep=;\n" + diary_form("P07", began) + "2027-01-05,09:30,aura\n").replace(",", ";").encode("utf-8-sig")
    with pytest.raises(pocketeeg.PocketEEGError, match="the diary of P07, but recording is of P08"):
        parse_diary(typed, "diary.csv", recording)
    assert [entry.onset_s for entry in parse_diary(typed.replace(b"P07", b"P08"), "diary.csv", recording).entries] == [
        1800
    ]

import csv
import re
from datetime import date, datetime, time

import edfio
import mne
import pytest
from epilepsy2bids.annotations import Annotations
from typer.testing import CliRunner

import pocketeeg
from pocketeeg.analysis.engine import one_pass
from pocketeeg.batch.inputs import recordings_in
from pocketeeg.cli import app
from pocketeeg.review import exports
from pocketeeg.review.decisions import Decisions, Event, by_key
from pocketeeg.sim.synthetic import synthetic_eeg, with_second_focus


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def night(tmp_path):
    """It starts half a minute before midnight, and is analysed into its own folder."""
    demo = with_second_focus(synthetic_eeg())
    signals = [
        edfio.EdfSignal(row, 250, label=label, physical_dimension="uV")
        for row, label in zip(demo.data(0, 66), demo.channels, strict=True)
    ]
    notes, start = [edfio.EdfAnnotation(40, None, "Button pressed")], edfio.Recording(startdate=date(2026, 3, 4))
    edfio.Edf(signals, annotations=notes, recording=start, starttime=time(23, 59, 30)).write(tmp_path / "night.edf")
    run("analyze", tmp_path / "night.edf", "--out", tmp_path, "--only", "spikes,seizures", "--no-report")
    return tmp_path / "night.edf"


def test_the_report_keeps_verdicts_apart_and_exports_the_accepted(night, tmp_path, monkeypatch):
    with (tmp_path / "night_spikes.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    first = [Event("spike", float(row["onset"]), 0.05, ("T3",), "", "accepted") for row in rows if row["group"] == "1"]
    decisions = Decisions(night)
    decisions.edit({"with_group": by_key(first)})
    decisions.change(first[0]._replace(status="rejected"))
    decisions.change(Event("seizure", 35.5, 12, (), "<b>µ", "added"))
    decisions.remark({"conclusion": "<script>Left temporal"})
    (tmp_path / "diary.csv").write_text("00:00:20,<i>dizzy")
    # As the first release left its results.
    (tmp_path / "night_spike_groups.tsv").unlink()
    lines = (tmp_path / "night_spikes.tsv").read_text().splitlines()
    (tmp_path / "night_spikes.tsv").write_text("".join(line.rpartition("\t")[0] + "\n" for line in lines))
    monkeypatch.delattr(one_pass, "read_stretches")  # so that nothing can be analysed again

    assert run("report", night, "--results", tmp_path, "--diary", tmp_path / "diary.csv").exit_code == 0
    page = " ".join((tmp_path / "night_reviewed.html").read_text(encoding="utf-8").split())
    accepted, left = first[1:], len(rows) - len(first)
    assert f"Spike flags<td>{len(accepted)}<td>1<td>{left}</tr>" in page
    assert f"not finished: {left + 2} events" in page
    sections = dict(re.findall(r'<section id="(\w+)">(.*?)</section>', page))
    assert f"Accepted: {len(accepted)} of its {len(first)}." in sections["accepted"]
    assert f"Rejected: 1 of its {len(first)}." in sections["rejected"]
    assert ["Group 2" in sections[name] for name in ("accepted", "rejected", "unreviewed")] == [False, False, True]
    assert sections["presses"].count("<img") == 2
    assert "Button at Thu 00:00:10" in sections["presses"]
    early = sum(event.onset_s < 30 for event in accepted)
    assert f"<td>23:00<td>0<td>0<td>0<td>0<td>{early}<td>" in page
    assert f"<td>00:00<td>1<td>1<td>2<td>1<td>{len(accepted) - early}<td>" in page
    assert not re.search("<script>|<i>|<b>µ", page)
    assert "&lt;script&gt;Left temporal" in page

    assert Annotations.loadTsv(tmp_path / "night_reviewed_events.tsv").getEvents() == [(35.5, 47.5)]
    path = tmp_path / "night_reviewed_annotations.edf"
    expected = sorted([(event.onset_s, 0.05, "Spike T3") for event in accepted] + [(35.5, 12, "Seizure: <b>µ")])
    assert [tuple(note) for note in edfio.read_edf(path).annotations] == expected
    assert [(note["onset"], note["duration"], note["description"]) for note in mne.read_annotations(path)] == expected
    assert edfio.read_edf(path).startdatetime == datetime(2026, 3, 4, 23, 59, 30)
    assert recordings_in(tmp_path, None)[0] == [night]
    with pytest.raises(pocketeeg.PocketEEGError, match="add --overwrite"):
        run("report", night)


def test_many_annotations_fill_several_records_and_keep_their_times():
    recording = pocketeeg.Recording(["Cz"], 1, 86_400, None, start=datetime(2026, 3, 4, 9, 30, 2, 244_000))
    events = [Event("spike", 8.004 * number, 0.05, ("T3",), status="accepted") for number in range(5000)]
    read = edfio.read_edf(exports.edf_annotations(recording, events))
    assert read.num_data_records > 1
    assert [note.onset for note in read.annotations] == pytest.approx([event.onset_s for event in events], abs=1e-6)


def test_bad_input_says_what_to_do(night, tmp_path):
    (tmp_path / "night_spikes.tsv").write_text("onset\tduration\n1\n")
    for options, cause in [
        (["--results", tmp_path / "none"], "holds no analysis of night.edf"),
        (["--review", tmp_path / "none"], "no review file"),
        (["--out", night], "is a file"),
        ([], r"night_spikes.tsv is damaged"),
    ]:
        with pytest.raises(pocketeeg.PocketEEGError, match=cause):
            run("report", night, *options)
    assert list(tmp_path.glob("*reviewed*")) == []

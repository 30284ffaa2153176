"""Verdicts on groups and their members, and where they are kept."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from pocketeeg import Recording
from pocketeeg.analysis.detectors.artefacts.kinds import Artefact
from pocketeeg.analysis.detectors.spike_groups.groups import Grouping
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.reading import files_of
from pocketeeg.review import places
from pocketeeg.review.decisions import Decisions, Event
from pocketeeg.review.results import Seizures, Spikes
from pocketeeg.review.viewer.reviewing import Reviewing
from tests.support import ROOT

RECORDING = Recording.from_array(np.zeros(20_000), 100, ["T3"])
CARD_V1_FINGERPRINT = "e6e675e0e64f22e3626c"  # stored reviews are found by it, so it must stay
VERSION_1 = ROOT / "tests/fixtures/review_v1/night.bdf.review.json"


def reviewing(folder, times_s, numbers, candidates=()):
    """A flag's score is its time."""
    flags = [SpikeFlag(time_s, 0.05, ("T3",), time_s) for time_s in times_s]
    parts = {"spikes": Spikes(flags, Grouping(numbers, [])), "seizures": Seizures(list(candidates), [], 200)}
    return Reviewing(SimpleNamespace(source=Source.open(RECORDING, 0), parts=parts), Decisions(folder / "night.bdf"))


def verdicts(review):
    return "".join(event["status"][:1] or "-" for event in review.review()["events"])


def test_a_member_overrules_its_group_and_every_step_can_be_undone(tmp_path):
    review, seen = reviewing(tmp_path, [1, 2, 3, 4], [1, 1, 1, 2]), ["----"]
    member = review.review()["events"][1] | {"status": "rejected"}
    for change, fields, expected in [
        (review.decide_group, {"group": 1, "status": "accepted", "lowest_score": 1.5}, "-aa-"),
        (review.decide, member, "-ra-"),
        (review.decide_group, {"group": 1, "status": "accepted"}, "ara-"),
        (review.forget, member, "aaa-"),
        (review.decide_group, {"group": 1, "status": "", "lowest_score": 3}, "----"),
    ]:
        change(fields)
        seen.append(verdicts(review))
        assert seen[-1] == expected
    for expected in reversed(seen[:-1]):
        review.undo({})
        assert verdicts(review) == expected
    assert review.undo({}) == {}


def test_verdicts_survive_an_analysis_that_groups_and_places_differently(tmp_path):
    first = reviewing(tmp_path, [1, 2, 3, 4], [1, 1, 2, 2], [Event("seizure", 50, 30), Event("seizure", 100, 10)])
    first.decide_group({"group": 1, "status": "accepted"})
    first.decide_group({"group": 2, "status": "rejected"})
    for event in first.review()["events"][4:]:
        first.decide(event | {"status": "rejected"})
    second = reviewing(tmp_path, [2.008, 3, 4, 5], [1, 1, 2, 1], [Event("seizure", 52, 31), Event("seizure", 101, 60)])
    assert verdicts(second) == "aarr-rr-"  # the last candidate is mostly new EEG, which nobody has seen
    assert [event["group"] for event in second.review()["events"][:5]] == [0, 1, 1, 2, 1]
    second.decide_group({"group": 1, "status": "rejected"})
    assert verdicts(second) == "arrrrrr-"


def test_rejecting_a_candidate_gives_its_flags_back(tmp_path):
    review = reviewing(tmp_path, [1, 55, 60, 105], [1, 0, 0, 0], [Event("seizure", 50, 30), Event("seizure", 100, 10)])
    parts = review._feed.parts
    parts["spikes"] = parts["spikes"]._replace(set_aside=["", "seizure", "heartbeat", "seizure"])

    def flags():
        return [(event["group"], event["set_aside"]) for event in review.review()["events"] if event["score"]]

    before = [(1, ""), (None, "seizure"), (None, "heartbeat"), (None, "seizure")]
    assert flags() == before
    review.decide(review.review()["events"][1] | {"status": "rejected"})
    assert flags() == [(1, ""), (-1, ""), *before[2:]]
    assert [group["title"] for group in review.review()["groups"]] == ["Flags given back"]
    assert "not counted: 1 (heartbeat), 1 (seizure)." in " ".join(review.report().split())
    review.undo({})
    assert flags() == before
    review.decide(review.review()["events"][3] | {"status": "accepted"})
    assert flags()[2] == (-1, "")


def test_the_reviewed_report_counts_spikes_by_the_readable_hour(tmp_path):
    review = reviewing(tmp_path, [1, 2, 3], [0, 0, 0])
    review._feed.parts["artefacts"] = [Artefact(50, 80, ("T3",), "muscle"), Artefact(0, 200, ("T3",), "heartbeat")]
    review.decide_group({"group": 0, "status": "accepted"})
    page = " ".join(review.report().split())
    for words in "0:02:00 readable", "3 spikes (90.0 a readable hour)", "muscle 0:01:20, heartbeat 0:03:20.":
        assert words in page


def test_a_review_stays_version_1_until_it_needs_more_and_loses_nothing(tmp_path):
    shutil.copy(VERSION_1, tmp_path)
    review, decisions = reviewing(tmp_path, [1], [1]), Decisions(tmp_path / "night.bdf")
    old = decisions.load()
    review.decide(review.review()["events"][0] | {"status": "accepted"})
    assert list(json.loads(decisions.path.read_text())) == ["version", "events"]
    review.remark({"conclusion": "Normal."})
    assert json.loads(decisions.path.read_text())["version"] == 2
    assert (decisions.load()[1:], decisions.read().remarks.conclusion) == (old, "Normal.")


def test_undoing_keeps_another_viewers_work(tmp_path):
    first, second = (reviewing(tmp_path, [1, 2], [1, 2]) for _ in range(2))
    first.decide_group({"group": 1, "status": "accepted"})
    second.decide_group({"group": 2, "status": "rejected"})
    first.undo({})
    assert verdicts(second) == "-r"


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(places.typer, "get_app_dir", lambda name: str(tmp_path / "own"))
    return tmp_path / "own"


@pytest.mark.parametrize("name", ["/", "CARD", "CARD/REC00001", "CARD/REC00001/00001.PEG"])
def test_each_card_has_its_own_review_in_the_users_folder(tmp_path, own_folder, monkeypatch, name):
    card = shutil.copytree(ROOT / "tests/fixtures/card_v1", tmp_path / "CARD")
    monkeypatch.setattr(places.os.path, "ismount", lambda path: path == card)
    monkeypatch.setattr(places, "files_of", lambda path: files_of(path if path.name else card))  # a drive's root
    found = places.places_of(tmp_path / name)
    found.decisions().change(Event("other", 1, 0, status="added"))
    assert found.review == own_folder / "reviews" / CARD_V1_FINGERPRINT / "review.json"
    assert found.kept.parent == found.review.parent
    assert len(places.places_of(card).decisions().load()) == 1
    with (card / "REC00001/00001.PEG").open("ab") as file:
        file.write(b"another recording")
    assert places.places_of(tmp_path / name).decisions().load() == []


def test_a_review_in_a_read_only_folder_is_carried_on_elsewhere(tmp_path, own_folder, monkeypatch):
    beside, night = Path(shutil.copy2(VERSION_1, tmp_path)), tmp_path / "night.bdf"
    night.write_bytes(b"samples")
    assert places.places_of(night).review == beside
    with monkeypatch.context() as patch:
        patch.setattr(places, "_is_writable", lambda folder: False)  # root may write anywhere
        places.places_of(night).decisions().change(Event("other", 1, 0, status="added"))
    assert beside.read_bytes() == VERSION_1.read_bytes()
    assert len(places.places_of(night).decisions().load()) == 4

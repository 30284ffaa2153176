import base64
import http.client
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from pocketeeg import PocketEEGError, Recording
from pocketeeg.analysis.engine.source import Source
from pocketeeg.report import analyze_to_files
from pocketeeg.review.decisions import Decisions, Event
from pocketeeg.review.scoring import read_events
from pocketeeg.review.viewer import strip
from pocketeeg.review.viewer.server import serving
from pocketeeg.review.viewer.session import Session
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.support import ROOT, run_cli

EVENT = Event("seizure", 1.5, 3, ("T3",), "=note", "added")._asdict()


@pytest.fixture
def ask(tmp_path):
    data = np.zeros((1, 100_000))
    data[0, 12_345] = -80
    feed = SimpleNamespace(source=Source.open(Recording.from_array(data, 5000, ["T3"]), 0), parts={}, state=dict)
    with serving(Session(feed, Decisions(tmp_path / "x.edf"))) as address:
        host = address.split("/")[2]

        def request(path, body=None, **headers):
            connection = http.client.HTTPConnection(host)
            headers = {"Content-Type": "application/json"} | {k: v.format(host) for k, v in headers.items()}
            connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
            with connection.getresponse() as reply:
                return reply.status, reply.read().decode()

        yield request


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1:1"},
        {"Host": "{}.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
)
def test_foreign_hosts_and_origins_are_refused(ask, tmp_path, headers):
    assert [ask(*request, **headers)[0] for request in (["/"], ["/state"], ["/decide", EVENT])] == [403] * 3
    assert list(tmp_path.iterdir()) == []
    assert ask("/decide", EVENT, Origin="http://{}")[0] == 200


def test_bad_requests_change_nothing(ask, tmp_path):
    assert [ask(path)[0] for path in ("/../server.py", "/%2e%2e/server.py", "/decide")] == [404] * 3
    for query in ("length_s=1e9", "start_s=nan", "start_s=x", "montage=none", "notch_hz=-1"):
        assert ask(f"/page?montage=referential&length_s=10&{query}")[0] == 400
    for change in ({"onset_s": -1}, {"onset_s": 21}, {"duration_s": "3"}, {"kind": "x"}, {"note": 1}, {"channels": 2}):
        assert ask("/decide", EVENT | change)[0] == 400
    assert ask("/decide", [1])[0] == ask("/decide", EVENT, **{"Content-Type": "text/plain"})[0] == 400
    assert list(tmp_path.iterdir()) == []


def test_a_thinned_page_keeps_a_one_sample_peak(ask):
    page = json.loads(ask("/page?montage=referential&length_s=10")[1])
    points = np.frombuffer(base64.b64decode(page["uv"]), "<f4")
    assert len(points) <= 6000
    assert (points.min(), points.argmin() * page["step_s"]) == pytest.approx((-80, 12_345 / 5000), abs=0.004)


def test_the_export_can_be_scored_against(ask, tmp_path):
    ask("/decide", EVENT)
    ask("/decide", EVENT | {"onset_s": 9, "status": "rejected"})
    (path := tmp_path / "a.tsv").write_text(ask("/reviewed.tsv")[1])
    assert read_events(path) == ([(1.5, 4.5)], 20)
    assert "'=note" in path.read_text()


def test_two_viewers_keep_each_others_decisions(tmp_path):
    first, second = Decisions(tmp_path / "x.edf"), Decisions(tmp_path / "x.edf")
    first.change(Event("spike", 1, 0, status="rejected"))
    second.change(Event("spike", 1, 0, status="added"))
    assert [event.status for event in first.load()] == ["rejected", "added"]


@pytest.mark.parametrize(("content", "cause"), [('{"version": 1, "ev', "damaged"), ('{"version": 2}', "Update")])
def test_an_unreadable_review_is_never_replaced(tmp_path, content, cause):
    decisions = Decisions(tmp_path / "x.edf")
    decisions.path.write_text(content)
    with pytest.raises(PocketEEGError, match=cause):
        decisions.change(Event.from_json(EVENT))
    assert decisions.path.read_text() == content


def test_saved_tables_give_the_same_strip_without_analysing(tmp_path):
    demo = synthetic_eeg()
    computed = list(strip.parts(demo, tmp_path, "x"))
    analyze_to_files(demo, tmp_path, "x", report=False)
    loaded = list(strip.parts(demo, tmp_path, "x"))
    assert [part for name, part in loaded if name == "busy"] == ["spectrogram"]
    for name in ("stability", "stlmax"):
        np.testing.assert_allclose(dict(loaded)[name], dict(computed)[name], rtol=1e-8)
    for name in ("spikes", "seizures"):
        assert [event.key for event in dict(loaded)[name]] == [event.key for event in dict(computed)[name]] != []
    assert strip.saved_analyses(Recording.from_array(demo.data(0, 60), 250, demo.channels), tmp_path, "x") == []


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("", 2, "either FILE"),
        ("a.edf --port missing", 2, "either FILE"),
        ("none.edf", 1, "cannot read none.edf"),
        ("--port missing", 1, "cannot open missing"),
        ("card --results .", 1, "holds no analysis"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, status, cause):
    shutil.copytree(ROOT / "tests/fixtures/card_v1", tmp_path / "card")
    result = run_cli("view", *arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout, cause in result.stderr.splitlines()[-1]) == (status, "", True)

import base64
import http.client
import json
import shutil
import urllib.error
import urllib.request
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest

import pocketeeg
from pocketeeg import PocketEEGError, Recording
from pocketeeg.analysis.engine.source import Source
from pocketeeg.review.decisions import Decisions, Event
from pocketeeg.review.places import places_of
from pocketeeg.review.results import saved_analyses
from pocketeeg.review.scoring import read_events
from pocketeeg.review.viewer import strip
from pocketeeg.review.viewer.access import Access
from pocketeeg.review.viewer.server import serving
from pocketeeg.review.viewer.session import Session
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.browser import viewing
from tests.support import ROOT, run_cli

EVENT = Event("seizure", 1.5, 3, ("T3",), "=note", "added")._asdict()


def feed_of(data):
    return SimpleNamespace(source=Source.open(Recording.from_array(data, 5000, ["T3"]), 0), parts={}, state=dict)


@pytest.fixture
def ask(tmp_path):
    data = np.zeros((1, 100_000))
    data[0, 12_345] = -80
    with serving(Session(feed_of(data), Decisions(tmp_path / "x.edf"))) as address:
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
    for path in ("/decide_group", "/remark", "/diary"):
        assert [ask(path, body)[0] for body in ([1], {"group": "1", "conclusion": 1, "base64": 1})] == [400] * 2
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


@pytest.mark.parametrize(("content", "cause"), [('{"version": 1, "ev', "damaged"), ('{"version": 3}', "Update")])
def test_an_unreadable_review_is_never_replaced(tmp_path, content, cause):
    decisions = Decisions(tmp_path / "x.edf")
    decisions.path.write_text(content)
    with pytest.raises(PocketEEGError, match=cause):
        decisions.change(Event.from_json(EVENT))
    assert decisions.path.read_text() == content


def test_what_the_viewer_works_out_is_kept_and_replaces_no_file(tmp_path):
    def sent(recording):
        messages = []
        strip.send_parts(
            Source.open(recording), places_of(tmp_path / "x.edf"), lambda *message: messages.append(message)
        )
        return {name: part for name, part in messages if name not in ("busy", "done")}, messages

    demo = Recording.from_array(synthetic_eeg().data(0, 40)[:8], 250, synthetic_eeg().channels[:8])
    (tmp_path / "x.edf").write_text("stands for the file")
    (tmp_path / "x_events.tsv").write_text("a reference")
    computed, messages = sent(demo)
    assert {("busy", "seizures and spikes"), ("done", 1)} <= {each for each in messages if each[0] in ("busy", "done")}
    assert {path.name for path in tmp_path.iterdir()} == {"x.edf", "x_events.tsv", "x.edf.results"}
    assert (tmp_path / "x_events.tsv").read_text() == "a reference"
    assert computed["spikes"].flags == pocketeeg.analyze(demo, "spikes")["spikes"].value != []
    kept, messages = sent(demo)
    assert (repr(sorted(kept.items())), len(messages)) == (repr(sorted(computed.items())), 6)

    assert saved_analyses(demo.choose(exclude="T3"), places_of(tmp_path / "x.edf")) == {}
    (tmp_path / "x.edf").write_text("another file")
    assert saved_analyses(demo, places_of(tmp_path / "x.edf")) == {}


def test_the_secret_guards_every_route_and_an_invitation_works_once(tmp_path):
    def get(address):
        with urllib.request.urlopen(address) as reply:
            return reply.url

    access = Access(is_protected=True)
    with serving(Session(feed_of(np.zeros((1, 100))), Decisions(tmp_path / "x.edf")), 0, access) as address:
        bare, invitation = address.removesuffix(access.root), access.invitation(address)
        assert access.root[1:-1] not in invitation
        assert get(invitation) == get(address[:-1]) == address
        post = urllib.request.Request(
            f"{bare}/decide", json.dumps(EVENT).encode(), {"Content-Type": "application/json"}
        )
        for refused in (f"{bare}/", f"{bare}/state", f"{bare}/reviewed.tsv", f"{address[:-2]}/state", invitation, post):
            with pytest.raises(urllib.error.HTTPError, match="403") as caught:
                get(refused)
            caught.value.close()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "is_bare"), [("", False), ("--http-port 0", True), ("--http-port 0 --protect", False)]
)
def test_only_a_chosen_port_has_a_bare_address_and_a_warning(tmp_path, options, is_bare):
    shutil.copytree(ROOT / "tests/fixtures/card_v1", tmp_path / "card")
    with viewing("card", *options.split(), cwd=tmp_path) as (address, process):
        assert (urlsplit(address).path == "/") == is_bare
        assert ("other users" in process.stderr.readline()) == is_bare
        with urllib.request.urlopen(f"{address}events") as reply:
            events = json.load(reply)
    assert Event("note", 2.008, 0, [], "Button pressed")._asdict() in events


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

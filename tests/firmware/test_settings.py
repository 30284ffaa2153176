import json
import random
import re
import subprocess

import pytest

from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Config, Device
from pocketeeg.device.frames import Kind
from pocketeeg.sim.interpreter import CHOICE_VARIABLE
from tests.rig import board, read_until, real_micropython
from tests.support import BERLIN, in_zone

LONG_LABELS = [f"{number:_>16}" for number in range(16)]
GOOD = json.dumps({"gain": 12, "autostart": True, "labels": LONG_LABELS, "mux_gain": 500}, indent=1).encode()
_TRY_EACH = """
import sys
sys.path.insert(0, sys.argv[1])
sys.modules["machine"] = type("machine", (), {"SPI": None, "Pin": None})
from eegfw.errors import DeviceError
from eegfw.settings import Settings
for line in sys.stdin:
    settings = Settings()
    try:
        settings.update(bytes.fromhex(line.strip()))
        print("taken")
    except DeviceError:
        print("refused" if settings.as_dict() == Settings().as_dict() else "half taken")
"""


def outcomes(tmp_path, texts):
    (tmp_path / "try.py").write_text(_TRY_EACH)
    command = [*real_micropython().command, tmp_path / "try.py", FIRMWARE_DIR]
    lines = "".join(text.hex() + "\n" for text in texts)
    return subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout.splitlines()


def test_a_file_from_notepad_is_taken(tmp_path):
    texts = [b"\xef\xbb\xbf" + GOOD.replace(b"\n", b"\r\n") + b"\r\n", GOOD, b"{}", b'{"g\\u0061in": 1}']
    assert outcomes(tmp_path, texts) == ["taken"] * 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("interpreter", ["", "cpython"])
def test_a_file_as_people_save_it_gives_the_values_that_they_meant(tmp_path, monkeypatch, encoding, interpreter):
    monkeypatch.setenv(CHOICE_VARIABLE, interpreter)
    labels = [str(number) for number in range(15)] + ["a]"]
    text = f'{{"mains_hz": "60",\r\n"gain": 12.0, "autostart": "False", "labels": {json.dumps(labels)[:-1]}, ],\r\n}}'
    (tmp_path / "settings.json").write_bytes(text.encode(encoding))
    with board(card_dir=tmp_path) as simulator, Device(simulator.port) as device:
        settings = device.identify()["settings"]
    assert json.dumps([settings[name] for name in ("mains_hz", "gain", "autostart")]) == "[60, 12, false]"
    assert settings["labels"] == labels


def test_all_but_a_clean_object_is_refused(tmp_path):
    texts = [GOOD[:end] for end in range(len(GOOD))]
    texts += [
        b'{"gain" 12}',
        b'{"gain":12,,}',
        b"{,}",
        b'{"gain":12]',
        b'{"gain"}',
        b"{1:2}",
        b"{[1]:2}",
        b"[]",
        b"\xff{}",
    ]
    texts += [b'{"gain":1,"gain":2}', b"{}\0junk", b"{}{}", b'{"gain":012}']
    texts += [b'{"gain":' + b"[" * 2000 + b"]" * 2000 + b"}", b" " * 5000 + b"{}", b'{"gain":12.5}']
    texts += [b'{"mux_gain":99}', b'{"mux_gain":10001}', b'{"lead_off_na":false}', b'{"lead_off_na":7}']
    assert outcomes(tmp_path, texts) == ["refused"] * len(texts)


def test_damaged_text_is_taken_only_if_it_is_still_json(tmp_path):
    rng = random.Random(1)
    texts = []
    for _ in range(1500):
        at = rng.randrange(len(GOOD))
        texts.append(GOOD[:at] + bytes(rng.choices(b'{}[]:,"\\ 0-.e\0\xff\n', k=rng.randrange(3))) + GOOD[at + 1 :])
    results = outcomes(tmp_path, texts)
    assert set(results) == {"taken", "refused"}
    for text, result in zip(texts, results, strict=True):
        if result == "taken":
            json.loads(re.sub(rb",(?=\s*[]}])", b"", text))


@pytest.mark.parametrize("front_end", ["ads1299", "mux"])
def test_the_longest_settings_fit_a_frame(tmp_path, front_end):
    settings = {"labels": LONG_LABELS, "front_end": front_end, "mux_gain": 10_000, "lead_off_na": 24, "gain": 1}
    (tmp_path / "settings.json").write_text('{"lead_off_na": 6000}')  # which has the longest complaint
    with in_zone(BERLIN), board(settings=settings, card_dir=tmp_path) as simulator, Device(simulator.port) as device:
        device.set_time()
        device.begin_study("S" * 32, 30 * 86_400)
        assert {m.labels for m in read_until(device, 600) if isinstance(m, Config)} == {tuple(LONG_LABELS)}
        assert device.identify()["settings"].items() >= settings.items()
        assert len(device._command(Kind.IDENTIFY).payload) < 1024 - 50  # a board's name may be longer

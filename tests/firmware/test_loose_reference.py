"""From chip B's IN8N to the frames, the LED, the bias loop, the detector and what the host shows."""

import numpy as np
import pytest

import pocketeeg
from pocketeeg.cli.status_line import _state
from pocketeeg.core.firmware_files import FIRMWARE_DIR
from pocketeeg.device import Device, Samples, Spike, Status
from pocketeeg.device.card_import import import_card
from pocketeeg.device.recorder import Recorder
from pocketeeg.review.viewer.live_feed import LiveFeed
from tests.cards import blinks_between, logs_in, messages_in, of_kind, wear
from tests.firmware.test_sampling import altered_firmware
from tests.rig import board, read_until
from tests.spike_data import LABELS, busy_eeg

LOOSE_FOR_A_SECOND = [(0.959, "loosen_reference", None), (1.999, "refit_reference", None)]
IN8N = 1 << 15


def flags_from(script, firmware_dir=FIRMWARE_DIR, **settings):
    """The first index of each frame with a mask, the last status's verdict, and the highest code."""
    with (
        board(script=script, settings=settings, firmware_dir=firmware_dir) as simulator,
        Device(simulator.port) as device,
    ):
        device.start()
        messages = read_until(device, 500)
    frames = of_kind(Samples, messages)
    assert {frame.lead_off for frame in frames} <= {0, 0xFFFF}
    verdict = of_kind(Status, messages)[-1].reference_loose
    return [frame.index for frame in frames if frame.lead_off], verdict, max(frame.codes.max() for frame in frames)


def contact_notes(path):
    return [tuple(note) for note in pocketeeg.read(path).annotations if " off" in note.text]


@pytest.mark.parametrize(("settings", "rails"), [({}, True), ({"gain": 1, "lead_off_na": 24}, False)])
def test_a_loose_reference_sets_the_whole_mask_while_it_is_loose(settings, rails):
    flagged, verdict, highest_code = flags_from(LOOSE_FOR_A_SECOND, **settings)
    assert (flagged, verdict, highest_code > 0x7F0000) == (list(range(240, 500, 20)), True, rails)


@pytest.mark.parametrize(
    ("wiring", "settings", "verdict"),
    [
        ([(None, [0, 0])], {}, False),  # all at AVDD
        ([(None, [0, 0xFFFF])], {}, None),  # a module's, left open
        ([(None, [0, 0xFFFF]), (0.5, [0, IN8N])], {}, None),  # hum lifts the open witness
        ([], {"lead_off_na": 0}, None),
        ([], {"front_end": "mux"}, None),
    ],
)
def test_a_recorder_that_cannot_sense_it_flags_nothing(wiring, settings, verdict):
    script = [(at_s, "wire_n_pins", masks) for at_s, masks in wiring] + LOOSE_FOR_A_SECOND
    assert flags_from(script, **settings)[:2] == ([], verdict)


@pytest.mark.parametrize(
    ("file", "right", "wrong"),
    [
        ("ads_front_end.py", "_REFERENCE_PIN = const(0x80)", "_REFERENCE_PIN = const(0x20)"),
        ("ads_front_end.py", "(self._a, 0, 0), (self._b, ", "(self._b, 0, 0), (self._a, "),
        ("ads_front_end.py", "source[_CHIP_BYTES + 1]", "source[1]"),
        ("ads1299.py", "[p_side, n_side, 0]", "[p_side, 0, 0]"),
    ],
)
def test_the_chip_model_hides_it_from_a_driver_with_the_wrong_bit_or_chip(tmp_path, file, right, wrong):
    assert flags_from(LOOSE_FOR_A_SECOND, altered_firmware(tmp_path, file, right, wrong), gain=1)[:2] == ([], False)


def test_when_worn_it_shows_on_the_led_opens_the_bias_loop_silences_the_detector_and_is_imported(tmp_path):
    script = [(None, "watch_led", None), (None, "watch_bias", None)]
    script += [(7.999, "loosen_reference", None), (13.999, "refit_reference", None)]
    spikes = pocketeeg.Recording.from_array(busy_eeg(22), 250, LABELS)
    card, _, report = wear(tmp_path, 22, recording=spikes, script=script, settings={"gain": 1, "labels": LABELS})
    assert [blinks_between(report, from_s, from_s + 3) for from_s in (4, 11, 19)] == [1, 7, 1]
    times_s, p_sides, n_sides = zip(*report["bias"], strict=True)
    assert p_sides == n_sides == (0xFFFF, 0, 0xFFFF)
    assert (8 < times_s[1] < 8.15, 16 <= times_s[2] < 18.2) == (True, True)
    flags_s = [spike.index / 250 for spike in of_kind(Spike, messages_in(*logs_in(card)))]
    assert (np.histogram(flags_s, [0, 8, 15, 22])[0] > 0).tolist() == [True, False, True]
    import_card(card, tmp_path / "a.bdf")
    assert contact_notes(tmp_path / "a.bdf") == [(8, 6, "Reference off")]


def test_record_names_it_in_the_file_the_status_line_and_the_live_view(tmp_path):
    script = [(0.479, "loosen_lead", 2), (1.999, "loosen_reference", None), (3.999, "refit_reference", None)]
    shown = []

    def look(message):
        if isinstance(message, Status) and message.lead_off:
            shown.append((_state(recorder.progress).partition("loose: ")[2], feed.state()["live"]["reference_off"]))

    with board(script=script) as simulator:
        recorder = Recorder(simulator.port, tmp_path / "a.bdf", 6, {})
        feed = LiveFeed(recorder, tmp_path / "a.bdf")
        recorder.listeners.append(look)
        recorder.run(lambda progress: None)
    assert list(dict.fromkeys(shown)) == [("channel 3", False), ("reference", True)]
    assert shown[-1] == ("channel 3", False)
    assert contact_notes(tmp_path / "a.bdf") == [(0.48, 5.52, "Lead off E3"), (2, 2, "Reference off")]

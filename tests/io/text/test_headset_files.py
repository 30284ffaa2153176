"""Generated files in the layouts of OpenBCI, BrainFlow, Mind Monitor and Emotiv, stamped as a radio link delivers."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import pocketeeg
from pocketeeg import PocketEEGError, PocketEEGWarning
from tests.io.text.test_text_reader import gaps, table

COUNT = 3000
ALL = np.arange(COUNT)
EEG = np.random.default_rng(0).normal(0, 50, (16, COUNT)).round(1)
START = datetime(2023, 11, 14, 22, 13, 20)
GUI = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n%Board = OpenBCI_GUI$BoardCytonSerial\n"
NAMES = ", ".join(["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Timestamp"])


def arrivals_s(rows=ALL, burst=120, within_s=1e-5, rate_hz=250.2, stall=None):
    """A buffer is passed on when it is full, a little late; during a stall, not at all."""
    bursts = np.arange(len(rows)) // burst
    full_s = rows[np.minimum((bursts + 1) * burst, len(rows)) - 1] / rate_hz
    full_s = full_s + np.random.default_rng(0).exponential(0.002, bursts[-1] + 1)[bursts]
    if stall:
        full_s[(full_s > stall[0]) & (full_s < stall[1])] = stall[1]
    ahead_s = np.arange(len(rows)) * within_s
    return 1.7e9 + np.maximum.accumulate(full_s - ahead_s) + ahead_s


def gui(times_s, rows=ALL):
    return GUI + table(NAMES, rows % 256, *EEG[:8, rows], times_s.round(6), delimiter=", ")


def brainflow(times_s, width=24, channels=8, counter=ALL % 256, header=""):
    others = np.zeros((width - channels - 3, COUNT))
    return table(header, counter, *EEG[:channels], *others, times_s.round(6), 3 * (ALL == 500), delimiter="\t")


@pytest.fixture
def read(tmp_path):
    def read(content, rate_hz=None):
        (tmp_path / "a.txt").write_text(content)
        return pocketeeg.read(tmp_path / "a.txt", rate_hz)

    return read


def assert_whole(recording, channels=8, rate_hz=250):
    assert (recording.rate_hz, gaps(recording)) == (rate_hz, [])
    np.testing.assert_array_equal(recording.data()[recording.eeg_indices], EEG[:channels])


@pytest.mark.parametrize(
    "link",
    [{}, {"within_s": 0}, {"within_s": 1e-3}, {"burst": 4}, {"stall": (3, 8)}, {"burst": 1, "stall": (3, 4.03)}],
    ids=str,
)
def test_an_unbroken_counter_and_a_stated_rate_outrank_arrivals(read, link):
    assert_whole(read(gui(arrivals_s(**link))))


@pytest.mark.parametrize("burst", [1, 10, 120])
@pytest.mark.parametrize("lost", [3, 256, 300, 900])
def test_the_times_add_the_whole_turns_to_a_loss(read, burst, lost):
    rows = np.delete(ALL, range(1200 if lost == 256 else 1250, (1200 if lost == 256 else 1250) + lost))
    assert gaps(read(gui(arrivals_s(rows, burst), rows))) == [(1200 if lost == 256 else 1250, lost)]


@pytest.mark.parametrize(("step_s", "words"), [(1.5, "counter is followed"), (-3600, "goes back")])
def test_a_clock_that_is_set_meanwhile_makes_no_gap(read, step_s, words):
    with pytest.warns(PocketEEGWarning, match=words):
        assert_whole(read(gui(arrivals_s() + step_s * (ALL >= 1200))))


@pytest.mark.parametrize(
    ("names", "clock"), [("", "0.0"), (NAMES + ", Timestamp (Formatted)\n", "1970-01-01 01:00:00.000")]
)
def test_a_first_row_of_zeros_is_no_sample(read, names, clock):
    clocks = [f"22:13:{20 + row / 250:06.3f}" for row in ALL]
    rows = table("", ALL % 256, *EEG[:8], 1_700_000_000_000 + 4 * ALL, clocks, delimiter=", ")
    recording = read(GUI + names + "0.0, " * 10 + f"{clock}\n" + rows)
    assert_whole(recording)
    assert recording.start == START


def test_a_line_that_was_cut_short_is_a_gap_where_a_counter_shows_it(read):
    lines = gui(arrivals_s()).splitlines()
    lines[705] = lines[705][:20]
    with pytest.warns(PocketEEGWarning, match="1 incomplete lines, of which the first is 706"):
        assert gaps(read("\n".join(lines))) == [(700, 1)]


@pytest.mark.parametrize("header", ["", "\t".join(map(str, range(24)))], ids=["bare", "numbered"])
def test_brainflow_with_the_rate_given(read, header):
    recording = read(brainflow(arrivals_s(), header=header), 250)
    assert_whole(recording)
    assert recording.annotations == [(2, 0, "Marker 3")]


@pytest.mark.filterwarnings("ignore:.*does not count evenly")
@pytest.mark.parametrize(
    ("width", "channels", "rate_hz", "counter"),
    [(24, 8, 250, ALL % 256), (32, 16, 125, 2 * ALL % 256), (15, 4, 200, (ALL % 201 + 1) // 2)],
    ids=["Cyton", "Daisy", "Ganglion"],
)
def test_brainflow_boards_at_the_rate_that_their_times_suggest(read, width, channels, rate_hz, counter):
    with pytest.warns(PocketEEGWarning, match=f"evenly spaced at {rate_hz} Hz"):
        recording = read(brainflow(arrivals_s(rate_hz=rate_hz * 1.003), width, channels, counter))
    assert_whole(recording, channels, rate_hz)


@pytest.mark.parametrize("rate_hz", [None, 250])
def test_bursts_in_a_plain_table_are_not_taken_for_its_rate(read, rate_hz):
    with pytest.warns(PocketEEGWarning, match="uneven"):
        assert_whole(read(table("time,C3 (uV)", (arrivals_s(stall=(3, 8)) - 1.7e9).round(6), EEG[0]), rate_hz), 1)


def test_the_given_rate_is_used_even_if_arrivals_disagree(read):
    with pytest.warns(PocketEEGWarning, match="200 Hz was given, but its times show 250"):
        assert_whole(read(brainflow(arrivals_s()), 200), rate_hz=200)


@pytest.mark.parametrize("rate_hz", [None, 1000])
def test_even_epochs_with_pauses_keep_their_gaps(read, rate_hz):
    recording = read(table("time,C3 (uV)", ALL / 1000 + 60 * (ALL // 1000), EEG[0]), rate_hz)
    assert (recording.rate_hz, gaps(recording)) == (1000, [(1000, 60_000), (62_000, 60_000)])


@pytest.mark.parametrize(
    "events", [{}, {7: ""}, {0: "/muse/event/connected", 1024: "blink", 1025: "blink", COUNT: "end"}]
)
def test_mind_monitor_events_lie_between_the_samples(read, events):
    times_s = arrivals_s(burst=12, within_s=3e-4, rate_hz=256.5)
    clocks = [f"{START + timedelta(seconds=time_s - times_s[0])}.000"[:23] for time_s in times_s]
    lines = table("", clocks, *np.ones((2, COUNT)), *EEG[:2], np.ones(COUNT)).splitlines()
    for row in sorted(events, reverse=True):
        lines.insert(row, f"{clocks[row - 1] if row else '2023-11-14 22:13:19.830'},,,,,,{events[row]}")
    with pytest.warns(PocketEEGWarning, match="uneven"):
        recording = read("\n".join(["TimeStamp,Delta_TP9,Delta_AF7,RAW_TP9,RAW_AF7,HeadBandOn,Elements", *lines]))
    assert_whole(recording, 2, 256)
    assert (recording.start, recording.annotations) == (
        START,
        [(row / 256, 0, text) for row, text in events.items() if text],
    )


@pytest.mark.parametrize(("channels", "every"), [(8, 10), (16, 100)])
def test_a_converted_card_log_has_its_accelerometer_only_now_and_then(read, channels, every):
    lines = table("", ALL % 256, *EEG[:channels]).splitlines()
    lines[3::every] = [f"{line},0.01,0.02,0.99" for line in lines[3::every]]
    titles = ["%OBCI SD Convert - 2019-03-01_10-00-00", "%", "%Sample Rate = 250.0 Hz", "10342.0"]
    statistics = ["300012.0", "1204.0", "0.0", "12.0, 2400.0, "]
    with pytest.warns(PocketEEGWarning, match="missing values .* Aux 0, Aux 1, Aux 2$"):
        assert_whole(read("\n".join([*titles, *lines[:700], "13000.0", *lines[700:], *statistics])), channels)


def test_a_card_log_in_hexadecimal_is_named_as_that(read):
    with pytest.raises(PocketEEGError, match="hexadecimal"):
        read("".join(f"{row:02X}{',FFE2A4' * 8}\n" for row in range(100)), 250)


def test_an_emotiv_export_states_its_rate_in_its_title(read):
    content = table("EEG.AF3,EEG.T7,CQ.AF3,CQ.T7,EEG.Battery", *EEG[:2], *np.ones((3, COUNT)))
    with pytest.warns(PocketEEGWarning, match="no unit"):
        assert_whole(read("title:x, sampling rate:eeg_128;mot_32, samples:3000\n" + content), 2, 128)

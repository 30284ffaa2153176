import base64
import io
import json
import signal
from datetime import date
from urllib.parse import parse_qsl

import edfio
import numpy as np
import pytest
from matplotlib.image import imread
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import pocketeeg
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.browser import chromium, viewing
from tests.rig import Cable, board, wait_for

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def driver():
    with chromium() as opened:
        yield opened


@pytest.fixture
def browser(driver):
    yield driver
    driver.get("about:blank")
    assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


def write_edf(path, data, labels, notes=(), has_date=False):
    signals = [
        edfio.EdfSignal(row, 250, label=label, physical_dimension="uV", physical_range=(-3000, 3000))
        for row, label in zip(data, labels, strict=True)
    ]
    dated = edfio.Recording(startdate=date(2027, 3, 28)) if has_date else None
    edfio.Edf(signals, recording=dated, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


@pytest.fixture
def demo(tmp_path):
    return write_edf(tmp_path / "demo.edf", synthetic_eeg().data(), synthetic_eeg().channels, [(3, None, MARKUP)])


def text(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0])?.textContent ?? ''", selector)


def wait_for_page(browser, **wanted):
    def shown():
        return dict(parse_qsl(browser.find_element("id", "traces").get_attribute("data-shown") or ""))

    wait_for(lambda: shown() and all(shown()[name] == str(value) for name, value in wanted.items()))
    return shown()


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


def pixels(browser, name):
    url = browser.execute_script("return document.getElementById(arguments[0]).toDataURL()", name)
    return imread(io.BytesIO(base64.b64decode(url.partition(",")[2])))


def test_a_negative_pulse_is_drawn_up_at_its_time_and_size(browser, tmp_path):
    data = np.zeros((1, 5000))
    data[0, 700:800] = -100 * np.hanning(100) * 3
    with viewing(write_edf(tmp_path / "pulse.edf", data, ["Cz"])) as (address, _):
        browser.get(address)
        wait_for_page(browser)
        Select(browser.find_element("id", "high_pass_hz")).select_by_value("0")
        wait_for_page(browser, high_pass_hz=0)
        for gain in (10, 7):
            image = pixels(browser, "traces")[25:-25, 92:-58]
            rows, columns = np.nonzero((image[..., 3] > 0.3) & (image[..., :3].sum(axis=-1) < 1))
            assert columns[rows == rows.min()].mean() / image.shape[1] == pytest.approx(0.3, abs=0.003)
            assert (np.median(rows) - rows.min()) * 25.4 / 96 == pytest.approx(300 / gain, rel=0.02)
            browser.execute_script("delete document.getElementById('traces').dataset.shown")
            press(browser, Keys.UP)
            wait_for_page(browser)


def test_paging_montages_and_the_strip(browser, demo):
    with viewing(demo) as (address, _):
        browser.get(address)
        wait_for_page(browser, start_s=0, length_s=10, montage="longitudinal")
        press(browser, Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT, "m")
        wait_for_page(browser, start_s=20, montage="transverse")
        press(browser, Keys.END)
        wait_for_page(browser, start_s=110)
        strip = browser.find_element("id", "strip")
        ActionChains(browser).move_to_element_with_offset(strip, (92 - 58) // 2, 0).click().perform()
        wait_for_page(browser, start_s=55)
        wait_for(lambda: not text(browser, "#busy"), 200)
        assert text(browser, "#problem") == ""
        purple = np.abs(pixels(browser, "strip")[71, 92:-58, :3] * 255 - [0x8B, 0x3F, 0xB0]).sum(axis=-1) < 3
        assert 120 * np.flatnonzero(purple)[[0, -1]] / len(purple) == pytest.approx([70, 100], abs=5)
        assert MARKUP in text(browser, "#events")
        assert browser.find_elements("css selector", "#events img") == []


def test_decisions_are_saved_at_once_and_come_back(browser, demo):
    before, review = demo.read_bytes(), demo.with_name("demo.edf.review.json")

    def saved():
        events = json.loads(review.read_text())["events"] if review.exists() else []
        return [(event["kind"], event["status"]) for event in events]

    with viewing(demo) as (address, process):
        browser.get(address)
        wait_for(lambda: "spike flag" in text(browser, "#events") and "candidate" in text(browser, "#events"), 200)
        press(browser, "n", "a", "n", "r")  # the first event is an annotation, which takes no verdict
        wait_for(lambda: saved() == [("spike", "rejected")])
        press(browser, "n", "a")
        wait_for(lambda: "accepted" in text(browser, "[aria-current]"))
        press(browser, "u")
        wait_for(lambda: len(saved()) == 1)
        Select(browser.find_element("id", "shown")).select_by_value("seizure")
        press(browser, "n", "a", Keys.END)
        wait_for_page(browser, start_s=110)
        press(browser, "r")  # the candidate is out of sight now
        traces = browser.find_element("id", "traces")
        ActionChains(browser).move_to_element(traces).click_and_hold().move_by_offset(200, 0).release().perform()
        press(browser, "e")
        browser.find_element("name", "note").send_keys("=1+1 near <b>", Keys.ENTER)
        wait_for(lambda: len(saved()) == 3)
        process.kill()
        process.wait()
        press(browser, "u")
        wait_for(lambda: "Not saved" in text(browser, "#problem"))
    assert saved() == [("spike", "rejected"), ("seizure", "accepted"), ("spike", "added")]
    assert json.loads(review.read_text())["events"][2]["duration_s"] == pytest.approx(2000 / (1200 - 150), abs=0.1)
    with viewing(demo) as (address, _):
        browser.get(address)
        wait_for(lambda: all(word in text(browser, "#events") for word in ("rejected", "accepted", "=1+1 near <b>")))
    assert demo.read_bytes() == before


def test_live_traces_scroll_while_the_file_is_recorded(browser, tmp_path):
    demo, cable = synthetic_eeg(), Cable(tmp_path)
    data = demo.data()
    data[demo.channels.index("O2")] = 1e6  # an open input rails
    with (
        board(pocketeeg.Recording.from_array(data, 250, demo.channels), speed=5) as simulator,
        cable.plug(simulator.port),
        viewing("--port", cable.port, cwd=tmp_path) as (address, process),
    ):
        browser.get(address)
        wait_for(lambda: float(wait_for_page(browser)["start_s"]) > 2)
        wait_for(lambda: "spike flag" in text(browser, "#events"))
        for expected in ("Lost samples: 0", "Lead off: O2", "Battery: ", "Card: "):
            assert expected in text(browser, "#device")
        assert "Simulated" in text(browser, "#stamp")
        cable.unplug()
        wait_for(lambda: "Link lost" in text(browser, "#device"))
        listed = len(browser.find_elements("css selector", "#events .spike"))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    recording = pocketeeg.read(*tmp_path.glob("recording_*.bdf"))
    assert recording.duration_s > 12
    assert sum(note.text.startswith("spike") for note in recording.annotations) == listed


def test_times_of_day_follow_a_change_of_the_clocks(browser, tmp_path):
    notes = [(4, 0, "Clocks go forward 60 min"), (2, 0, "before"), (6, 0, "after")]
    write_edf(tmp_path / "a.edf", synthetic_eeg().data(0, 12)[:2], ["Fp1", "Fp2"], notes, has_date=True)
    with viewing(tmp_path / "a.edf") as (address, _):
        browser.get(address)
        wait_for(lambda: "after" in browser.find_element("id", "events").get_attribute("textContent"))
        listed = browser.find_element("id", "events").get_attribute("textContent")
    assert "00:00:02 before" in listed
    assert "01:00:06 after" in listed


def test_the_strip_shows_unreadable_time_and_flags_set_aside_show_on_request(browser, tmp_path):
    data = synthetic_eeg().data()
    data[:, 250 * 30 : 250 * 42] += np.random.default_rng(0).normal(0, 150, (16, 3000))
    with viewing(write_edf(tmp_path / "a.edf", data, synthetic_eeg().channels)) as (address, _):
        browser.get(address)
        wait_for(lambda: "Spike groups" in text(browser, "#queue") and not text(browser, "#busy"))
        strip = pixels(browser, "strip")
        red_px = np.flatnonzero((np.abs(strip[57, :, :3] * 255 - (0xB3, 0x26, 0x1E)) < 2).all(axis=1))
        assert (red_px[[0, -1]] - 92) / (strip.shape[1] - 150) * 120 == pytest.approx([30, 42], abs=2)
        assert "set aside" not in text(browser, "#events")
        Select(browser.find_element("id", "shown")).select_by_value("aside")
        assert text(browser, "#events").count("set aside: seizure") > 20

"""A generated day, and a reader who reviews it in the browser."""

import json
from datetime import datetime

import numpy as np
from selenium.webdriver import ActionChains, Keys

from host.training.public_eeg import sixteen_channels
from pocketeeg.core.recording import BUTTON, SYNTHETIC, Annotation
from pocketeeg.io.edf.bdf_writer import BdfWriter
from tests import two_foci
from tests.rig import wait_for
from tests.spike_data import LABELS, as_codes
from tests.support import public_data

SPIKES = 2000
_SEIZURES = "PN00-1", "PN00-2", "PN00-4"
_PIECE_S = 240


def write_day(path, hours):
    """An adult at rest, forwards and backwards, with two foci, three of Siena's seizures and five presses.

    Returns the discharges' times and foci, and the seizures' onsets. Three presses come during the seizures.
    """
    rng, calm_uv = np.random.default_rng(0), two_foci.adult("H07_EO")[:, : 250 * _PIECE_S]
    count = round(3600 * hours / _PIECE_S)
    seizing = dict(zip((np.array([0.2, 0.55, 0.8]) * count).astype(int).tolist(), _SEIZURES, strict=True))
    onsets_s = [piece * _PIECE_S + 60.0 for piece in seizing]
    slots_s = np.arange(6, count * _PIECE_S, 1.5)
    slots_s = slots_s[(slots_s % _PIECE_S > 1) & (slots_s % _PIECE_S < _PIECE_S - 2)]
    slots_s = slots_s[[not any(-10 < slot_s - onset_s < 100 for onset_s in onsets_s) for slot_s in slots_s]]
    weights = 1 + 3 * (np.abs(slots_s / slots_s[-1] - 0.75) < 0.15)  # more at night
    peaks_s = np.sort(rng.choice(slots_s, SPIKES, replace=False, p=weights / weights.sum()))
    peaks_s, sources = peaks_s + rng.integers(0, 100, SPIKES) / 250, (rng.random(SPIKES) < 0.35).astype(int)

    writer = BdfWriter(path, LABELS, 250, 187_500, datetime(2026, 3, 4, 9, 20))
    writer.annotate(
        Annotation(0, 0, f"{SYNTHETIC}: generated spikes and one patient's seizures in another person's EEG")
    )
    for press_s in [onset_s + 20 for onset_s in onsets_s] + [0.1 * 3600 * hours, 0.4 * 3600 * hours]:
        writer.annotate(Annotation(press_s, 0, BUTTON))
    for piece in range(count):
        data_uv = calm_uv[:, :: (-1) ** piece].copy()
        for number in np.flatnonzero(peaks_s // _PIECE_S == piece):
            two_foci.add_discharge(data_uv, peaks_s[number] % _PIECE_S, two_foci.FOCI[sources[number]], rng)
        if piece in seizing:
            seizure_uv = sixteen_channels(public_data(f"siena/{seizing[piece]}_ictal.edf"))
            fade = np.minimum(np.bartlett(seizure_uv.shape[1]) * seizure_uv.shape[1] / 500, 1)
            during = data_uv[:, 250 * 60 :][:, : len(fade)]
            during += fade * (seizure_uv - during)
        writer.write(np.ascontiguousarray(as_codes(data_uv)).view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    writer.close()
    return peaks_s, sources, onsets_s


class Reader:
    """Goes by what the page shows. A key, a click and a typed text each count as one action."""

    def __init__(self, browser, look=lambda screen: None, patience_s=200):
        self.browser, self.look, self.patience_s, self.actions = browser, look, patience_s, 0

    def text(self, selector):
        return self.browser.execute_script("return document.querySelector(arguments[0])?.textContent ?? ''", selector)

    def wait(self, condition):
        wait_for(condition, self.patience_s)

    def press(self, keys):
        self.actions += 1
        ActionChains(self.browser).send_keys(keys).perform()

    def decide(self, key):
        """And wait until the page shows it."""
        before = self.text("aside")
        self.press(key)
        self.wait(lambda: self.text("#saved").startswith("Saved") and self.text("aside") != before)

    def review(self, address, onsets_s):
        """Accepts what the day was made of, rejects the rest, and overrules one spike. Returns the report's text."""
        browser = self.browser
        browser.get(address)
        self.wait(lambda: "Spike groups" in self.text("#queue") and "Seizure candidates" in self.text("#queue"))
        self.press(Keys.SPACE)
        while self.text("#queue [aria-current]") and not browser.find_element("id", "groups").is_displayed():
            shown_s = sum(int(part) * 60**place for place, part in enumerate(self._page_start().split(":")[::-1]))
            self.look("press" if "button" in self.text("#queue [aria-current]") else "seizure")
            self.decide("a" if any(-30 < shown_s - onset_s < 60 for onset_s in onsets_s) else "r")

        self.wait(lambda: not browser.find_elements("css selector", "#groups canvas:not([data-shown])"))
        self.look("groups")
        self.decide("a")
        self.press(Keys.LEFT)
        self.press(Keys.ENTER)
        self.decide("r")
        self.look("member")
        self.press(Keys.SPACE)
        while self.text("#left") != "Nothing left":
            self.decide("a" if self.text("article[aria-current] h2").startswith("Group 2") else "r")
        self.look("done")

        self.press("f")
        self.press("Two independent foci, left temporal and right frontal.\nThree seizures, each with a press.")
        self.look("finish")
        self.actions += 1
        browser.find_element("id", "open_report").click()
        self.wait(lambda: len(browser.window_handles) == 2)
        browser.switch_to.window(browser.window_handles[1])
        self.wait(lambda: self.text("footer"))
        return " ".join(browser.find_element("tag name", "body").text.split())

    def _page_start(self):
        """Once the traces have reached the chosen event."""
        self.wait(lambda: self.browser.find_element("id", "traces").get_attribute("aria-busy") == "false")
        return self.browser.find_element("id", "time").get_attribute("value")


def accepted_spikes_s(review_path):
    stored = json.loads(review_path.read_text())
    spikes = {event["onset_s"]: event for event in stored["with_group"] + stored["events"] if event["kind"] == "spike"}
    return np.array([onset_s for onset_s, event in spikes.items() if event["status"] == "accepted"])

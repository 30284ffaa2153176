import re

import numpy as np
from selenium.webdriver import Keys

from tests.browser import chromium, viewing
from tests.review_day import SPIKES, Reader, accepted_spikes_s, write_day
from tests.two_foci import sources_of


def test_a_days_events_reach_the_finished_report_in_sixty_actions(tmp_path):
    """They lie in 72 minutes here, to save time; benchmarks/day_reviewed.py spreads them over 24 hours."""
    peaks_s, sources, onsets_s = write_day(path := tmp_path / "day.bdf", hours=1.2)
    (diary := tmp_path / "diary.csv").write_text("Time,Note\n09:50,<b>dizzy\n")
    with chromium() as browser, viewing(path) as (address, _):
        reader = Reader(browser)
        report = reader.review(address, onsets_s)
        assert reader.actions <= 60
        assert "not finished" not in report
        assert "Three seizures, each with a press." in report
        assert re.search(r"the EEG changed\) 3 2 0 Seizure candidates 3 \d+ 0 Spike flags", report)
        assert len(re.findall(r"\d EEG change Button, near a seizure", report)) == 3
        accepted_s = accepted_spikes_s(tmp_path / "day.bdf.review.json")
        assert f"Spike flags {len(accepted_s)} " in report
        assert np.sum(sources_of(accepted_s, peaks_s, sources) >= 0) > 0.98 * len(accepted_s) > 0.8 * SPIKES

        browser.close()
        browser.switch_to.window(browser.window_handles[0])
        reader.press(Keys.ESCAPE)
        reader.decide("z")
        undone = reader.text("article[aria-current] h2")
        browser.refresh()
        reader.wait(lambda: reader.text("article[aria-current] h2") == undone != "")
        assert reader.text("#left").startswith("1 of")

        browser.find_element("id", "diary").send_keys(str(diary))
        reader.wait(lambda: "09:50:00 diary<b>dizzy" in reader.text("#queue"))
        browser.find_element("id", "score").send_keys(Keys.END)
        assert int(reader.text("#hidden").split()[0]) > 0.9 * len(accepted_s)
        assert reader.text("#problem") == ""
        assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []

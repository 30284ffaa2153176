"""A generated day, from `view` to the printed report: python -m tests.benchmarks.day_reviewed FOLDER [HOURS]

The folder receives the recording, a picture of each screen, and the report as a PDF.
"""

import base64
import sys
import time
from pathlib import Path

import numpy as np

from tests.browser import chromium, viewing
from tests.review_day import Reader, accepted_spikes_s, write_day
from tests.two_foci import sources_of

if __name__ == "__main__":
    folder, hours = Path(sys.argv[1]), float((sys.argv[2:] or [24])[0])
    folder.mkdir()
    peaks_s, sources, onsets_s = write_day(folder / "day.bdf", hours)
    with chromium() as browser, viewing(folder / "day.bdf") as (address, _):
        began_s, seen_s = time.perf_counter(), {}

        def look(screen):
            if screen not in seen_s:
                seen_s[screen] = time.perf_counter() - began_s
                browser.save_screenshot(folder / f"{screen}.png")

        reader = Reader(browser, look, patience_s=3600)
        reader.review(address, onsets_s)
        look("report")
        printed = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11})
        (folder / "report.pdf").write_bytes(base64.b64decode(printed["data"]))
    accepted_s = accepted_spikes_s(folder / "day.bdf.review.json")
    print(
        f"{hours:g} h: {reader.actions} actions;", ", ".join(f"{name} at {at_s:.0f} s" for name, at_s in seen_s.items())
    )
    print(
        f"{len(accepted_s)} spikes accepted, {np.sum(sources_of(accepted_s, peaks_s, sources) >= 0)} of them generated"
    )

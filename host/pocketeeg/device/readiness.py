"""Whether a recorder will last a study: its card, its cell, its clock and its settings."""

import numpy as np

from pocketeeg.device.device import Device
from pocketeeg.device.study import knows_studies
from pocketeeg.device.verdicts import Verdict

CHANGE_CELL_EVERY_H = 24.0

_FULL_CELL_H = 29.0  # the 3000 mAh of hardware/power.md, by arithmetic
# A lithium-polymer cell's typical charge by its voltage, under a light load. Assumed: no cell has been measured.
_CELL_V = (3.5, 3.61, 3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.11, 4.2)
_CELL_SHARE = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_ROOM_MARGIN = 1.05  # for spike flags, long labels, and the part-filled clusters that restarts leave
_CLOCK_WITHIN_MS = 2000
_CARD_ADVICE = {
    "full": "Free some space, and remove files from its top folder.",
    "not FAT16 or FAT32": "Format it as FAT32.",
    "failing": "Format it, or fit another.",
}


def judge_card(device: Device, hours: float) -> Verdict:
    status = device.test_card()
    if status.card != "ready":
        return False, f"the card is {status.card}. {_CARD_ADVICE.get(status.card, 'Fit a FAT32 card with free space.')}"
    room_h = status.card_minutes_left / 60
    detail = f"a file was written and read back; room for {room_h:.1f} h"
    if room_h < _ROOM_MARGIN * hours:
        return False, f"{detail}, too little for {hours:g} h. Free some space, or fit another card."
    return True, detail


def cell_life_h(volts: float) -> float:
    """A rough estimate of how long a cell at this voltage goes on recording."""
    return _FULL_CELL_H * float(np.interp(volts, _CELL_V, _CELL_SHARE))


def judge_cell(volts: float | None, hours: float) -> Verdict:
    """It must last the recording or, if that is longer than a day, until the first change of cell."""
    if volts is None:
        return None, "no battery is fitted"
    needed_h = min(hours, CHANGE_CELL_EVERY_H)
    detail = f"{volts:.2f} V, for roughly {cell_life_h(volts):.0f} h"
    if cell_life_h(volts) < needed_h:
        return False, f"{detail}, and {needed_h:g} h are needed. Charge it."
    return True, detail + (f"; change it every {CHANGE_CELL_EVERY_H:g} h" if hours > needed_h else "")


def judge_clock(device: Device) -> Verdict:
    """Without a clock chip that counts, no gap after a loss of power can be measured."""
    if not knows_studies(device):
        return None, "reading it back needs newer firmware. Run `pocketeeg flash`."
    clock = device.read_clock()
    if not clock["has_chip"]:
        return False, "no clock chip answers, so the time would be lost with the power. Check the DS3231."
    if not _agrees(clock["chip_ms"], clock["now_ms"]):
        device.set_time()
        clock = device.read_clock()
    if not _agrees(clock["chip_ms"], clock["now_ms"]):
        return False, "the clock chip does not count on from the time that it was given. Check the DS3231."
    doubt = "" if clock["had_time"] else "; it had no time at power-up, so check its coin cell unless it is new"
    return True, f"the chip counts, and reads back{doubt}"


def judge_settings(device: Device) -> Verdict:
    identity = device.identify()
    if "settings" in device.status().faults:
        return False, f"{identity.get('settings_fault', 'a settings.json is bad')}".rstrip(".") + "."
    settings = identity["settings"]
    if settings["input"] != "electrodes":
        return False, f"input is {settings['input']}, so no EEG would be recorded. Set it to electrodes."
    return True, f"gain {settings['gain']}, mains {settings['mains_hz']} Hz, sensitivity {settings['sensitivity']}"


def _agrees(chip_ms: int | None, now_ms: int | None) -> bool:
    return chip_ms is not None and now_ms is not None and abs(chip_ms - now_ms) <= _CLOCK_WITHIN_MS

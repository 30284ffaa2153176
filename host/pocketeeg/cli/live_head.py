"""The impedances on a head drawn in text, measured again and again while the electrodes are put right."""

import sys
import threading
from collections.abc import Sequence
from typing import NamedTuple

from rich.live import Live
from rich.text import Text

from pocketeeg.cli.console import console
from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import FloatArray
from pocketeeg.core.scalp import flat_place
from pocketeeg.device import impedances
from pocketeeg.device.device import Device
from pocketeeg.device.verdicts import Verdict

_HALF_WIDTH, _HALF_HEIGHT = 29, 8  # from the vertex to the head's outline, in characters and lines
_CELL_WIDTH = 7


class Contact(NamedTuple):
    kohm: FloatArray  # by channel; infinite for a loose lead
    reference: Verdict


def measure_contact(device: Device, zero_kohm: FloatArray) -> Contact:
    kohm = impedances.measure_kohm(device, zero_kohm, impedances.QUICK_SAMPLES)
    return Contact(kohm, impedances.judge_reference(device))


def watch_until_enter(device: Device, zero_kohm: FloatArray, labels: Sequence[str]) -> None:
    entered = threading.Event()

    def wait_for_enter() -> None:
        sys.stdin.readline()
        entered.set()

    with Live(console=console, transient=True, auto_refresh=False) as live:
        waiter = threading.Thread(target=wait_for_enter, daemon=True)
        while not entered.is_set():
            picture = draw_head(measure_contact(device, zero_kohm), labels)
            live.update(
                picture + Text("\nRefit those marked with !. Enter starts the study; Ctrl-C does not."), refresh=True
            )
            if not waiter.ident:  # only now, so that the head is seen even if Enter was typed ahead
                waiter.start()


def draw_head(contact: Contact, labels: Sequence[str]) -> Text:
    """From above, with the nose at the top. An electrode with no place of its own is listed below the head."""
    lines = [[" "] * (2 * _HALF_WIDTH + 1) for _ in range(2 * _HALF_HEIGHT + 2)]
    _draw_outline(lines)
    taken: set[tuple[int, int]] = set()
    others = []
    for label, names, kohm in zip(labels, electrodes_of(labels), contact.kohm, strict=True):
        value = ("!" if kohm > impedances.HIGHEST_KOHM else "") + impedances.shown_kohm(kohm).partition(".")[0]
        x, y = flat_place(names[0]) if names else (0, 0)
        row, column = round((1 - y) * _HALF_HEIGHT), round((1 + x) * _HALF_WIDTH) - _CELL_WIDTH // 2
        cells = {(row + down, column + across) for down in (0, 1) for across in range(_CELL_WIDTH)}
        fits = len(label) <= _CELL_WIDTH and 0 <= column <= len(lines[0]) - _CELL_WIDTH and 0 <= row < len(lines) - 1
        if names and fits and not cells & taken:
            taken |= cells
            for down, word in enumerate((label, value)):
                lines[row + down][column : column + _CELL_WIDTH] = f"{word:^{_CELL_WIDTH}.{_CELL_WIDTH}}"
        else:
            others.append(f"{label} {value}")
    rows = ["".join(line).rstrip() for line in lines]
    is_good, detail = contact.reference
    rows += ["   ".join(others)] if others else []
    rows.append(f"Impedances in kOhm; they should be under {impedances.HIGHEST_KOHM:g}.")
    rows.append(f"{'!' if is_good is False else ''}Reference: {detail}")
    picture = Text("\n".join(rows))
    picture.highlight_regex(r"!\w+", "bold red")
    return picture


def _draw_outline(lines: list[list[str]]) -> None:
    middle = (len(lines) - 1) / 2
    for row, line in enumerate(lines):
        reach = round(_HALF_WIDTH * (1 - ((row - middle) / (middle + 0.5)) ** 2) ** 0.5)
        line[_HALF_WIDTH - reach] = line[_HALF_WIDTH + reach] = "."
    lines[0][_HALF_WIDTH - 2 : _HALF_WIDTH + 2] = "nose"
    lines[1][:4], lines[1][-5:] = "left", "right"

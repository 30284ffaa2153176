"""Where an electrode lies on the scalp."""

import math
import re

_TEN_TEN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "T1": "FT9", "T2": "FT10"}
_TEN_TEN_NAMES |= {"SP1": "FT9", "SP2": "FT10"}  # the nearest places to the sphenoidal electrodes
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}


def grid_place(name: str) -> tuple[int, int]:
    """Column and row on the 10-10 grid, from Cz towards the right ear and the nose."""
    row, number = re.split(r"(z|\d+)$", _TEN_TEN_NAMES.get(name, name))[:2]
    column = 0 if number == "z" else (int(number) + 1) // 2 * (-1) ** int(number)
    return column, _ROWS.get(row, 0)


def flat_place(name: str) -> tuple[float, float]:
    """As seen from above, roughly, with the nasion at (0, 1)."""
    column, row = grid_place(name)
    # Each row runs from the midline to the ring through Fp1, T3 and O1.
    share = column if abs(row) >= 4 else column / 4
    ring_radius, angle = 0.2 * max(4, abs(row)), math.radians(18 * min(max(row, -4), 4))
    return share * ring_radius * math.cos(angle), 0.2 * row + abs(share) * (ring_radius * math.sin(angle) - 0.2 * row)

"""The detector's constants, from the settings. The host's replay runs this file too, so it imports nothing."""

_ROWS = " O=0 PO=1 P=2 CP=3 TP=3 C=4 T=4 FC=5 FT=5 SP=5 F=6 AF=7 FP=8"  # of the 10-10 system, from back to front


def code_scaling(full_scale_uv: int) -> tuple[int, int]:
    """An 8-bit multiplier and a shift that turn a code into sixteenths of a microvolt."""
    multiplier, shift = full_scale_uv, 19
    while multiplier > 255:
        multiplier >>= 1
        shift -= 1
    return multiplier, shift


def notch(mains_hz: int) -> int:
    """1 / (2 - 2 cos(2 pi mains / 250)) in Q12, which puts the three-tap filter's zero on the mains."""
    return 2185 if mains_hz == 60 else 2964


def threshold(sensitivity: int) -> int:
    """The lowest score, in Q4, that raises a flag."""
    return 16 * (11 - sensitivity)


def place(label: str) -> int:
    """Montage << 16 | y << 8 | x, for the label's first electrode. Cz is at (32, 32), and a 10-20 step is about 8.

    The montage is 1 for a referential label and 2 for a bipolar one. It is 0, at Cz, for one that is not understood.
    """
    names = label.upper().replace("EEG", "").strip(" _:-.").split("-")
    first = _position(names[0])
    if not first:
        return 32 << 8 | 32
    return (2 if len(names) > 1 and _position(names[1]) else 1) << 16 | first


def _position(name: str) -> int:
    name = name.strip(" .")
    letters = name.rstrip("Z0123456789")
    digits = name[len(letters) :].replace("Z", "0")
    at = _ROWS.find(" " + letters + "=")
    if at < 0 or not letters.isalpha() or not digits or int(digits) > 10:
        return 0
    row, number = int(_ROWS[at + len(letters) + 2]) - 4, int(digits)
    column = (number + 1) // 2
    if letters in ("T", "SP"):  # the old names: T1 lies below F7, T3 is T7 and T5 is P7
        row, column = (1, 5) if column == 1 else (-2, 4) if column == 3 else (0, max(column, 4))
    x = column * (4, 4, 3, 3, 5)[abs(row)]
    return 32 + 4 * row << 8 | (32 - x if number & 1 else 32 + x)

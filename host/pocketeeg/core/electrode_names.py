"""Which scalp electrodes a label names, and which labels only look as if they did."""

import re
from collections import defaultdict
from collections.abc import Sequence

SHORTEST_SERIES = 4

# EDF+ puts EEG in front, Nihon Kohden POL, Emotiv "EEG." and Mind Monitor RAW_.
_PREFIX = re.compile(r"(EEG[\s_:.-]*|(POL|RAW|SEEG|ECOG)[\s_]+)*", re.IGNORECASE)
_ELECTRODE = r"(?P<row>fp|af|fc|ft|cp|tp|po|sp|f|c|t|p|o|i)(?P<column>z|1[0-2]|[1-9])"
_REFERENCE = r"ref\w*|[am][12]|g\d+|gnd|cs\d|average|avg?|c?ar|c?ler?|org|eeg|\d+"
_PART = re.compile(rf"(?:{_ELECTRODE}|{_REFERENCE})(?!\d)[\s._:/+()-]*", re.IGNORECASE)
_CONTACT = re.compile(r"(\D*?)[\s_#.:-]*(\d{1,4})(\s*[-:/].*)?")
_HIGHEST_COLUMN = {"c": 6, "t": 10, "o": 2, "i": 2, "fp": 2, "sp": 2}
_LAST_COLUMN = 12
_TEN_TWENTY_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


def without_prefix(label: str) -> str:
    return _PREFIX.sub("", label.strip(), count=1)


def electrodes(label: str) -> tuple[str, ...]:
    """One name for a referential label, two for a bipolar one, none if not understood. T7 is given as T3."""
    text = without_prefix(label)
    names: list[str] = []
    while text:
        if not (part := _PART.match(text)) or not (names or part["row"]):
            return ()
        if part["row"]:
            name = part["row"].upper().replace("FP", "Fp") + part["column"].lower()
            names.append(_TEN_TWENTY_NAMES.get(name, name))
        text = text[part.end() :]
    return tuple(names) if len(names) <= 2 else ()


def electrodes_of(labels: Sequence[str]) -> list[tuple[str, ...]]:
    """As `electrodes`, knowing the other labels: C3 is no scalp position on a cap numbered C1 to C32."""
    named = [electrodes(label) for label in labels]
    series = numbered_series(labels)
    landmarks = {name.lower() for names in named for name in names if name.endswith("z") or name.startswith("Fp")}
    only_leads = not landmarks and any(not electrodes(f"{stem}1") for stem in series)

    def is_numbered(stem: str) -> bool:
        highest = _LAST_COLUMN if f"{stem}z" in landmarks else _HIGHEST_COLUMN.get(stem, _LAST_COLUMN)
        return only_leads or max(series[stem]) > highest

    numbered = set(filter(is_numbered, series))
    return [() if stem_of(label) in numbered else names for label, names in zip(labels, named, strict=True)]


def stem_of(label: str) -> str | None:
    """What stands before the number of a numbered label, in lower case. None for any other label."""
    match = _CONTACT.fullmatch(without_prefix(label))
    return match and match[1].lower()


def numbered_series(labels: Sequence[str]) -> dict[str, set[int]]:
    """The stems that count through several channels, as A1, A2, A3, A4 do, with their numbers."""
    found = defaultdict(set)
    for label in labels:
        if match := _CONTACT.fullmatch(without_prefix(label)):
            found[match[1].lower()].add(int(match[2]))
    return {
        stem: numbers
        for stem, numbers in found.items()
        if any(numbers.issuperset(range(first, first + SHORTEST_SERIES)) for first in numbers)
    }

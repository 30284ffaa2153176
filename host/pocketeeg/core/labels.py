"""What a channel's label says: which electrodes it holds, and whether it is EEG at all."""

import re
from collections import Counter
from collections.abc import Sequence

_ELECTRODE = re.compile(r"(fp|af|fc|ft|cp|tp|po|sp|f|c|t|p|o|i)(z|\d{1,2})", re.IGNORECASE)
_REFERENCE = re.compile(r"ref\w*|le|ar|avg?|car|[am][12]|a1a2|\d+|", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(ecg|ekg|[vh]?eog|emg|meg|loc|roc|resp\w*|sp[o0]2|sao2|pleth|pulse|hr|temp\w*|photic|trig\w*|status|stim?|"
    r"mark\w*|mk|event\w*|acc\w*|gyro\w*|dc|chin|airflow|snore|thor\w*|abd\w*|time\w*|"
    r"aux|misc|analog|digital|other|battery|label|class|epoch|trial|subject|sampl\w*|counter|index)(?![a-z])",
    re.IGNORECASE,
)
_KINDS = {"ecg": "ecg|ekg", "eog": "[vh]?eog|loc|roc", "emg": "emg|chin", "stim": r"status|trig\w*|stim?"}
_TEN_TWENTY_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


def electrodes(label: str) -> tuple[str, ...]:
    """One name for a referential label, two for a bipolar one, none if not understood. T7 is given as T3."""
    text = re.sub(r"^EEG[\s_:-]*", "", label.strip(), flags=re.IGNORECASE)
    names: list[str] = []
    for part in text.split("-"):
        part = part.strip(". ")
        if match := _ELECTRODE.fullmatch(part):
            name = match[1].upper().replace("FP", "Fp") + match[2].lower()
            names.append(_TEN_TWENTY_NAMES.get(name, name))
        elif not names or not _REFERENCE.fullmatch(part):
            return ()
    return tuple(names) if len(names) <= 2 else ()


def eeg_indices(labels: Sequence[str]) -> list[int]:
    """The channels to treat as EEG: those named after electrodes or, failing that, all not named as something else."""
    candidates = [index for index, label in enumerate(labels) if not _OTHER_SIGNAL.search(label)]
    placed = [index for index in candidates if electrodes(labels[index])]
    # A depth or grid montage may hold a few contacts whose names happen to look like scalp positions.
    return placed if 2 * len(placed) >= len(candidates) else candidates


def kinds(labels: Sequence[str]) -> list[str]:
    """For each channel one of eeg, ecg, eog, emg, stim and misc."""
    eeg = set(eeg_indices(labels))

    def named(label: str) -> str:
        found = (kind for kind, words in _KINDS.items() if re.search(f"(?<![a-z])({words})(?![a-z])", label.lower()))
        return next(found, "misc")

    return ["eeg" if index in eeg else named(label) for index, label in enumerate(labels)]


def distinct(labels: Sequence[str], width: int | None = None) -> list[str]:
    """Cut to `width`, with -0, -1 and so on after those that would be the same, as MNE numbers them."""
    cut = [label[:width].strip() for label in labels]
    counts, taken = Counter(cut), {"", *cut}
    for index, label in enumerate(cut):
        number = 0
        while (counts[label] > 1 or not label) and cut[index] in taken:
            suffix = f"-{number}"
            cut[index] = (label or "Ch")[: width and width - len(suffix)].strip() + suffix
            number += 1
        taken.add(cut[index])
    return cut

"""Which channels are EEG and why, from their labels, units, transducers and rates together."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from pocketeeg.core.electrode_names import electrodes, electrodes_of, numbered_series, stem_of, without_prefix
from pocketeeg.core.signal_names import is_other_unit, named_by_custom, plainly_named

EEG = "eeg"
_SLOWEST_EEG_HZ = 50
_FULL_MONTAGE = 8  # beside so many scalp electrodes, an input with no name of its own is a spare one
_SURE_CONTACTS = 16

_SAYS_EEG = re.compile(r"(?<![a-z])([si]?eeg|ecog|dbs)", re.IGNORECASE)
_BETWEEN_POSITIONS = re.compile(
    r"((afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi|cb)(z|\d\d?h?)|[a-z]{1,2}\d\d?h|nz)([-:].*)?"
)
_EAR = re.compile(r"[am][12]([\s_:/+-]*([am][12]|ref\w*|g\d+|le|avg?))*\.*")
_EAR_TO_SCALP = re.compile(r"[am][12]\s*-(.*)")
_UNWIRED = re.compile(r"\$.*|[-.]+\d*|(v?ref\w*|gnd|ground|cms|drl|bias|unused|not used|spare|none|empty)[\W_]*\d*")
_SPARE = re.compile(r"(x|in|input|bip|bp|dif|pg|ex|ext)[\s_#]*\d+\W*(ref\w*|g\d+|le|x\d+|pg\d)?")
_PLAIN_STEMS = ("", "ch", "chan", "channel", "col", "column", "signal")
_KIND_NAMES = {"ecg": "ECG", "eog": "EOG", "emg": "EMG", "stim": "a trigger", "misc": "another signal"}


class Basis(Enum):
    STATED = auto()  # the file says so
    CUSTOM = auto()  # such labels usually mean it
    GUESS = auto()


class Role(NamedTuple):
    """`kind` is eeg, ecg, eog, emg, stim or misc."""

    label: str
    kind: str
    reason: str
    basis: Basis


class Signal(NamedTuple):
    """What a file says of a channel."""

    label: str
    unit: str = ""
    transducer: str = ""
    rate_hz: float = 0


class _Group(Enum):
    """What a label may be, if nothing says that it is another signal."""

    SCALP = "a scalp electrode"
    SAYS_EEG = "marked as EEG"
    CONTACT = "a numbered contact"
    EXG = "a general-purpose input"
    NUMBERED = "only a number"
    STRIP = "an unknown name with a number"
    UNKNOWN = "not a known name"
    EAR = "a reference electrode"
    SPARE = "a spare input"


_UNTOLD = (_Group.NUMBERED, _Group.STRIP, _Group.UNKNOWN)


def judge(signals: Sequence[Signal]) -> list[Role]:
    labels = [signal.label for signal in signals]
    series = numbered_series(labels)
    if max(series.get("v", {7})) <= 6 and len(series) == 1:  # the chest leads of an ECG
        series = {}
    groups = [_group(label, names, series) for label, names in zip(labels, electrodes_of(labels), strict=True)]
    roles = _other_signals(signals, groups)
    members = defaultdict(list)
    tells_apart = len({signal.transducer for signal in signals}) > 1
    for index, (signal, group) in enumerate(zip(signals, groups, strict=True)):
        if index not in roles:
            marked = (
                tells_apart and _SAYS_EEG.search(signal.transducer) and group in (*_UNTOLD, _Group.SPARE, _Group.EXG)
            )
            members[_Group.SAYS_EEG if marked else group].append(index)
    taken = _taken({group: len(members[group]) for group in _Group})
    # Where only some of the guesses state a unit, the others are no voltages.
    with_unit = any(signals[index].unit for group in taken for index in members[group])
    for group, indices in members.items():
        for index in indices:
            if taken.get(group) is Basis.GUESS and with_unit and not signals[index].unit:
                roles[index] = Role(labels[index], "misc", "no unit, and not a known name", Basis.GUESS)
            elif group in taken:
                roles[index] = Role(labels[index], EEG, group.value, taken[group])
            else:
                doubtful = group in (_Group.CONTACT, *_UNTOLD)
                reason = _Group.SPARE.value if group is _Group.SAYS_EEG else group.value
                roles[index] = Role(labels[index], "misc", reason, Basis.GUESS if doubtful else Basis.CUSTOM)
    return [roles[index] for index in range(len(signals))]


def by_reason(roles: Iterable[Role]) -> dict[str, list[str]]:
    labels = defaultdict(list)
    for role in roles:
        labels[role.reason].append(role.label)
    return dict(labels)


def _group(label: str, names: tuple[str, ...], series: dict[str, set[int]]) -> _Group:
    text, stem = without_prefix(label).lower(), stem_of(label)
    if names:
        return _Group.SCALP
    if text.startswith("exg"):
        return _Group.EXG
    if _SPARE.fullmatch(text) or label.upper().split() == ["POL", "E"]:
        return _Group.SPARE
    if _BETWEEN_POSITIONS.fullmatch(text):
        return _Group.SCALP
    if stem in series and stem not in _PLAIN_STEMS:
        return _Group.CONTACT
    if (match := _EAR_TO_SCALP.fullmatch(text)) and electrodes(match[1]):
        return _Group.SCALP
    if _EAR.fullmatch(text):
        return _Group.EAR
    if _SAYS_EEG.search(label):
        return _Group.SAYS_EEG
    if stem is None:
        return _Group.UNKNOWN
    return _Group.NUMBERED if stem in _PLAIN_STEMS else _Group.STRIP


def _other_signals(signals: Sequence[Signal], groups: list[_Group]) -> dict[int, Role]:
    """By index, the channels that are known not to be EEG."""
    sensed = [None if _SAYS_EEG.search(each.transducer) else plainly_named(each.transducer) for each in signals]
    named_eeg = [index for index, group in enumerate(groups) if group in (_Group.SCALP, _Group.SAYS_EEG)]
    if all(sensed[index] for index in named_eeg):  # the field was filled in without thought
        sensed = [None if index in named_eeg else kind for index, kind in enumerate(sensed)]
    has_faster = any(signal.rate_hz >= _SLOWEST_EEG_HZ for signal in signals)
    roles = {}
    for index, (label, unit, _, rate_hz) in enumerate(signals):
        if kind := plainly_named(label):
            roles[index] = Role(label, kind, f"named as {_KIND_NAMES[kind]}", Basis.STATED)
        elif kind := sensed[index]:
            roles[index] = Role(label, kind, f"described as {_KIND_NAMES[kind]}", Basis.STATED)
        elif is_other_unit(unit):
            roles[index] = Role(label, "misc", "not a voltage", Basis.STATED)
        elif groups[index] not in (_Group.SCALP, _Group.CONTACT) and (kind := named_by_custom(label)):
            roles[index] = Role(label, kind, f"a usual name for {_KIND_NAMES[kind]}", Basis.CUSTOM)
        elif _UNWIRED.fullmatch(without_prefix(label).lower()):
            roles[index] = Role(label, "misc", "a reference or an unused input", Basis.CUSTOM)
        elif has_faster and rate_hz < _SLOWEST_EEG_HZ:
            roles[index] = Role(label, "misc", "too slow for EEG", Basis.CUSTOM)
    return roles


def _taken(counts: dict[_Group, int]) -> dict[_Group, Basis]:
    """The groups that count as EEG. A weaker one counts only where there is little or nothing better."""
    scalp, contacts = counts[_Group.SCALP], counts[_Group.CONTACT]
    taken = {_Group.SCALP: Basis.STATED}
    if contacts > scalp:  # a numbered cap, a grid or depth electrodes
        taken[_Group.CONTACT] = Basis.CUSTOM if contacts >= _SURE_CONTACTS else Basis.GUESS
        taken[_Group.STRIP] = Basis.GUESS
    if scalp < _FULL_MONTAGE or _Group.CONTACT in taken:
        taken[_Group.SAYS_EEG] = Basis.STATED
    if scalp < _FULL_MONTAGE and counts[_Group.NUMBERED] >= _SURE_CONTACTS:  # a cap with only its reference named
        taken[_Group.NUMBERED] = Basis.GUESS
    fallbacks = (
        {_Group.EXG: Basis.CUSTOM},
        dict.fromkeys((*_UNTOLD, _Group.EAR), Basis.GUESS),
        {_Group.SPARE: Basis.GUESS},
    )
    for fallback in fallbacks:
        if not any(counts[group] for group in taken):
            taken = dict(fallback)
    return taken

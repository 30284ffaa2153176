"""How labels, transducer fields and units name signals other than EEG."""

import re

from pocketeeg.core.electrode_names import electrodes, without_prefix


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({alternatives})(?![a-z])")


# Words that mean one thing wherever they stand. The first kind that fits counts.
_PLAIN = {
    "ecg": _words(r"[a-z]?e[ck]g[a-z]{0,3}|electrocardio\w*"),
    "eog": _words(r"[a-z]?eog[a-z]{0,5}|electrooculo\w*"),
    "emg": _words(
        r"[a-z]?emg[a-z]*|electromyo\w*|[lrc]?chin[lrz]?|(sub)?mental(is)?|[lr]?legs?[lr]?|tibial\w*|masseter"
    ),
    "stim": _words(r"status|[dt]?trig\w*|stim?"),
    "misc": _words(
        # Breathing, blood and the body
        r"resp\w*|\w*flow\w*|nasal|cannula|therm\w*|thor\w*|chest|abd\w*|effort|snor\w*|[cbei]pap|leak\w*|press(ure)?|"
        r"s[pa][o0]2|(et|tc)?co2\w*|oxi?(m\w*|stat\w*)?|pleth\w*|ppg|pulse\w*|heart\w*|temperature|gsr|position|body|"
        # The room and the device
        r"light|sound|audio|photic|meg|acc\w*|gyro\w*|magnet\w*|batt\w*|optics|aux\w*|misc|analog|digital|other|dc|"
        r"impedance|quality|cq|hsi|interpolated|headband\w*|sync|"
        # A table's own columns
        r"mark\w*|event\w*|time\w*|\w*stamp|date|unix|utc|clock|label|class|epoch|trial|subject|stage|hypno\w*|"
        r"sampl\w*|counter|index"
    ),
}
# Abbreviations, which a depth electrode or a cap may use as well.
_CUSTOMARY = {
    "ecg": re.compile(r"(lead ?|ml|d)?(i|ii|iii)|av[rlf]|(lead ?)?v[1-6]|la|ra|ll"),
    "eog": re.compile(
        r"e[12]([ _:/-]?([am][12]|e[12]|fpz|cz|ref\w*|g\d+|avg?|le))?|"
        r"([lr]oc|[vh]eo[a-z]?|[lr]?eyes?|luc|rlc)\b.*|[lr]oc_?[am]?\d.*"
    ),
    "emg": re.compile(r"([lr]at|plm\w*|tib\w*|[lr]?arm[lr]?|dx|sx)([^a-z].*)?"),
    "misc": _words(
        r"h\.?r|pr|rr|ibi|hrv|ptt|ph|temp|eda|pos|sum|air|pres|ptaf|rip|mic|mag|mot|eq|pm|imp|off|mk|mkr|erg|ergo|"
        r"bursts|suppr|sat"
    ),
}
_OF_AN_ELECTRODE = _words(r"delta|theta|alpha|beta|gamma|pow\w*|z")
_OTHER_UNIT = re.compile(
    r"%|percent|bpm|b/min|1?/min|(deg|°)\.? ?\w*|celsius|mmhg|cm ?h2[o0]|m?bar|[hk]?pa|m?l(/\w+)?|lpm|m?g|m/s.*|"
    r"[km]?(ohms?|\u03c9)|lu?x|db\w*|hz|m?s|sec|[u\u03bc]s|bool\w*"
)


def plainly_named(text: str) -> str | None:
    """The kind that a label or a transducer field states in so many words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    spellings = (text.lower(), spaced)
    return next((kind for kind, words in _PLAIN.items() if any(map(words.search, spellings))), None)


def named_by_custom(label: str) -> str | None:
    """The kind that a label usually has, as II is an ECG lead and E1-M2 an eye."""
    text = without_prefix(label).lower()
    if _OF_AN_ELECTRODE.search(text) and any(map(electrodes, re.split(r"[\s._-]+", text))):
        return "misc"  # a band's power, or an impedance
    if kind := next((kind for kind in ("ecg", "eog", "emg") if _CUSTOMARY[kind].fullmatch(text)), None):
        return kind
    return "misc" if _CUSTOMARY["misc"].search(text) else None


def is_other_unit(unit: str) -> bool:
    """Whether it is known not to be a voltage. Counts and unknown units may still be EEG."""
    return bool(_OTHER_UNIT.fullmatch(unit.strip().casefold()))

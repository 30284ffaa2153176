"""What the networks see: each window's measures beside those of the minute around it and of the other derivations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.features import BANDS, FEATURES, Measures
from pocketeeg.analysis.detectors.window_spectra import Floats
from pocketeeg.analysis.engine.montage import Derivation
from pocketeeg.core.labels import electrodes
from pocketeeg.core.scalp import flat_place

SPAN_WINDOWS = 5
_LONG_SPAN_WINDOWS = 15
_AROUND_WINDOWS = 47  # in which a level's quietest and usual values are sought
_FEWEST_WINDOWS = 2
_MOST_DERIVATIONS = 16  # more tell the networks nothing new
_BESIDE_THE_EYES = 0.55  # how far forward, in head radii
# Levels are logarithms. Their differences are held to these ranges.
_RISES = (-1, 3)
_CONTRASTS = (-2, 2)
# Changes of the logarithm of the frequency, from one window to the next:
_LARGEST_JUMP = 0.4
_WOBBLES = (0.004, 0.1)
_LARGEST_GLIDE = 0.2
_RHYTHM = ("frequency", "rhythmicity", "repetition", "peak", "peak share")
_SHAPE = ("bursts", "slow bursts", "skew", "spikiness", "spike beat")
_CHANGES = ("frequency jumps", "frequency wobble", "frequency trend")
_LEVELS = ("delta level", "theta level", "alpha level", "beta level", "muscle level")
_LONG = ("amplitude", "rhythmicity", "peak", "bursts", "slow bursts", *_CHANGES)
_ONSETS = (("", "rise"), ("now ", "rise"), ("", "excess"))
_PLACE = ("front", "back", "side", "bipolar", "derivations")
# The inputs, under the headings by which a candidate is explained. Bare names are means over SPAN_WINDOWS.
HEADINGS = {
    "amplitude": ("amplitude", "slow amplitude", "long amplitude", "now amplitude", "now slow amplitude"),
    "spectrum": (*BANDS, *(f"now {name}" for name in BANDS)),
    "rhythm": (*_RHYTHM, *(f"now {name}" for name in _RHYTHM), "long rhythmicity", "long peak"),
    "shape": (*_SHAPE, *(f"now {name}" for name in _SHAPE), "long bursts", "long slow bursts"),
    "evolution": (*_CHANGES, *(f"long {name}" for name in _CHANGES)),
    "onset": (*(f"{when}{name} {how}" for when, how in _ONSETS for name in _LEVELS), "rhythmicity excess"),
    "field": (*(f"{name} {against}" for against in ("focus", "asymmetry") for name in _LEVELS), "eyes", "now eyes"),
    "place": (*_PLACE, "surroundings"),
}
INPUTS = tuple(name for names in HEADINGS.values() for name in names)


class Layout(NamedTuple):
    """How the derivations lie on the head. One whose label is not understood is taken to be at Cz."""

    place: Floats  # derivations x _PLACE
    mirrors: NDArray[np.intp]  # the derivation on the other side, or else the same one
    are_alike: NDArray[np.bool_]  # derivations x derivations: both bipolar, or neither
    sees_eyes: NDArray[np.bool_]

    @classmethod
    def of(cls, montage: Sequence[Derivation]) -> "Layout":
        ends = [np.array([flat_place(name) for name in electrodes(each.label)] or [(0, 0)]) for each in montage]
        is_bipolar = np.array([len(xy) == 2 for xy in ends])
        front, back, side = np.array([(xy[:, 1].max(), xy[:, 1].min(), np.abs(xy[:, 0]).mean()) for xy in ends]).T
        count = np.full(len(montage), np.log(min(len(montage), _MOST_DERIVATIONS)))
        place = np.column_stack([np.maximum(front, 0), np.maximum(-back, 0), side, is_bipolar, count])
        numbers = {tuple(xy.round(2).ravel()): number for number, xy in enumerate(ends) if xy[:, 0].any()}
        mirrors = [numbers.get(tuple((xy * (-1, 1)).round(2).ravel()), number) for number, xy in enumerate(ends)]
        are_alike = is_bipolar == is_bipolar[:, None]
        return cls(place.astype(np.float32), np.array(mirrors), are_alike, front > _BESIDE_THE_EYES)


def lasting(values: Floats, is_usable: NDArray[np.bool_], span: int = SPAN_WINDOWS) -> Floats:
    """Means over the usable ones of `span` windows, NaN where too few. At the ends the span moves inwards."""
    count, span = len(values), min(span, len(values))
    firsts = np.clip(np.arange(count) - span // 2, 0, count - span)
    is_usable = is_usable.reshape(is_usable.shape + (1,) * (values.ndim - is_usable.ndim))
    counts, sums = (
        np.asarray(sum(each[offset : offset + count - span + 1] for offset in range(span)))[firsts]
        for each in (is_usable.astype(np.float32), np.where(is_usable, values, 0))
    )
    return np.asarray(sums / np.where(is_usable & (counts >= _FEWEST_WINDOWS), counts, np.nan), np.float32)


def inputs(measures: Measures, layout: Layout, windows: slice = slice(None)) -> Floats:
    """These windows x derivations x INPUTS, with a NaN wherever a derivation cannot be judged."""
    is_usable = measures.refusals == 0
    now = dict(zip(FEATURES, np.moveaxis(measures.features, -1, 0), strict=True))
    now |= _changes(now["frequency"], is_usable) | _levels(now)

    def means(names: Sequence[str], span: int) -> dict[str, Floats]:
        stacked = np.stack([now[name] for name in names], axis=-1)
        return dict(zip(names, np.moveaxis(lasting(stacked, is_usable, span), -1, 0), strict=True))

    found = means(list(now), SPAN_WINDOWS)
    found |= {f"long {name}": values for name, values in means(_LONG, _LONG_SPAN_WINDOWS).items()}
    found |= {f"now {name}": now[name] for name in FEATURES}
    is_judged = np.isfinite(found["amplitude"])
    alike_counts = np.maximum(is_judged.astype(np.float32) @ layout.are_alike, 1)
    around = _sums_around(is_judged.astype(np.float32))
    found["surroundings"] = around / np.float32(_AROUND_WINDOWS)  # a short clip cannot show a rise

    def excess(values: Floats) -> Floats:
        usual = _sums_around(np.where(is_judged, values, 0)) / np.maximum(around, 1)
        return np.asarray(np.clip(values - usual, *_CONTRASTS))

    found["rhythmicity excess"] = excess(found["rhythmicity"])
    for name in _LEVELS:
        level = found[name]
        quietest = _least_around(np.where(is_judged, level, np.inf))
        of_others = np.where(is_judged, level, 0) @ layout.are_alike / alike_counts
        of_mirror = np.where(is_judged[:, layout.mirrors], level[:, layout.mirrors], level)
        found[f"{name} rise"] = np.clip(level - quietest, *_RISES)
        found[f"now {name} rise"] = np.clip(now[name] - quietest, *_RISES)
        found[f"{name} excess"] = excess(level)
        found[f"{name} focus"] = np.clip(level - of_others, *_CONTRASTS)
        found[f"{name} asymmetry"] = np.clip(level - of_mirror, *_CONTRASTS)
    found["eyes"] = _under_the_eyes(found["delta level"], is_judged, layout)
    found["now eyes"] = _under_the_eyes(now["delta level"], is_judged, layout)
    found |= {name: np.broadcast_to(row, is_usable.shape) for name, row in zip(_PLACE, layout.place.T, strict=True)}
    return np.stack([found[name][windows] for name in INPUTS], axis=-1, dtype=np.float32)


def _least_around(values: Floats) -> Floats:
    from scipy import ndimage

    return np.asarray(ndimage.minimum_filter1d(values, _AROUND_WINDOWS, axis=0))


def _sums_around(values: Floats) -> Floats:
    from scipy import ndimage

    return np.asarray(ndimage.uniform_filter1d(values, _AROUND_WINDOWS, axis=0, mode="constant") * _AROUND_WINDOWS)


def _changes(log_frequency: Floats, is_usable: NDArray[np.bool_]) -> dict[str, Floats]:
    """A seizure's frequency glides. That of noise jumps, and that of a machine stands still."""
    steps = np.diff(log_frequency, axis=0, prepend=log_frequency[1:2] if len(log_frequency) > 1 else log_frequency)
    steps[1:][~is_usable[:-1]] = _WOBBLES[1]
    sizes = np.abs(steps)
    glides = np.where(sizes < _LARGEST_GLIDE, steps, 0)
    changes = np.minimum(sizes, _LARGEST_JUMP), np.log(np.clip(sizes, *_WOBBLES)), glides
    return dict(zip(_CHANGES, changes, strict=True))


def _levels(now: dict[str, Floats]) -> dict[str, Floats]:
    """Logarithms of five bands' amplitudes."""
    share = {name: np.exp(now[name]) for name in BANDS}
    middle = share["fast delta"] + share["slow theta"] + share["fast theta"] + share["alpha"] + share["beta"]
    delta, theta = share["slow delta"] + share["fast delta"], share["slow theta"] + share["fast theta"]
    shares = delta, theta, share["alpha"], share["beta"], share["muscle"]
    return {name: now["amplitude"] + np.log(each / middle) / 2 for name, each in zip(_LEVELS, shares, strict=True)}


def _under_the_eyes(level: Floats, is_judged: NDArray[np.bool_], layout: Layout) -> Floats:
    """How far the largest level beside the eyes stands above the largest elsewhere; 0 without both."""
    known = np.where(is_judged, level, np.nan)
    eyes, others = (
        np.fmax.reduce(known[:, chosen], axis=1, initial=np.nan) for chosen in (layout.sees_eyes, ~layout.sees_eyes)
    )
    return np.broadcast_to(np.nan_to_num(eyes - others).clip(*_CONTRASTS)[:, None], level.shape)

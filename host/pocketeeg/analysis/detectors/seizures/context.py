"""What the networks see: each window's measures beside those of the minute around it and of the other derivations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocketeeg.analysis.detectors.seizures.features import BANDS, FEATURES, Floats, Measures
from pocketeeg.analysis.engine.montage import Derivation
from pocketeeg.core.labels import electrodes
from pocketeeg.core.scalp import flat_place

SPAN_WINDOWS = 5
REACH_WINDOWS = 27  # no input depends on a window further away
_LONG_SPAN_WINDOWS = 15
_FEWEST_WINDOWS = 3
_RHYTHM = ("frequency", "rhythmicity", "repetition", "peak", "peak share")
_SHAPE = ("bursts", "slow bursts", "skew", "spikiness", "spike beat")
_CHANGES = ("frequency jumps", "frequency wobble", "frequency trend")
_LEVELS = ("delta level", "theta level", "alpha level", "muscle level")
_LONG = ("amplitude", "rhythmicity", "peak", "bursts", "slow bursts", *_CHANGES)
_PLACE = ("front", "back", "side", "bipolar", "derivations")
# The inputs, under the headings by which a candidate is explained. Bare names are means over SPAN_WINDOWS.
HEADINGS = {
    "amplitude": ("amplitude", "slow amplitude", "long amplitude", "now amplitude", "now slow amplitude"),
    "spectrum": (*BANDS, *(f"now {name}" for name in BANDS)),
    "rhythm": (*_RHYTHM, *(f"now {name}" for name in _RHYTHM), "long rhythmicity", "long peak"),
    "shape": (*_SHAPE, *(f"now {name}" for name in _SHAPE), "long bursts", "long slow bursts"),
    "evolution": (*_CHANGES, *(f"long {name}" for name in _CHANGES)),
    "onset": (*(f"{name} rise" for name in _LEVELS), *(f"now {name} rise" for name in _LEVELS)),
    "field": (*(f"{name} {against}" for against in ("focus", "asymmetry") for name in _LEVELS), "eyes", "now eyes"),
    "place": _PLACE,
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
        count = np.full(len(montage), np.log(min(len(montage), 16)))
        place = np.column_stack([np.maximum(front, 0), np.maximum(-back, 0), side, is_bipolar, count])
        numbers = {tuple(xy.round(2).ravel()): number for number, xy in enumerate(ends) if xy[:, 0].any()}
        mirrors = [numbers.get(tuple((xy * (-1, 1)).round(2).ravel()), number) for number, xy in enumerate(ends)]
        return cls(place.astype(np.float32), np.array(mirrors), is_bipolar == is_bipolar[:, None], front > 0.55)


def lasting(values: Floats, is_usable: NDArray[np.bool_], span: int = SPAN_WINDOWS) -> Floats:
    """Means over the usable ones of `span` windows, NaN where too few. At the ends the span moves inwards."""
    count, span = len(values), min(span, len(values))
    offsets = np.arange(count) - np.clip(np.arange(count) - span // 2, 0, count - span)[:, None]
    members = ((offsets >= 0) & (offsets < span)).astype(np.float32)
    is_usable = is_usable.reshape(is_usable.shape + (1,) * (values.ndim - is_usable.ndim))
    counts, sums = (np.tensordot(members, each, 1) for each in (is_usable, np.where(is_usable, values, 0)))
    return np.asarray(sums / np.where(is_usable & (counts >= _FEWEST_WINDOWS), counts, np.nan), np.float32)


def inputs(measures: Measures, layout: Layout, windows: slice = slice(None)) -> Floats:
    """These windows x derivations x INPUTS, with a NaN wherever a derivation cannot be judged."""
    from scipy import ndimage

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
    for name in _LEVELS:
        level = found[name]
        quietest = ndimage.minimum_filter1d(np.where(is_judged, level, 99), 2 * REACH_WINDOWS - 7, axis=0)
        found[f"{name} rise"] = np.minimum(level - quietest, 3)
        found[f"now {name} rise"] = np.clip(now[name] - quietest, -1, 3)
        found[f"{name} focus"] = np.clip(level - np.where(is_judged, level, 0) @ layout.are_alike / alike_counts, -2, 2)
        found[f"{name} asymmetry"] = np.where(is_judged[:, layout.mirrors], level - level[:, layout.mirrors], 0).clip(
            -2, 2
        )
    found["eyes"] = _under_the_eyes(found["delta level"], is_judged, layout)
    found["now eyes"] = _under_the_eyes(now["delta level"], is_judged, layout)
    found |= {name: np.broadcast_to(row, is_usable.shape) for name, row in zip(_PLACE, layout.place.T, strict=True)}
    return np.stack([found[name][windows] for name in INPUTS], axis=-1, dtype=np.float32)


def _changes(log_frequency: Floats, is_usable: NDArray[np.bool_]) -> dict[str, Floats]:
    """A seizure's frequency glides. That of noise jumps, and that of a machine stands still."""
    steps = np.diff(log_frequency, axis=0, prepend=log_frequency[1:2] if len(log_frequency) > 1 else log_frequency)
    steps[1:][~is_usable[:-1]] = 0.1
    sizes = np.abs(steps)
    changes = np.minimum(sizes, 0.4), np.log(np.clip(sizes, 0.004, 0.1)), np.where(sizes < 0.2, steps, 0)
    return dict(zip(_CHANGES, changes, strict=True))


def _levels(now: dict[str, Floats]) -> dict[str, Floats]:
    """Logarithms of four bands' amplitudes."""
    share = {name: np.exp(now[name]) for name in BANDS}
    middle = share["fast delta"] + share["slow theta"] + share["fast theta"] + share["alpha"] + share["beta"]
    shares = share["slow delta"] + share["fast delta"], share["slow theta"] + share["fast theta"]
    shares += (share["alpha"], share["muscle"])  # type: ignore[assignment]
    return {name: now["amplitude"] + np.log(each / middle) / 2 for name, each in zip(_LEVELS, shares, strict=True)}


def _under_the_eyes(level: Floats, is_judged: NDArray[np.bool_], layout: Layout) -> Floats:
    """How far the largest level beside the eyes stands above the largest elsewhere; 0 without both."""
    known = np.where(is_judged, level, np.nan)
    eyes, others = (
        np.fmax.reduce(known[:, chosen], axis=1, initial=np.nan) for chosen in (layout.sees_eyes, ~layout.sees_eyes)
    )
    return np.broadcast_to(np.nan_to_num(eyes - others).clip(-2, 2)[:, None], level.shape)

"""Seizure events against reference events, by SzCORE's rules as the timescoring package has them."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from timescoring import annotations, scoring  # type: ignore[import-untyped]

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.review.events_table import Events, read_events

ENDING = "_events.tsv"
_RATE_HZ = 10  # timescoring's own precision for events


def pair_files(reference: Path, candidates: Path) -> list[tuple[Path, Path]]:
    """Two files, or each events file under the reference folder with its namesake under the other."""
    reference.stat(), candidates.stat()
    if reference.is_dir() != candidates.is_dir():
        raise PocketEEGError("give two events files or two folders, not one of each.")
    if not reference.is_dir():
        return [(reference, candidates)]
    # macOS leaves a ._ file beside each one that it copies to a foreign disk.
    if not (paths := sorted(path for path in reference.rglob(f"*{ENDING}") if not path.name.startswith("._"))):
        raise PocketEEGError(f"{reference} holds no file that ends in {ENDING}.")
    pairs = []
    for path in paths:
        # `analyze` names the events of BIDS's x_eeg.edf x_eeg_events.tsv; BIDS names them x_events.tsv.
        names = path.relative_to(reference), path.name, path.name.removesuffix(ENDING) + f"_eeg{ENDING}"
        if not (found := [candidates / name for name in names if (candidates / name).is_file()]):
            raise PocketEEGError(f"{candidates} has no {path.name}. Analyse that recording first.")
        pairs.append((path, found[0]))
    if repeated := [path for path, count in Counter(path for _, path in pairs).items() if count > 1]:
        raise PocketEEGError(f"{repeated[0]} matches several reference files. Lay the two folders out alike.")
    return pairs


def score_files(pairs: list[tuple[Path, Path]]) -> dict[str, Any]:
    """Counts are summed over the recordings before the ratios are taken. A ratio of nothing is None."""
    counts: dict[str, Counter[str]] = {"events": Counter(), "seconds": Counter()}
    total_s = unsearched_s = 0.0
    for pair in pairs:
        both = [read_events(path) for path in pair]
        duration_s = _duration_s(pair, both)
        total_s += duration_s
        unsearched_s += _unsearched_s(pair[1])
        spans_s = [[(start_s, min(end_s, duration_s)) for start_s, end_s in events.seizures_s] for events in both]
        marks = [annotations.Annotation(spans, _RATE_HZ, round(duration_s * _RATE_HZ)) for spans in spans_s]
        for unit, scored in ("events", scoring.EventScoring(*marks)), ("seconds", scoring.SampleScoring(*marks)):
            counts[unit].update(reference=int(scored.refTrue), found=int(scored.tp), false=int(scored.fp))
    result: dict[str, Any] = {"recordings": len(pairs), "duration_s": total_s, "not_searched_s": unsearched_s}
    for unit, count in counts.items():
        reference, found, false = count["reference"], count["found"], count["false"]
        result[unit] = {
            **count,
            "sensitivity": found / reference if reference else None,
            "precision": found / (found + false) if found + false else None,
            "f1": 2 * found / (reference + found + false) if reference + false else None,
            "false_per_day": false / total_s * 86_400,
        }
    return result


def _duration_s(pair: tuple[Path, Path], both: list[Events]) -> float:
    stated_s = [events.duration_s for events in both if events.duration_s is not None]
    if not stated_s or min(stated_s) < 1:
        raise PocketEEGError(f"{pair[0]} or {pair[1]} must give a recordingDuration of at least 1 s.")
    if max(stated_s) - min(stated_s) > 1:
        raise PocketEEGError(
            f"{pair[0]} covers {stated_s[0]:g} s and {pair[1]} {stated_s[1]:g} s. Are they of one recording?"
        )
    for path, events in zip(pair, both, strict=True):
        if events.seizures_s and events.seizures_s[-1][0] >= stated_s[0]:
            raise PocketEEGError(f"{path} has a seizure after the recording's end at {stated_s[0]:g} s.")
    return stated_s[0]


def _unsearched_s(candidates: Path) -> float:
    """From the summary that `analyze` wrote beside the events, if it is there."""
    try:
        summary = json.loads(candidates.with_name(candidates.name.removesuffix(ENDING) + "_summary.json").read_bytes())
        return float(sum(summary["seizures"]["not_searched_s"].values()))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return 0.0

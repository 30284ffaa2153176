"""What `analyze` wrote, read back."""

import csv
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pocketeeg.analysis.detectors.artefacts.kinds import KINDS, Artefact
from pocketeeg.analysis.detectors.spike_groups.groups import NO_GROUP, Group, Grouping, group_flags
from pocketeeg.analysis.detectors.spike_groups.sketches import Sketches
from pocketeeg.analysis.engine.source import Source
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.report.tsv import MISSING
from pocketeeg.review.decisions import Event
from pocketeeg.review.places import Places

ANALYSES = ("seizures", "spikes", "artefacts", "stability", "stlmax")  # those that a review shows


class Spikes(NamedTuple):
    flags: list[SpikeFlag]
    grouping: Grouping
    were_searched_for: bool = True
    set_aside: Sequence[str] = ()  # for each flag, why it does not count, or ""; empty if all count


class Seizures(NamedTuple):
    candidates: list[Event]
    rhythms: list[Event]  # continuous ones
    searched_s: float


class Saved(NamedTuple):
    """One run of `analyze` on the recording."""

    folder: Path
    stem: str
    summary: dict[str, Any]

    @contextmanager
    def rows(self, table: str) -> Iterator[Iterator[dict[str, str]]]:
        """Whatever cannot be made of them is reported as damage to the table."""
        path = self.folder / f"{self.stem}_{table}.tsv"
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                yield csv.DictReader(file, delimiter="\t")
        except (ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
            raise PocketEEGError(f"{path} is damaged ({error}). Run analyze with --overwrite.") from None


def saved_analyses(recording: Recording, places: Places) -> dict[str, Saved]:
    """For each of ANALYSES, the first folder that has its table under a summary which describes this recording."""
    found: dict[str, Saved] = {}
    start, stem = recording.start.isoformat() if recording.start else None, places.stem
    for folder in places.searched:
        try:
            summary = json.loads((folder / f"{stem}_summary.json").read_bytes())
            stated = [summary["recording"][key] for key in ("start", "duration_s", "channels")]
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if stated != [start, recording.duration_s, recording.channels]:
            continue
        if summary.get("fingerprint", places.fingerprint) != places.fingerprint:
            continue
        for name in ANALYSES:
            if name in summary and (folder / f"{stem}_{name}.tsv").is_file():
                found.setdefault(name, Saved(folder, stem, summary))
    return found


def check_results(recording: Recording, places: Places, results: Path | None) -> None:
    """A folder that the user names must be of use."""
    if results and not saved_analyses(recording, places._replace(searched=[results])):
        raise PocketEEGError(
            f"{results} holds no analysis of {places.recording.name or places.recording} with these channels. "
            "Run analyze, or leave --results out."
        )


def read_spikes(saved: Saved, source: Source) -> Spikes:
    """The flags of a release that had no groups are grouped now."""
    flags, numbers, set_aside = [], [], []
    with saved.rows("spikes") as rows:
        for row in rows:
            flags.append(SpikeFlag(*_place(row), _finite(row["score"])))
            numbers.append(int(row.get("group", NO_GROUP)))
            set_aside.append(_text(row.get("set_aside", MISSING)))
    were_searched_for = "not_computed" not in saved.summary["spikes"]
    grouped = {number for number, reason in zip(numbers, set_aside, strict=True) if not reason}
    if NO_GROUP in grouped or not (saved.folder / f"{saved.stem}_spike_groups.tsv").is_file():
        return Spikes(flags, group_flags(Sketches(source), flags, set_aside), were_searched_for, set_aside)
    with saved.rows("spike_groups") as rows:
        groups = [_group(row) for row in rows]
        if unknown := grouped - {group.group for group in groups}:
            raise ValueError(f"it lacks group {min(unknown)}")
    return Spikes(flags, Grouping(numbers, groups), were_searched_for, set_aside)


def read_seizures(saved: Saved) -> Seizures:
    summary = saved.summary["seizures"]
    with saved.rows("seizures") as rows:
        candidates = [
            Event("seizure", *_place(row), "{pattern}, {frequency_hz} Hz, confidence {confidence}".format_map(row))
            for row in rows
        ]
        rhythms = [
            Event("rhythm", *_place(rhythm), f"{rhythm['frequency_hz']} Hz")
            for rhythm in summary.get("continuous_rhythms", ())
        ]
        return Seizures(candidates, rhythms, float(summary["searched_s"]))


def read_artefacts(saved: Saved) -> list[Artefact]:
    with saved.rows("artefacts") as rows:
        return [Artefact(*_place(row), KINDS[row["kind"]].text) for row in rows]


def number(cell: str) -> float:
    return math.nan if cell == MISSING else float(cell)


def _finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"{cell!r} is no number")
    return value


def _text(cell: str) -> str:
    return "" if cell == MISSING else cell.removeprefix("'")


def _place(row: dict[str, str]) -> tuple[float, float, tuple[str, ...]]:
    return _finite(row["onset"]), _finite(row["duration"]), tuple(filter(None, _text(row["channels"]).split(",")))


def _group(row: dict[str, str]) -> Group:
    readers: dict[type, Any] = {int: int, float: number, str: _text}
    return Group(*(readers[kind](row[name]) for name, kind in Group.__annotations__.items()))

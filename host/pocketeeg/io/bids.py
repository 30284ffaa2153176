"""The names and sidecar files of one recording in a BIDS-EEG data set."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pocketeeg._version import __version__
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.io.edf.plan import Plan
from pocketeeg.io.text.writer import as_text

_MISSING = "n/a"
_TYPES = {"eeg": "EEG", "ecg": "ECG", "eog": "EOG", "emg": "EMG", "stim": "TRIG", "misc": "MISC"}
_README = """EEG recordings in the Brain Imaging Data Structure, converted with pocketeeg.

An event named BAD_ACQ_SKIP marks samples that were lost, or that pad the last data record.
They repeat the value before them and are not EEG.
"""


@dataclass(frozen=True)
class Entry:
    """One recording's place in the data set at `root`. `mains_hz` is None if unknown."""

    root: Path
    subject: str
    session: str | None
    task: str
    run: int | None
    mains_hz: int | None

    def __post_init__(self) -> None:
        for name, label in (("subject", self.subject), ("session", self.session), ("task", self.task)):
            if label is not None and not re.fullmatch(r"[A-Za-z0-9]+", label):
                raise PocketEEGError(f"--{name} is {label!r}; BIDS allows only letters and digits.")

    @property
    def _owners(self) -> list[str]:
        return [f"sub-{self.subject}", *([f"ses-{self.session}"] if self.session else [])]

    def path(self, ending: str) -> Path:
        run = [] if self.run is None else [f"run-{self.run:02}"]
        return self.root.joinpath(*self._owners, "eeg", "_".join([*self._owners, f"task-{self.task}", *run, ending]))

    @property
    def own_paths(self) -> list[Path]:
        return [self.path(ending) for ending in ("eeg.bdf", "eeg.edf", "eeg.json", "channels.tsv", "events.tsv")]

    def sidecars(self, plan: Plan, data_path: Path) -> dict[Path, str]:
        """The data set's own tables gain a row, and its description and README are written only if absent."""
        types = [_TYPES[kind] for kind in plan.kinds]
        files = {
            self.path("eeg.json"): _json(self._description(plan, types)),
            self.path("channels.tsv"): _channels(plan, types),
        }
        if notes := sorted(plan.annotations):
            rows = [(f"{onset:.7f}", f"{duration:.7f}", as_text(text) or _MISSING) for onset, duration, text in notes]
            files[self.path("events.tsv")] = _tsv([("onset", "duration", "trial_type"), *rows])
        scans = data_path.parent.with_name("_".join([*self._owners, "scans.tsv"]))
        scan = {"filename": f"eeg/{data_path.name}", "acq_time": plan.start.isoformat() if plan.start else _MISSING}
        files[scans] = _with_row(scans, scan)
        participants = self.root / "participants.tsv"
        if participants.exists() or not any(self.root.glob("sub-*/")):  # one that is begun late would lack the others
            files[participants] = _with_row(participants, {"participant_id": self._owners[0]})
        if not (path := self.root / "dataset_description.json").exists():
            made_by = [{"Name": "pocketeeg", "Version": __version__}]
            files[path] = _json({"Name": "EEG", "BIDSVersion": "1.9.0", "DatasetType": "raw", "GeneratedBy": made_by})
        if not any(self.root.glob("README*")):
            files[self.root / "README"] = _README
        return files

    def _description(self, plan: Plan, types: list[str]) -> dict[str, object]:
        return {
            "TaskName": self.task,
            "SamplingFrequency": plan.rate_hz,
            "PowerLineFrequency": self.mains_hz or _MISSING,
            "EEGReference": _MISSING,
            "SoftwareFilters": _filters(plan),
            "RecordingDuration": plan.record_count * float(plan.record_s),
            "RecordingType": "continuous",
            **{f"{kind}ChannelCount": types.count(kind) for kind in ("EEG", "ECG", "EOG", "EMG")},
            "MiscChannelCount": types.count("MISC"),
            "TriggerChannelCount": types.count("TRIG"),
        }


def _filters(plan: Plan) -> object:
    stated = sorted({signal["prefilter"] for signal in plan.signals} - {""})
    return {"As the file's header states": {"prefiltering": "; ".join(stated)}} if stated else _MISSING


def _channels(plan: Plan, types: list[str]) -> str:
    rows = [("name", "type", "units", "sampling_frequency")]
    for signal, kind in zip(plan.signals, types, strict=True):
        rate_hz = int(signal["samples per record"]) / float(plan.record_s)
        rows.append((signal["label"], kind, as_text(signal["unit"]) or _MISSING, f"{rate_hz:.9g}"))
    return _tsv(rows)


def _with_row(path: Path, cells: dict[str, str]) -> str:
    """The first cell is the row's key. Columns that the user has added are kept."""
    key, name = next(iter(cells.items()))
    try:
        text = path.read_text("utf-8-sig") if path.exists() else "\t".join(cells)
        reader = csv.DictReader(io.StringIO(text), delimiter="\t", restval=_MISSING)
        rows = {row[key]: row for row in reader}
    except (KeyError, UnicodeDecodeError):
        raise PocketEEGError(f"{path} is not a UTF-8 table with a {key} column. Correct it.") from None
    rows[name] = rows.get(name, {}) | cells
    columns = list(dict.fromkeys([*(reader.fieldnames or ()), *cells]))
    return _tsv([columns, *([row.get(column, _MISSING) for column in columns] for row in rows.values())])


def _tsv(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _json(content: dict[str, object]) -> str:
    return json.dumps(content, indent=2) + "\n"

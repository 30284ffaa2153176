"""One file's analysis, from reading to writing, and knowing whether it has been done."""

import hashlib
import json
import threading
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pocketeeg._version import __version__
from pocketeeg.analysis.engine.one_pass import Options
from pocketeeg.core.choice import Choice
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning, listed
from pocketeeg.core.recording import Recording, warn_of_guesses
from pocketeeg.core.roles import EEG, by_reason
from pocketeeg.core.spike_flag import DEFAULT_SENSITIVITY
from pocketeeg.reading import files_of, read_chosen
from pocketeeg.report import analyze_to_files, output_paths

_CATCHING_WARNINGS = threading.Lock()  # the filters are global, and a Dask worker runs jobs on threads
_SHARE_BEFORE_WRITING = 0.95
_MUCH_NOT_SEARCHED = 0.2  # of a file's length


class Outcome(NamedTuple):
    error: str = ""  # names the file; empty on success
    warnings: tuple[str, ...] = ()
    channels: str = ""  # which were taken, if others were not, and why


@dataclass(frozen=True)
class Job:
    path: Path
    out_dir: Path
    analyses: tuple[str, ...]
    mains_hz: float | None
    sensitivity: int
    report: bool
    overwrite: bool
    rate_hz: float | None = None
    choice: Choice = field(default_factory=Choice)
    seizure_sensitivity: int = DEFAULT_SENSITIVITY

    @property
    def outputs(self) -> list[Path]:
        return output_paths(self.analyses, self.out_dir, self.path.stem, self.report)

    @property
    def weight(self) -> int:
        """A guess at the relative time that it takes."""
        try:
            return max(1, self._size_and_time()[0])
        except OSError:
            return 1

    def is_done(self) -> bool:
        """Raises if a summary from other work is in the way."""
        summary_path = self.outputs[-1]
        try:
            if self.overwrite or not summary_path.exists():
                return False
            if difference := self._difference(summary_path.read_bytes()):
                raise PocketEEGError(f"{summary_path} exists, {difference}. Choose another --out, or add --overwrite.")
            return all(path.is_file() for path in self.outputs)
        except OSError as error:
            raise PocketEEGError(f"cannot read {error.filename}: {error.strerror}. Check the path.") from error

    def run(self, threads: int | None, progress: Callable[[float], None] = lambda fraction: None) -> Outcome:
        """Whatever goes wrong comes back in the outcome, so that other files go on."""
        caught: list[warnings.WarningMessage] = []
        error_text = channels_text = ""
        notices: list[str] = []
        try:
            with _CATCHING_WARNINGS, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", PocketEEGWarning)
                recording = read_chosen(self.path, self.rate_hz, self.choice)
                warn_of_guesses(recording)
            channels = _channels(recording)
            analyze_to_files(
                recording,
                self.out_dir,
                self.path.stem,
                self.analyses,
                report=self.report,
                mains_hz=self.mains_hz,
                options=Options(
                    self.sensitivity,
                    threads,
                    lambda fraction: progress(_SHARE_BEFORE_WRITING * fraction),
                    self.seizure_sensitivity,
                ),
                provenance={"input": self._input(), "options": self._options(), "channel_roles": channels},
                overwrite=self.overwrite,
            )
            notices = _not_searched(self.path, json.loads(self.outputs[-1].read_bytes()))
            if channels["left_out"]:
                channels_text = f"{self.path.name}: {_in_words(channels)}"
        except PocketEEGError as error:
            error_text = str(error) if self.path.stem in str(error) else f"{self.path}: {error}"
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            error_text = f"{self.path} was not analysed: {where}{error.strerror or error}"
        except Exception as error:
            error_text = f"{self.path} was not analysed: {error!r}"
        return Outcome(error_text, (*(str(warning.message) for warning in caught), *notices), channels_text)

    def _options(self) -> dict[str, Any]:
        options = {"analyses": list(self.analyses), "mains_hz": self.mains_hz, "sensitivity": self.sensitivity}
        given = {"rate_hz": self.rate_hz, **json.loads(json.dumps(asdict(self.choice)))}  # as a summary gives them back
        if self.seizure_sensitivity != DEFAULT_SENSITIVITY:  # so that summaries from before the option still match
            given["seizure_sensitivity"] = self.seizure_sensitivity
        return options | {name: value for name, value in given.items() if value}

    def _input(self) -> dict[str, Any]:
        size_bytes, modified_ns = self._size_and_time()
        return {"size_bytes": size_bytes, "modified_ns": modified_ns, "sha256": self._sha256()}

    def _size_and_time(self) -> tuple[int, int]:
        statuses = [path.stat() for path in files_of(self.path)]
        return sum(status.st_size for status in statuses), max((status.st_mtime_ns for status in statuses), default=0)

    def _sha256(self) -> str:
        digest = hashlib.sha256()
        for path in files_of(self.path):
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()

    def _difference(self, summary_json: bytes) -> str:
        """How the work behind this summary differs from this job, or ""."""
        try:
            summary = json.loads(summary_json)
            version, options = summary["version"], summary["options"]
            size_bytes, modified_ns, sha256 = (summary["input"][key] for key in ("size_bytes", "modified_ns", "sha256"))
        except (ValueError, KeyError, TypeError):
            return "and does not say what it was made from"
        if version != __version__:
            return f"from version {version}"
        if options != self._options():
            return "from other options"
        size_now, time_now = self._size_and_time()
        if size_now != size_bytes or (time_now != modified_ns and self._sha256() != sha256):
            return f"but {self.path} is not the file that it was made from"
        return ""


def _not_searched(path: Path, summary: dict[str, Any]) -> list[str]:
    """A warning if much of the file was not searched for seizures, as no candidate would read as no seizure."""
    duration_s, search = summary["recording"]["duration_s"], summary.get("seizures")
    if not search or search["searched_s"] > (1 - _MUCH_NOT_SEARCHED) * duration_s:
        return []
    largest_first = sorted(search["not_searched_s"].items(), key=lambda item: -item[1])
    reasons = ", ".join(f"{span_s:.0f} s {reason}" for reason, span_s in largest_first)
    searched = f"only {search['searched_s']:.0f} s" if search["searched_s"] else "none"
    return [f"{path.name}: {searched} of its {duration_s:.0f} s could be searched for seizures ({reasons})"]


def _channels(recording: Recording) -> dict[str, Any]:
    roles = recording.roles
    return {
        "eeg": [role.label for role in roles if role.kind == EEG],
        "left_out": by_reason(role for role in roles if role.kind != EEG),
    }


def _in_words(channels: dict[str, Any]) -> str:
    left_out = "; ".join(f"{listed(labels)} ({reason})" for reason, labels in channels["left_out"].items())
    return f"took {listed(channels['eeg'])} as EEG, and left out {left_out}"

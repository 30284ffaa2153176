"""One recording to BDF+, EDF+, CSV or BIDS-EEG."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Recording
from pocketeeg.io.anonymize import anonymize_plan, anonymized, without_dates
from pocketeeg.io.bids import Entry
from pocketeeg.io.edf.copy import can_copy, plan_copy
from pocketeeg.io.edf.encode import plan_encoding
from pocketeeg.io.edf.plan import Plan
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.edf.text import fit_text
from pocketeeg.io.notices import warn
from pocketeeg.io.staging import Content, check_room, write_all
from pocketeeg.io.text.sidecar import format_sidecar, sidecar_of
from pocketeeg.io.text.writer import write_csv

EDF_HIGH_PASS_HZ = 0.1
_SPREADSHEET_ROWS = 1 << 20
_SURVEY_SHARE = 0.4  # of the time taken, roughly


@dataclass
class Conversion:
    """`path` names the source in warnings. Each method returns the paths that it wrote, and replaces what is there.

    `high_pass_hz` None means 0.1 Hz where samples are cut to EDF's 16 bits, and no filter elsewhere.
    """

    path: Path
    source: EdfFile | Recording
    high_pass_hz: float | None = None
    anonymize: bool = False
    keep_notes: bool = False
    progress: Callable[[float], None] = lambda fraction: None
    copied: bool = False  # set if the stored integers went over unchanged

    def __post_init__(self) -> None:
        if self.anonymize:
            self.source = without_dates(self.path, self.source)

    def to_edf(self, out: Path, sample_bytes: int) -> list[Path]:
        plan = self._plan(out, sample_bytes, for_bids=False)
        return self._write(plan, out, {})

    def to_bids(self, entry: Entry) -> list[Path]:
        is_edf = isinstance(self.source, EdfFile) and self.source.header.sample_bytes == 2
        out = entry.path("eeg.edf" if is_edf else "eeg.bdf")
        if (other := entry.path("eeg.bdf" if is_edf else "eeg.edf")).exists():
            raise PocketEEGError(f"{other} holds this entry in another format. Remove it, or choose another --run.")
        plan = self._plan(out, 2 if is_edf else 3, for_bids=True)
        written = self._write(plan, out, entry.sidecars(plan, out))
        if (events := entry.path("events.tsv")) not in written:
            events.unlink(missing_ok=True)  # those of the recording that this one replaces
        return written

    def to_csv(self, out: Path) -> list[Path]:
        recording = self._recording()
        check_room(out, 4 * recording.sample_count * (len(recording.channels) + 1))
        if self.anonymize:
            recording = anonymized(self.path, recording, self.keep_notes)
        if recording.limits_uv:
            warn(self.path, "a table holds no header fields, and no limits by which to tell a railed input")
        if recording.sample_count >= _SPREADSHEET_ROWS:
            warn(
                self.path, f"a spreadsheet will load only {_SPREADSHEET_ROWS} of the {recording.sample_count + 1} rows"
            )
        write_all(
            {out: lambda file: write_csv(recording, file, self.progress), sidecar_of(out): format_sidecar(recording)}
        )
        return [out, sidecar_of(out)]

    def _recording(self) -> Recording:
        return self.source.recording() if isinstance(self.source, EdfFile) else self.source

    def _plan(self, out: Path, sample_bytes: int, for_bids: bool) -> Plan:
        source, high_pass_hz = self.source, self.high_pass_hz
        if isinstance(source, EdfFile) and not high_pass_hz and can_copy(source, sample_bytes):
            plan, self.copied = plan_copy(source, sample_bytes), True
            check_room(out, plan.signal_bytes * plan.record_count)
        else:
            recording = self._recording()
            if high_pass_hz is None:
                is_16_bit = isinstance(source, EdfFile) and source.header.sample_bytes == 2
                high_pass_hz = EDF_HIGH_PASS_HZ if sample_bytes == 2 and not is_16_bit else 0
            if high_pass_hz >= recording.rate_hz / 2:
                raise PocketEEGError(
                    f"a {high_pass_hz:g} Hz high-pass does not fit {recording.rate_hz:g} Hz. Lower --high-pass."
                )
            check_room(out, sample_bytes * recording.sample_count * len(recording.channels))
            plan = plan_encoding(
                self.path, recording, sample_bytes, high_pass_hz, lambda done: self.progress(_SURVEY_SHARE * done)
            )
            if isinstance(source, EdfFile):
                _keep_descriptions(source, plan)
        if self.anonymize:
            anonymize_plan(self.path, plan, self.keep_notes)
        fit_text(self.path, plan, for_bids)
        return plan

    def _write(self, plan: Plan, out: Path, sidecars: dict[Path, str]) -> list[Path]:
        begun = 0 if self.copied else _SURVEY_SHARE
        contents: dict[Path, Content] = {
            out: lambda file: plan.write(file, lambda done: self.progress(begun + (1 - begun) * done)),
            **sidecars,
        }
        write_all(contents)
        return list(contents)


def _keep_descriptions(source: EdfFile, plan: Plan) -> None:
    originals = (signal for signal in source.signals if signal.samples_per_record == source.per_record)
    for signal, original in zip(plan.signals, originals, strict=True):
        signal["transducer"] = original.fields["transducer"]
        signal["prefilter"] = f"{signal['prefilter']} {original.fields['prefilter']}".strip()

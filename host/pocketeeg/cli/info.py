"""`pocketeeg info`"""

import io
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from pocketeeg.cli.console import say_error
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, choice_of, recordings
from pocketeeg.core.choice import Choice
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.labels import electrodes_of
from pocketeeg.core.recording import GAP, MICROVOLTS, Annotation
from pocketeeg.core.roles import EEG, Basis
from pocketeeg.core.spike_flag import SpikeFlag
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.notices import printable
from pocketeeg.reading import open_source

_MOST_TEXTS = 10


def info(
    inputs: Annotated[list[Path], typer.Argument(metavar="FILE_OR_DIR...", help="Recordings, or folders of them.")],
    rate: Rate = None,
    as_json: Annotated[bool, typer.Option("--json", help="One line of JSON each, with every annotation.")] = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Say what a recording holds: format, start, length, channels, gaps and annotations."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may lie outside the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    choice, failed = choice_of(channels, exclude, rename), False
    for number, path in enumerate(recordings(inputs, rate)):
        try:
            facts = _facts(path, rate, choice)
        except PocketEEGError as error:
            say_error(str(error))
            failed = True
        else:
            print(json.dumps(facts) if as_json else "\n" * bool(number) + "\n".join(map(printable, _lines(facts))))
    if failed:
        raise typer.Exit(1)


def _facts(path: Path, rate_hz: float | None, choice: Choice) -> dict[str, Any]:
    source = open_source(path, rate_hz, choice)
    recording = source.recording() if isinstance(source, EdfFile) else source
    labels = recording.channels
    gaps = [note for note in recording.annotations if note.text == GAP]
    return {
        "path": typer.format_filename(path),
        **recording.details,
        "start": recording.start and recording.start.isoformat(),
        "duration_s": recording.duration_s,
        "rate_hz": recording.rate_hz,
        "sample_count": recording.sample_count,
        "channels": [
            {
                "label": role.label,
                "kind": role.kind,
                "unit": unit,
                "electrodes": names if role.kind == EEG else (),
                "reason": role.reason,
                "guessed": role.basis is Basis.GUESS,
            }
            for role, names, unit in zip(
                recording.roles, electrodes_of(labels), recording.units or [MICROVOLTS] * len(labels), strict=True
            )
        ],
        "left_out": [
            {"label": signal.label, "rate_hz": signal.samples_per_record / source.header.record_s}
            for signal in source.signals
            if signal.samples_per_record != source.per_record
        ]
        if isinstance(source, EdfFile)
        else [],
        "gap_count": len(gaps),
        "gap_s": round(sum(gap.duration_s for gap in gaps), 6),
        "annotations": [note._asdict() for note in recording.annotations],
    }


def _lines(facts: dict[str, Any]) -> list[str]:
    minutes, seconds = divmod(round(facts["duration_s"]), 60)
    eeg = [channel["label"] for channel in facts["channels"] if channel["kind"] == "eeg"]
    others = [channel["label"] for channel in facts["channels"] if channel["kind"] != "eeg"]
    texts = Counter(
        "spike flags" if SpikeFlag.from_annotation(Annotation(**note)) else note["text"]
        for note in facts["annotations"]
        if note["text"] != GAP
    )
    rows = {
        "format": facts["format"],
        "stream": facts.get("stream"),
        "patient": facts.get("patient"),
        "recording": facts.get("recording"),
        "start": (facts["start"] or "unknown").replace("T", " "),
        "duration": f"{minutes // 60}:{minutes % 60:02}:{seconds:02} ({facts['duration_s']:.8g} s)",
        "rate": f"{facts['rate_hz']:.9g} Hz",
        "EEG": f"{len(eeg)}: {', '.join(eeg)}" if eeg else "none",
        "other": others and f"{len(others)}: {', '.join(others)}",
        "guessed": ", ".join(channel["label"] for channel in facts["channels"] if channel["guessed"]),
        "left out": ", ".join(f"{signal['label']} ({signal['rate_hz']:g} Hz)" for signal in facts["left_out"]),
        "gaps": f"{facts['gap_count']}, {facts['gap_s']:g} s in all" if facts["gap_count"] else "none",
        "annotations": texts.total() or "none",
    }
    lines = [facts["path"], *(f"  {name:13}{value}" for name, value in rows.items() if value)]
    lines += [f"  {count:11}  {text}" for text, count in texts.most_common(_MOST_TEXTS)]
    return lines + [f"{'':15}and {len(texts) - _MOST_TEXTS} other texts"] * (len(texts) > _MOST_TEXTS)

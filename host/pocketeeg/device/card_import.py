"""A card log to BDF+ files."""

import itertools
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.core.recording import Annotation
from pocketeeg.device.card_files import SESSION_FOLDER, Damage
from pocketeeg.device.card_log import Session, read_sessions
from pocketeeg.device.card_scan import SAMPLE_BYTES
from pocketeeg.device.joining import Chain, join_sessions, pause_between_s
from pocketeeg.device.messages import number_in
from pocketeeg.device.study import checked_subject
from pocketeeg.device.timeline import Timeline

_SCAN_SHARE = 0.3  # of the time taken, roughly


@dataclass(frozen=True)
class Imported:
    """One BDF+ file. `start` is None if unknown, and `stopped` is False if the log breaks off, as at a power cut.

    `sample_count` includes the `lost_samples` in gaps, but not the padding that completes the last second.
    `pauses_s` has the length of each pause for want of power, or None where that is unknown. `apart` says why the
    file does not continue an earlier part of its study.
    """

    path: Path
    sessions: tuple[int, ...]
    start: datetime | None
    rate_hz: int
    sample_count: int
    lost_samples: int
    spikes: int
    presses: int
    stopped: bool
    damage: tuple[Damage, ...]
    subject: str | None = None
    pauses_s: tuple[float | None, ...] = ()
    apart: str | None = None


def import_card(
    source: Path,
    out: Path,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
    *,
    subject: str | None = None,
    anonymize: bool = False,
    join: bool = False,
) -> list[Imported]:
    """Write the first recording to `out`, and further ones beside it as NAME-2.bdf and so on.

    `source` is a card's folder, a session's folder, one log file or a card image. `progress` gets the fraction done.
    `subject` is the code for recordings whose log has none. `anonymize` leaves the code, the date and the hour out of
    the files. `join` makes one file of each study, even where the recorder may have changed hands in a pause.
    """
    source, out, report = Path(source), Path(out), progress or (lambda _: None)
    _check_target(source, out, overwrite)
    if subject is not None:
        checked_subject(subject)
    chains = join_sessions(read_sessions(source, lambda fraction: report(_SCAN_SHARE * fraction)), join)
    subjects = ["" if anonymize else _subject_for(chain, subject) for chain in chains]
    paths = [out, *(out.with_stem(f"{out.stem}-{number}") for number in range(2, len(chains) + 1))]
    for path in paths:
        _check_target(source, path, overwrite)
    total = sum(session.stop - session.first for chain in chains for session in chain.sessions)
    padding = sum(_samples_between(*pair) for chain in chains for pair in itertools.pairwise(chain.sessions))
    out.parent.mkdir(parents=True, exist_ok=True)
    if (needed_bytes := (total + padding) * SAMPLE_BYTES) > shutil.disk_usage(out.parent).free:
        raise PocketEEGError(f"{out.parent} lacks the {needed_bytes / 1e6:.0f} MB needed. Choose another --out.")
    done = 0

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        report(_SCAN_SHARE + (1 - _SCAN_SHARE) * min(done / total, 1.0))

    return [_write(*each, anonymize, advance) for each in zip(chains, paths, subjects, strict=True)]


def _subject_for(chain: Chain, given: str | None) -> str:
    """Empty if the file is to name nobody."""
    logged = chain.sessions[0].config.subject
    if given and logged and given != logged:
        raise PocketEEGError(
            f"the card holds a study of {logged}, not {given}. Leave --subject out, or name one folder."
        )
    return "" if chain.may_be_next_person else logged or given or ""


def _samples_between(before: Session, after: Session) -> int:
    return round(max(pause_between_s(before, after) or 0, 0) * after.config.rate_hz)


def _check_target(source: Path, path: Path, overwrite: bool) -> None:
    source, target = source.resolve(), path.resolve()
    cards = [up.parent for up in (source, source.parent) if SESSION_FOLDER.fullmatch(up.name)]
    if any(target.is_relative_to(place) for place in [source, *filter(os.path.ismount, cards)]):
        raise PocketEEGError(f"{path} lies in the log that is being read. Choose an --out off the card.")
    if path.is_dir():
        raise PocketEEGError(f"{path} is a folder. Choose another --out.")
    if path.exists() and not overwrite:
        raise PocketEEGError(f"{path} exists. Choose another --out, or add --overwrite.")


def _write(chain: Chain, path: Path, subject: str, undated: bool, advance: Callable[[int], None]) -> Imported:
    """Under another name until it is whole, so that an interrupted import is never taken for a short recording."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    sessions = chain.sessions
    config = sessions[0].config
    try:
        timeline = Timeline(partial, config, sessions[0].first, subject=subject, undated=undated)
        try:
            if offset_s := sessions[0].first / config.rate_hz:
                timeline.writer.annotate(Annotation(0.0, 0.0, f"Begins {offset_s:.3f} s into its session"))
            if chain.apart:
                timeline.writer.annotate(Annotation(0.0, 0.0, f"Not joined to the rest of its study: {chain.apart}"))
            for session in sessions:
                if session.config.session != timeline.config.session:
                    timeline.continue_with(session.config)
                reported = session.first
                for count, message in enumerate(session.messages()):
                    timeline.add(message)
                    if count % 1000 == 0 and reported < message.index < session.stop:
                        advance(message.index - reported)
                        reported = message.index
                advance(session.stop - reported)
            sample_count = timeline.writer.position
        finally:
            timeline.close()
        if not partial.exists():
            raise PocketEEGError("the card could no longer be read. Check that it is still mounted.")
        partial.replace(path)
    except PocketEEGError as error:
        if isinstance(cause := error.__cause__, OSError):
            raise PocketEEGError(f"cannot write to {path}: {cause.strerror}. Choose another --out.") from cause
        raise
    finally:
        partial.unlink(missing_ok=True)
    return Imported(
        path,
        tuple(dict.fromkeys(session.config.session for session in sessions)),
        timeline.start,
        config.rate_hz,
        sample_count,
        timeline.writer.lost_samples,
        timeline.spike_count,
        timeline.press_count,
        sessions[-1].stopped,
        tuple(damage for session in sessions for damage in session.damage),
        timeline.subject,
        tuple(
            pause_between_s(before, after)
            for before, after in itertools.pairwise(sessions)
            if number_in(before.config, "pauses") != number_in(after.config, "pauses")
        ),
        chain.apart,
    )

"""A card log to BDF+ files."""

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
from pocketeeg.device.timeline import Timeline

_JOIN_WITHIN_S = 3600
_SCAN_SHARE = 0.3  # of the time taken, roughly


@dataclass(frozen=True)
class Imported:
    """One BDF+ file. `start` is None if unknown, and `stopped` is False if the log breaks off, as at a power cut.

    `sample_count` includes the `lost_samples` in gaps, but not the padding that completes the last second.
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


def import_card(
    source: Path, out: Path, overwrite: bool = False, progress: Callable[[float], None] | None = None
) -> list[Imported]:
    """Write the first recording to `out`, and further ones beside it as NAME-2.bdf and so on.

    `source` is a card's folder, a session's folder, one log file or a card image. `progress` gets the fraction done.
    """
    source, out, report = Path(source), Path(out), progress or (lambda _: None)
    _check_target(source, out, overwrite)
    chains = _join_restarts(read_sessions(source, lambda fraction: report(_SCAN_SHARE * fraction)))
    paths = [out, *(out.with_stem(f"{out.stem}-{number}") for number in range(2, len(chains) + 1))]
    for path in paths:
        _check_target(source, path, overwrite)
    total = sum(session.stop - session.first for chain in chains for session in chain)
    out.parent.mkdir(parents=True, exist_ok=True)
    if (needed_bytes := total * SAMPLE_BYTES) > shutil.disk_usage(out.parent).free:
        raise PocketEEGError(f"{out.parent} lacks the {needed_bytes / 1e6:.0f} MB needed. Choose another --out.")
    done = 0

    def advance(samples: int) -> None:
        nonlocal done
        done += samples
        report(_SCAN_SHARE + (1 - _SCAN_SHARE) * min(done / total, 1.0))

    return [_write(chain, path, advance) for chain, path in zip(chains, paths, strict=True)]


def _check_target(source: Path, path: Path, overwrite: bool) -> None:
    source, target = source.resolve(), path.resolve()
    cards = [up.parent for up in (source, source.parent) if SESSION_FOLDER.fullmatch(up.name)]
    if any(target.is_relative_to(place) for place in [source, *filter(os.path.ismount, cards)]):
        raise PocketEEGError(f"{path} lies in the log that is being read. Choose an --out off the card.")
    if path.is_dir():
        raise PocketEEGError(f"{path} is a folder. Choose another --out.")
    if path.exists() and not overwrite:
        raise PocketEEGError(f"{path} exists. Choose another --out, or add --overwrite.")


def _join_restarts(sessions: list[Session]) -> list[list[Session]]:
    """Sessions may come in any order, so each looks for its successor."""
    following: dict[int, int] = {}
    last_part = {session.config.session: at for at, session in enumerate(sessions)}
    for at, session in enumerate(sessions):
        resumes = session.config.settings.get("resumes")
        before = last_part.get(resumes) if isinstance(resumes, int) else None
        if before is not None and before not in following and _continues(sessions[before], session):
            end = at
            while end in following:
                end = following[end]
            if end != before:  # a circle would have no first session
                following[before] = at
    chains = []
    for at in sorted(set(range(len(sessions))) - set(following.values())):
        chains.append([sessions[at]])
        while at in following:
            at = following[at]
            chains[-1].append(sessions[at])
    return chains


def _continues(before: Session, after: Session) -> bool:
    old, new = (
        (config.labels, config.rate_hz, config.full_scale_uv, config.settings | {"resumes": None})
        for config in (before.config, after.config)
    )
    ended, began = before.config.time_at(before.stop), after.config.start
    pause_s = max((began - ended).total_seconds(), 0) if ended and began else 0
    return old == new and pause_s + after.first / after.config.rate_hz <= _JOIN_WITHIN_S


def _write(chain: list[Session], path: Path, advance: Callable[[int], None]) -> Imported:
    """Under another name until it is whole, so that an interrupted import is never taken for a short recording."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    config = chain[0].config
    try:
        timeline = Timeline(partial, config, chain[0].first)
        try:
            if offset_s := chain[0].first / config.rate_hz:
                timeline.writer.annotate(Annotation(0.0, 0.0, f"Begins {offset_s:.3f} s into its session"))
            for session in chain:
                if session is not chain[0]:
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
        tuple(session.config.session for session in chain),
        timeline.start,
        config.rate_hz,
        sample_count,
        timeline.writer.lost_samples,
        timeline.spike_count,
        timeline.press_count,
        chain[-1].stopped,
        tuple(damage for session in chain for damage in session.damage),
    )

"""Where the review and the viewer's own results are kept: beside the recording, or else in the user's folder."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

import typer

from pocketeeg.device.card_files import SESSION_FOLDER
from pocketeeg.reading import files_of
from pocketeeg.review.decisions import Decisions

TRENDS = "trends"  # a subfolder of the kept results, as the trends are worked out in a pass of their own
_FINGERPRINT_BYTES = 65_536


class Places(NamedTuple):
    recording: Path
    fingerprint: str
    stem: str  # of the result files
    searched: list[Path]  # the folders that may hold results, the most trusted first
    kept: Path  # the folder for what the viewer works out
    review: Path
    review_beside: Path | None  # a drive's root has no such place

    def decisions(self) -> Decisions:
        """A review that lies in a read-only folder is carried on from."""
        return Decisions(self.recording, self.review, None if self.review == self.review_beside else self.review_beside)

    def made_kept(self) -> Path:
        self.kept.parent.mkdir(parents=True, exist_ok=True, mode=0o700)  # if it is new, it is the user's own
        self.kept.mkdir(exist_ok=True)
        return self.kept


def places_of(path: Path, results: Path | None = None, review: Path | None = None) -> Places:
    """`results` and `review` are the user's choices, if any."""
    path = Path(os.path.abspath(path))
    fingerprint = _fingerprint(path)
    own = Path(typer.get_app_dir("pocketeeg"), "reviews", fingerprint)
    own_review, own_results = own / "review.json", own / "results"
    if not path.name:
        searched = [*filter(None, [results]), own_results, own_results / TRENDS]
        return Places(path, fingerprint, "card", searched, own_results, review or own_review, None)

    review_beside, results_beside = (path.with_name(path.name + ending) for ending in (".review.json", ".results"))
    is_writable = _is_writable(path.parent)
    stays_beside = is_writable and not _is_on_a_card(path)
    usable = [file for file in [review_beside] * is_writable + [own_review] if file.exists()]
    latest = max(usable, key=lambda file: file.stat().st_mtime_ns, default=None)
    return Places(
        path,
        fingerprint,
        path.stem,
        [results or path.parent, *(kept / sub for kept in (results_beside, own_results) for sub in ("", TRENDS))],
        results_beside if stays_beside else own_results,
        review or latest or (review_beside if stays_beside else own_review),
        None if review else review_beside,
    )


def _fingerprint(path: Path) -> str:
    """Tells recordings apart by their bytes, as one card after another appears under the same path.

    Reviews are filed under it, so it must never change. The files' ends are enough, and are quick to read.
    """
    digest, files = hashlib.sha256(), files_of(path)
    for each in files[:1] + files[-1:]:
        with each.open("rb") as file:
            digest.update(file.read(_FINGERPRINT_BYTES))
            file.seek(max(0, file.seek(0, os.SEEK_END) - _FINGERPRINT_BYTES))
            digest.update(file.read())
    return digest.hexdigest()[:20]


def _is_on_a_card(path: Path) -> bool:
    """A card is the master copy, and beside its root lies the folder where all cards are mounted."""
    root = next((folder.parent for folder in (path, path.parent) if SESSION_FOLDER.match(folder.name)), path)
    return os.path.ismount(root)


def _is_writable(folder: Path) -> bool:
    """By trying, as permission bits say little on Windows and on network drives."""
    probe = folder / f".pocketeeg.{os.getpid()}"
    try:
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True

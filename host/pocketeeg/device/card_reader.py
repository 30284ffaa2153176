"""A card log as one recording: imported to a temporary file, so that it reads exactly as its import does."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.card_files import SESSION_FOLDER, FrameReader, is_log_file
from pocketeeg.device.card_import import import_card
from pocketeeg.device.messages import Config, number_in, parse
from pocketeeg.io.edf.reader import EdfFile
from pocketeeg.io.notices import warn
from pocketeeg.io.stores import HeldStore

_HEAD_BYTES = 4096


def log_files(path: Path) -> list[Path]:
    """Those of a card's folder, a session's folder or one log file. Empty for anything else."""
    if not path.is_dir():
        return [path] if is_log_file(path) else []
    return [file for folder in [path, *session_folders(path)] for file in sorted(folder.iterdir()) if is_log_file(file)]


def session_folders(card: Path) -> list[Path]:
    folders = (path for path in sorted(card.iterdir()) if SESSION_FOLDER.match(path.name) and path.is_dir())
    return [folder for folder in folders if any(map(is_log_file, folder.iterdir()))]


def open_card(path: Path) -> EdfFile:
    if path.is_dir():  # known from the first bytes, where importing a full card takes minutes
        _check_one(path, len(set(map(_study_begun_in, session_folders(path))) - {0}))
    folder = tempfile.mkdtemp(prefix="pocketeeg-")
    try:
        results = import_card(path, Path(folder) / "card.bdf")
        _check_one(path, len(results))
        store = HeldStore(_open_without_a_name(results[0].path))
    except PocketEEGError as error:
        raise PocketEEGError(str(error).replace("Choose another --out", "Set TMPDIR elsewhere")) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    if damage := results[0].damage:
        warn(path, f"{len(damage)} parts of the log are damaged or missing; `pocketeeg import` lists them")
    file = EdfFile(path if path.stem not in ("", "..") else path.resolve(), store)
    file.details = {"format": "card log"} | ({"patient": file.details["patient"]} if results[0].subject else {})
    return file


def _open_without_a_name(path: Path) -> BinaryIO:
    """Its folder can then be removed, and the file goes when it is closed, however the process ends."""
    if delete_on_close := getattr(os, "O_TEMPORARY", 0):  # Windows, which removes neither an open file nor its folder
        path = path.rename(path.parent.with_suffix(".bdf"))
    return open(path, "rb", buffering=0, opener=lambda name, flags: os.open(name, flags | delete_on_close))


def _check_one(path: Path, count: int) -> None:
    if count > 1:
        raise PocketEEGError(f"{path} holds {count} recordings. Name one REC folder, or use `pocketeeg import`.")


def _study_begun_in(folder: Path) -> int:
    """Its number, or with older firmware its session's. 0 for one that goes on after a restart, or does not say."""
    frames = (frame for batch in FrameReader(log_files(folder)[0], 0, _HEAD_BYTES).batches() for _, frame in batch)
    config = next((message for message in map(parse, frames) if isinstance(message, Config)), None)
    if not config or number_in(config, "resumes"):
        return 0
    return number_in(config, "study") or config.session

"""Which files in a folder are recordings."""

from pathlib import Path

from pocketeeg.analysis.registry import ANALYSES, table_names
from pocketeeg.core.errors import PocketEEGError
from pocketeeg.device.card_files import is_log_file
from pocketeeg.device.card_reader import session_folders
from pocketeeg.io.formats import EDF_SUFFIXES, MNE_SUFFIXES, TEXT_SUFFIXES
from pocketeeg.io.text.reader import inspect_text
from pocketeeg.io.xdf import XDF_SUFFIXES
from pocketeeg.report.outputs import REVIEWED_ANNOTATIONS

_BIDS_TABLES = ("channels", "electrodes", "scans", "sessions", "participants")
_FEWEST_ROWS = 100


def recordings_in(folder: Path, rate_hz: float | None) -> tuple[list[Path], list[str]]:
    """The recordings directly in it, and a line for each file that might have been one. Never none."""
    if folder.suffix.lower() in MNE_SUFFIXES:
        return [folder], []
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    entries = [path for path in entries if not path.name.endswith(REVIEWED_ANNOTATIONS)]
    found = session_folders(folder)
    if any(map(is_log_file, entries)):
        found.append(folder if folder.stem not in ("", "..") else folder.resolve())
    found += [path for path in entries if path.suffix.lower() in EDF_SUFFIXES and path.is_file()]
    passed_over = []
    originals = {path.stem.casefold(): path for path in found}
    for path in entries:
        is_text = path.suffix.lower() in TEXT_SUFFIXES and path.is_file() and not _is_results_table(path)
        if not (
            is_text or path.suffix.lower() in (*MNE_SUFFIXES, *XDF_SUFFIXES) or path.name.lower().endswith(".fif.gz")
        ):
            continue
        if original := originals.get(path.stem.casefold()):
            passed_over.append(f"{path}: {original.name} has the same name.")
        elif is_text and (reason := _why_not(path, rate_hz)):
            passed_over.append(f"{path}: {reason}")
        else:
            found.append(path)
    if not found:
        example = min(passed_over, key=lambda line: "--rate" not in line, default="Subfolders are not searched.")
        raise PocketEEGError(f"{folder} holds no recording that can be read. {example}")
    return found, passed_over


def _is_results_table(path: Path) -> bool:
    ours = table_names(ANALYSES)
    return path.suffix == ".tsv" and path.stem.endswith(tuple(f"_{name}" for name in (*ours, *_BIDS_TABLES)))


def _why_not(path: Path, rate_hz: float | None) -> str:
    try:
        layout, columns = inspect_text(path, rate_hz)
    except PocketEEGError as error:
        return str(error)
    except OSError:
        return ""  # its job reports that
    if len(layout.rows) < _FEWEST_ROWS or len(columns.remarks) > len(columns.signals) + 1:
        return "it is too short, or too much of it is text, to be a recording."
    return ""

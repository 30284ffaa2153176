"""Writes a set of files whole or not at all."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pocketeeg.core.errors import PocketEEGError

Content = str | Callable[[BinaryIO], None]


def check_room(path: Path, size_bytes: int) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if size_bytes > shutil.disk_usage(folder).free:
        raise PocketEEGError(f"{folder} lacks the {size_bytes / 1e6:.0f} MB needed. Choose another --out.")


def write_all(contents: Mapping[Path, Content]) -> None:
    """Each under a hidden name until all are complete. On failure, the folders made for them go too."""
    partials = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    new_folders = sorted({folder for path in contents for folder in path.parents if not folder.exists()}, reverse=True)
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partials[path].open("wb") as file:
                if isinstance(content, str):
                    file.write(content.encode(errors="replace"))
                else:
                    content(file)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise PocketEEGError(f"{path} was not written: {error.strerror}. Check the disk and --out.") from error
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()
        for folder in new_folders:
            with suppress(OSError):  # it is not empty
                folder.rmdir()

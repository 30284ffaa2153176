"""What all subcommands share: messages on stderr, progress bars, and the overwrite rule."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pocketeeg.core.errors import PocketEEGError

# Markup stays off so that file names and labels are printed as they are.
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]


def print_any_character() -> None:
    """A pipe on Windows has a code page, which lacks most letters. Those are then written as escapes."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def say_error(message: str) -> None:
    console.print(f"error: {message}")


def show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    console.print(f"warning: {message}")


def refuse_overwrite(paths: list[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise PocketEEGError(f"{path} exists. Choose another --out, or add --overwrite.")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. The bar shows on a terminal only."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    # Rich would send what is printed meanwhile to its own console, and so past a pipe on stdout.
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    ) as progress:
        task = progress.add_task(title, total=1.0)
        yield lambda fraction: progress.update(task, completed=fraction)

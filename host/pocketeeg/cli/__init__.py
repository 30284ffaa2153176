"""The `pocketeeg` command. Each subcommand lives in its own module."""

import sys
import warnings
from typing import Annotated

import typer

from pocketeeg._version import __version__
from pocketeeg.cli.analyze import analyze
from pocketeeg.cli.check import check
from pocketeeg.cli.classify_channels import classify
from pocketeeg.cli.console import print_any_character, say_error, show_warning
from pocketeeg.cli.convert import convert
from pocketeeg.cli.demo import demo
from pocketeeg.cli.flash import flash
from pocketeeg.cli.import_card import import_log
from pocketeeg.cli.info import info
from pocketeeg.cli.record import record
from pocketeeg.cli.report import report
from pocketeeg.cli.score import score
from pocketeeg.cli.simulate import simulate
from pocketeeg.cli.start import start
from pocketeeg.cli.stop import stop
from pocketeeg.cli.view import view
from pocketeeg.core.errors import PocketEEGError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (demo, start, stop, record, simulate, analyze, view, report, info, convert, score, flash, check):
    app.command()(_command)
app.command("import")(import_log)
app.command("classify-channels")(classify)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pocketeeg {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Record and analyse ambulatory EEG. A research instrument, not a medical device."""


def main() -> None:
    """Run a subcommand. Exit status: 0 done, 1 failed, 2 wrong usage."""
    print_any_character()
    warnings.showwarning = show_warning
    try:
        sys.exit(app(standalone_mode=False))
    except PocketEEGError as error:
        say_error(str(error))
    except OSError as error:
        say_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except typer.Abort:
        say_error("interrupted")
    except Exception as error:
        # Typer exports BadParameter but not its base, the class of every usage error.
        if not isinstance(error, typer.BadParameter.__mro__[1]):
            raise
        message = error.format_message()  # type: ignore[attr-defined]
        say_error(f"{message} See --help." if len(sys.argv) > 1 else f"name a command.\n{message}")
        sys.exit(2)
    sys.exit(1)

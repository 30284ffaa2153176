"""`pocketeeg import`"""

from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import Overwrite, progress_bar, show_warning
from pocketeeg.cli.options import BdfOut, as_usage_error
from pocketeeg.device.card_files import Damage
from pocketeeg.device.card_import import Imported, import_card
from pocketeeg.device.study import checked_subject, in_words


def import_log(
    card: Annotated[Path, typer.Argument(help="The mounted card, a REC folder, a .PEG file or a card image.")],
    out: BdfOut,
    overwrite: Overwrite = False,
    subject: Annotated[
        str | None,
        typer.Option(metavar="CODE", callback=as_usage_error(checked_subject), help="For a log that names no subject."),
    ] = None,
    anonymize: Annotated[
        bool, typer.Option("--anonymize", help="Leave out the subject, the date and the hour.")
    ] = False,
    join: Annotated[
        bool, typer.Option("--join", help="Join a study's parts across any pause, if you know that one person wore it.")
    ] = False,
) -> None:
    """Turn the recordings on a card into BDF+ files. Further recordings become FILE-2.bdf and so on."""
    if subject and anonymize:
        raise typer.BadParameter("--anonymize would remove the code that --subject gives.")
    with progress_bar("Importing") as show:
        results = import_card(card, out, overwrite, show, subject=subject, anonymize=anonymize, join=join)
    for result in results:
        _print_result(result, anonymize)
    if any(result.apart for result in results) and not join:
        print("If you know that one person wore the recorder throughout a study, --join makes one file of it.")
    if subject and (count := sum(result.subject == subject for result in results)) > 1:
        show_warning(f"{count} separate recordings now carry the code {subject}. Check that all are of that person")


def _print_result(result: Imported, anonymize: bool) -> None:
    unknown = "start time removed" if anonymize else "start time unknown"
    start = f"from {result.start:%Y-%m-%d %H:%M:%S}" if result.start else unknown
    print(
        f"{result.path}: {_seconds(result.sample_count / result.rate_hz)}, {start}, "
        f"{result.lost_samples} samples lost, {result.spikes} spike flags, {result.presses} button presses"
    )
    if result.subject:
        print(f"  Subject: {result.subject}")
    if result.apart:
        print(f"  Not joined to the rest of its study: {result.apart}.")
    if restarts := len(result.sessions) - 1 - len(result.pauses_s):
        print(f"  Watchdog restarts: {restarts}")
    if result.pauses_s:
        known_s = [pause_s for pause_s in result.pauses_s if pause_s is not None]
        longest = f"; the longest lasted {in_words(max(known_s))}" if known_s else ""
        unknown = f"; {count} of unknown length" if (count := len(result.pauses_s) - len(known_s)) else ""
        print(f"  Losses of power: {len(result.pauses_s)}{longest}{unknown}")
    if not result.stopped:
        print("  The log breaks off without a stop: the power was cut, or the rest is not here.")
    for damage in result.damage:
        print(f"  {_describe(damage)}")


def _seconds(time_s: float) -> str:
    return f"{time_s:.10g} s"


def _describe(damage: Damage) -> str:
    where = f", bytes {damage.start_byte}-{damage.stop_byte - 1}" if damage.stop_byte > damage.start_byte else ""
    if damage.at_s is None or damage.lost_s is None:
        cost = "time lost unknown"
    elif damage.lost_s:
        cost = f"{_seconds(damage.lost_s)} lost, from {_seconds(damage.at_s)} into the session"
    else:
        cost = "no sample lost"
    return f"{damage.path}{where}: {damage.cause}; {cost}"

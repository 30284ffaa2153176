"""`pocketeeg simulate`"""

import threading
from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.cli.console import console
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, Seed, finite, played, set_on_signal
from pocketeeg.sim.simulator import Simulator
from pocketeeg.sim.synthetic import synthetic_eeg


def simulate(
    file: Annotated[Path | None, typer.Argument(help="EEG to play. Default: synthetic EEG, repeated.")] = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0, callback=finite, help="Times real time; 0 is flat out. Default: 1; 0 if standalone."),
    ] = None,
    card: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Fit a card. DIR receives its files at the end.")
    ] = None,
    standalone: Annotated[
        bool, typer.Option("--standalone", help="Record FILE to the card with no host, and exit.")
    ] = False,
    seed: Seed = 0,
    rate: Rate = None,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Run the firmware on a simulated board until Ctrl-C. The first line printed is its serial port."""
    stop = threading.Event()
    set_on_signal(stop)
    if standalone and not card:
        raise typer.BadParameter("--standalone records to the card, so it needs --card DIR.")
    recording = played(file, rate, channels, exclude, rename)
    seconds = (recording or synthetic_eeg(seed)).duration_s if standalone else None
    speed = float(not standalone) if speed is None else speed
    with Simulator(recording, speed=speed, seed=seed, card_dir=card, standalone_s=seconds) as simulator:
        print(simulator.port, flush=True)
        console.print(describe(simulator, file))
        while simulator.running and not stop.wait(0.1):
            pass
    if card:
        console.print(f"The card's files are in {card}.")


def describe(simulator: Simulator, file: Path | None) -> str:
    return f"Simulated device: the firmware on {simulator.interpreter.name}, playing {file or 'synthetic EEG'}."

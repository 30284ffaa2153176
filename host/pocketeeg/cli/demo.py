"""`pocketeeg demo`"""

from pathlib import Path
from typing import Annotated

import typer

from pocketeeg.analysis import registry
from pocketeeg.analysis.engine.one_pass import Options
from pocketeeg.cli.console import Overwrite, progress_bar, refuse_overwrite
from pocketeeg.cli.options import Channels, Exclude, Rate, Rename, Seed, played
from pocketeeg.cli.record import summary
from pocketeeg.cli.simulate import describe
from pocketeeg.device.recorder import Progress, Recorder
from pocketeeg.reading import read
from pocketeeg.report import analyze_to_files, output_paths
from pocketeeg.sim.electrodes import RATE_HZ
from pocketeeg.sim.simulator import Simulator
from pocketeeg.sim.synthetic import SEIZURE_S, synthetic_eeg, with_second_focus

_STEM = "demo"
_PRESS = SEIZURE_S[0] + 6, "press_button_ms", 200  # the wearer notices the seizure


def demo(
    file: Annotated[Path | None, typer.Option("--input", help="EEG to play. Default: synthetic EEG.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("demo"),
    seed: Seed = 0,
    rate: Rate = None,
    overwrite: Overwrite = False,
    channels: Channels = None,
    exclude: Exclude = None,
    rename: Rename = None,
) -> None:
    """Play EEG into a simulated device, record it over a serial port, analyse it and write a report."""
    path = out / f"{_STEM}.bdf"
    refuse_overwrite([path, *output_paths(registry.select(), out, _STEM)], overwrite)
    if file and path.exists() and file.resolve() == path.resolve():
        raise typer.BadParameter(f"{file} is the file that the demo writes. Choose another --out.")
    eeg = played(file, rate, channels, exclude, rename) or with_second_focus(synthetic_eeg(seed), seed)
    simulator = Simulator(eeg, speed=0, seed=seed, script=[] if file else [_PRESS])
    seconds = simulator.electrodes.sample_count / RATE_HZ
    out.mkdir(parents=True, exist_ok=True)
    print(describe(simulator, file), flush=True)
    with simulator, progress_bar("recording") as show:
        recorder = Recorder(simulator.port, path, seconds, {})

        def on_progress(progress: Progress) -> None:
            show(progress.seconds / seconds)
            if not simulator.running:
                recorder.stop_requested.set()

        print(f"{path}: {summary(recorder.run(on_progress))}", flush=True)
    recording = read(path)
    with progress_bar("analysing") as show:
        written = analyze_to_files(recording, out, _STEM, options=Options(progress=show))
    print(*written, sep="\n")

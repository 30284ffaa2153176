"""The figures in docs/methods/dynamics.md: python -m tests.benchmarks.dynamics_accuracy"""

import time
import tracemalloc

import numpy as np

import pocketeeg
from host.training.public_eeg import backgrounds, person, sixteen_channels
from pocketeeg.analysis.methods.dynamics.classifier import classify
from pocketeeg.analysis.methods.dynamics.method import FEATURES
from tests.channel_data import RATE_HZ, examples, patient_uv
from tests.spike_data import LABELS

PATIENTS = 40
SHUFFLES = 19  # the fewest that can give p = 0.05


def row(name, cases):
    """`cases` holds a trend and labels for each patient."""
    found = [[classify(examples(trend, f), leading, SHUFFLES) for trend, leading in cases] for f in FEATURES]
    cells = [
        " / ".join(f"{np.mean([measure(one) for one in some]):.0%}" for some in found)
        for measure in (lambda c: c.held_out.balanced, lambda c: c.paper.balanced, lambda c: c.held_out.p <= 0.05)
    ]
    print(f"| {name} ({len(cases)}) |", " | ".join(cells), "|", flush=True)


def accuracy():
    print(f"| Case | Held-out error | The paper's way | With p <= 0.05 | each for {' / '.join(FEATURES)}")
    rng = np.random.default_rng(0)
    for focus_uv in (30, 15, 0):
        labels = [rng.permutation(16) < 4 for _ in range(PATIENTS)]
        signals = (patient_uv(seed, leading, focus_uv) for seed, leading in enumerate(labels))
        row(f"Focus of {focus_uv} uV", [*zip((pocketeeg.dynamics(x, RATE_HZ) for x in signals), labels, strict=True)])
    paths = [path for held_out in (False, True) for path in backgrounds(held_out) if person(path).startswith("PN")]
    recordings = [pocketeeg.Recording.from_array(sixteen_channels(path), 250, LABELS) for path in paths]
    trends = [pocketeeg.analyze(recording, "dynamics")["dynamics"].value for recording in recordings]
    whole = [trend for trend in trends if not any(map(any, trend.reasons))]
    row("Siena minutes, random labels", [(trend, rng.permutation(16) < 4) for trend in whole * 3])


def cost():
    minute_uv = sixteen_channels(backgrounds(held_out=True)[0])[:, :15_000]

    def looped(minutes):
        count = minutes * 15_000
        return pocketeeg.Recording(
            LABELS, 250, count, lambda first, last: minute_uv[:, np.arange(first, last) % 15_000]
        )

    for name in ("dynamics", "nonlinear"):
        pocketeeg.analyze(looped(1), name)
        started_s = time.process_time()
        summary = pocketeeg.analyze(looped(30), name, sensitivity=9, threads=1)[name].summary
        print(
            f"{name}: {1800 / (time.process_time() - started_s):.0f} times real time, {summary.get('count', 0)} flags"
        )
        for minutes in (5, 30):
            tracemalloc.start()
            pocketeeg.analyze(looped(minutes), name, sensitivity=9, threads=1)
            print(f"  {minutes} minutes: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at the peak")
            tracemalloc.stop()


if __name__ == "__main__":
    accuracy()
    cost()

import subprocess
import sys
import threading

import pytest

from pocketeeg import Recording
from pocketeeg.analysis.engine.passes import Pass, run_passes
from pocketeeg.analysis.engine.source import Source
from tests.analysis import systems


def source(threads):
    return Source.open(Recording.from_array(systems.noise(1, 1000), 100, ["Cz"]), 0, threads)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_single_threaded_pass_runs_beside_the_others_unless_one_thread_is_asked_for(threads):
    passes = [Pass(lambda _: threading.get_ident(), 1, threaded) for threaded in (False, True)]
    single, threaded = run_passes(source(threads), passes, None)
    assert threaded == threading.get_ident()
    assert (single == threaded) == (threads == 1)


def test_an_interruption_stops_the_pass_beside():
    started, outlasted = threading.Event(), []

    def long_pass(given):
        started.set()
        for _ in range(3000):
            given.progress(0.5)
            threading.Event().wait(0.01)
        outlasted.append(True)

    def interrupted(_):
        started.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_passes(source(2), [Pass(long_pass, 1, False), Pass(interrupted, 1, True)], None)
    assert not outlasted


def test_a_failure_beside_is_raised():
    with pytest.raises(ZeroDivisionError):
        run_passes(source(2), [Pass(lambda _: 1 / 0, 1, False), Pass(lambda _: 1, 1, True)], None)


IMPORTS_OFF_THE_MAIN_THREAD = """
import sys, threading, numpy as np, pocketeeg
late = []
def note(event, details):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        late.append(details[0])
sys.addaudithook(note)
data, labels = np.random.default_rng(0).normal(0, 20, (2, 9000)), ["F7", "T3"]
recording = pocketeeg.Recording.from_array(data, 200, labels)
pocketeeg.{call}
print([name for name in late if name.startswith(("scipy", "sklearn"))][:3])
"""


@pytest.mark.parametrize(
    "call",
    [
        "analyze(recording, only=['spikes', 'seizures'], threads=2)",
        "rhythms(data, 128, labels, method='mle', order=2, threads=2)",
        "dynamics(data, 200, threads=2)",
        "nonlinear(data, 200, times_s=[10, 20], threads=2)",
    ],
    ids=lambda call: call.split("(")[0],
)
def test_no_thread_races_to_import_scipy(call):
    script = IMPORTS_OFF_THE_MAIN_THREAD.format(call=call)
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"

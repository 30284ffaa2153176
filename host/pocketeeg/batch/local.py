"""Jobs on this machine. Each worker has its own pipe: a shared pool would fail every job when one worker dies."""

import math
import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from pocketeeg.analysis.engine.workers import core_count
from pocketeeg.batch.job import Job, Outcome

_PROGRESS_STEP = 0.002
_STOPPING_S = 5


def run_locally(
    jobs: Sequence[Job], processes: int | None, progress: Callable[[float], None]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. Closing the generator stops the workers."""
    if len(jobs) == 1:
        yield jobs[0], jobs[0].run(None, progress)
        return
    cores = core_count()
    processes = min(processes or cores, len(jobs))
    weights = {job: job.weight for job in jobs}
    total = sum(weights.values())
    left: dict[Job, float] = dict(weights)
    waiting = sorted(jobs, key=weights.__getitem__)  # taken from the end: a long file must not start last
    idle: list[_Worker] = []
    busy: dict[_Worker, Job] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                job = waiting.pop()
                # A file that is most of the remaining work gets most of the cores.
                threads = max(cores // processes, math.ceil(cores * weights[job] / sum(left.values())))
                worker = idle.pop() if idle else _Worker()
                busy[worker] = job
                with suppress(OSError):  # a dead worker is found when it is read from
                    worker.pipe.send((job, threads))
            ready = wait([worker.pipe for worker in busy])
            for worker, job in [(worker, job) for worker, job in busy.items() if worker.pipe in ready]:
                try:
                    message = worker.pipe.recv()
                except (EOFError, OSError):
                    worker.stop()
                    cause = f"its process died (status {worker.process.exitcode}). If memory ran out, lower --jobs."
                    message = Outcome(f"{job.path} was not analysed: {cause}")
                if isinstance(message, Outcome):
                    del busy[worker], left[job]
                    if not worker.pipe.closed:
                        idle.append(worker)
                    yield job, message
                else:
                    left[job] = weights[job] * (1 - message)
                progress(1 - sum(left.values()) / total)
    finally:
        for worker in [*idle, *busy]:
            worker.process.terminate()
        for worker in [*idle, *busy]:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # forking is unsafe beside BLAS's and the progress bar's threads
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        # Inherited, so that Ctrl-C reaches the parent alone even while a worker is still importing.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()

    def stop(self) -> None:
        self.process.join(_STOPPING_S)
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    told = 0.0

    def tell(fraction: float) -> None:
        nonlocal told
        if abs(fraction - told) >= _PROGRESS_STEP:
            told = fraction
            pipe.send(fraction)

    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            job, threads = pipe.recv()
            signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinding removes a half-written file
            outcome = job.run(threads, tell)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            pipe.send(outcome)

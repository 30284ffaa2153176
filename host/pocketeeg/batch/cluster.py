"""The same jobs on a Dask cluster whose workers see the files at the same paths."""

import warnings
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from importlib import import_module

from pocketeeg.batch.job import Job, Outcome
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning

CONNECT_S = 5


def run_on_dask(
    jobs: Sequence[Job], address: str, progress: Callable[[float], None]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. Closing the generator cancels those that have not started."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise PocketEEGError("--scheduler needs Dask. Install it with: pip install 'pocketeeg[dask]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PocketEEGError(f"no Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no worker yet; waiting", PocketEEGWarning, stacklevel=2)
        weights = {job: job.weight for job in jobs}
        futures = {}
        for job in sorted(jobs, key=weights.__getitem__, reverse=True):
            anywhere = replace(job, path=job.path.absolute(), out_dir=job.out_dir.absolute())
            futures[client.submit(Job.run, anywhere, 1, pure=False)] = job  # Dask counts one thread a task
        done, total = 0, sum(weights.values())
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures[future]
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(f"{job.path} was not analysed: its workers died. Check their memory limit and logs.")
            except Exception as error:
                outcome = Outcome(f"{job.path} was not analysed: the cluster reports {error!r}")
            done += weights[job]
            progress(done / total)
            yield job, outcome

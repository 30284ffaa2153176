"""The same jobs on a Dask cluster whose workers see the files at the same paths."""

import logging
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import fields
from importlib import import_module
from pathlib import Path, PurePath
from typing import Any

from pocketeeg.batch.job import Job, Outcome
from pocketeeg.core.errors import PocketEEGError, PocketEEGWarning

CONNECT_S = 5
NO_WORKER_S = 120  # long enough for a nanny or a batch queue to bring one back
_LOOK_EVERY_S = 0.5


def run_on_dask(
    jobs: Sequence[Job], address: str, progress: Callable[[float], None]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. Closing the generator cancels those that have not started."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise PocketEEGError("--scheduler needs Dask. Install it with: pip install 'pocketeeg[dask]'") from None
    with _dask_log_off():
        try:
            client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PocketEEGError(f"no Dask scheduler answers at {address} ({error}). Check the address.") from None
        with client:
            cluster = _Cluster(client, address)
            weights = {job: job.weight for job in jobs}
            waiting = {}
            for job in sorted(jobs, key=weights.__getitem__, reverse=True):
                waiting[client.submit(_run_on_worker, _for_any_system(job), pure=False)] = job
            done, total = 0, sum(weights.values())
            while waiting:
                for future in [future for future in waiting if future.done()]:
                    outcome = _outcome_of(future, waiting[future], distributed.KilledWorker)
                    if outcome is None:
                        raise cluster.lost(len(waiting))
                    job = waiting.pop(future)
                    done += weights[job]
                    progress(done / total)
                    yield job, outcome
                if waiting:
                    cluster.check(len(waiting))
                    time.sleep(_LOOK_EVERY_S)


class _Cluster:
    """Dask itself waits for ever when no worker is left."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._has_workers = bool(client.nthreads())
        self._give_up_at_s = float("inf")  # the first worker may wait in a batch queue for hours
        if not self._has_workers:
            self._warn("has no worker yet; waiting")

    def check(self, files_left: int) -> None:
        try:
            has_workers = bool(self._client.nthreads())
        except Exception:  # Dask raises several kinds, by how far its client has got with closing
            raise self.lost(files_left) from None
        if has_workers:
            self._give_up_at_s = float("inf")
        elif self._has_workers:
            self._give_up_at_s = time.monotonic() + NO_WORKER_S
            self._warn(f"has lost its last worker; waiting {NO_WORKER_S} s for another")
        elif time.monotonic() > self._give_up_at_s:
            raise self._error("has no worker left", files_left)
        self._has_workers = has_workers

    def lost(self, files_left: int) -> PocketEEGError:
        return self._error("no longer answers", files_left)

    def _error(self, state: str, files_left: int) -> PocketEEGError:
        return PocketEEGError(
            f"the scheduler at {self._address} {state}, with {files_left} files to do. "
            "Restart the cluster and run this again: finished files are kept."
        )

    def _warn(self, state: str) -> None:
        warnings.warn(f"the scheduler at {self._address} {state}", PocketEEGWarning, stacklevel=4)


def _outcome_of(future: Any, job: Job, killed_worker: type[Exception]) -> Outcome | None:
    """None if the scheduler has gone."""
    try:
        outcome: Outcome = future.result()
    except killed_worker:
        return Outcome(f"{job.path} was not analysed: its workers died. Check their memory limit and logs.")
    except CancelledError:
        return None
    except Exception as error:
        return Outcome(f"{job.path} was not analysed: the cluster reports {error!r}")
    return outcome


def _for_any_system(job: Job) -> dict[str, Any]:
    """A WindowsPath cannot be unpickled on Linux, so paths travel as text."""
    values = {field.name: getattr(job, field.name) for field in fields(job)}
    return values | {"path": _as_text(job.path), "out_dir": _as_text(job.out_dir)}


def _as_text(path: PurePath) -> str:
    """A path from the root is left without a drive, so that /shared means the workers' /shared."""
    return (path if path.root else Path(path).absolute()).as_posix()


def _run_on_worker(values: dict[str, Any]) -> Outcome:
    values = values | {"path": Path(values["path"]), "out_dir": Path(values["out_dir"])}
    return Job(**values).run(1)  # Dask counts one thread a task


@contextmanager
def _dask_log_off() -> Iterator[None]:
    """It logs tracebacks for faults that we report in a line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)

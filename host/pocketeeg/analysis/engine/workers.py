"""Sharing work out among threads, and taking the results back in order."""

import importlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.engine.checks import check_counts

T = TypeVar("T")
Item = TypeVar("Item")
_KEPT_BYTES = 24_000_000


class Workers:
    """Only so many tasks are in flight at once, which is what keeps memory flat. Without a pool, each runs at once."""

    def __init__(self, pool: ThreadPoolExecutor | None, most_in_flight: int) -> None:
        self._pool = pool
        self._most_in_flight = most_in_flight
        self._in_flight: deque[tuple[Future[Any], Callable[[Any], None]]] = deque()

    def submit(self, compute: Callable[[], T], collect: Callable[[T], None]) -> None:
        """`compute` runs on any thread. `collect` gets its result on this one, in the order of submission."""
        if self._pool is None:
            collect(compute())
            return
        self._in_flight.append((self._pool.submit(compute), collect))
        while len(self._in_flight) > self._most_in_flight:
            self._collect_oldest()

    def drain(self) -> None:
        while self._in_flight:
            self._collect_oldest()

    def map(self, compute: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        results: list[T] = []
        for item in items:
            self.submit(partial(compute, item), results.append)
        self.drain()
        return results

    def _collect_oldest(self) -> None:
        future, collect = self._in_flight.popleft()
        collect(future.result())


@contextmanager
def started_workers(threads: int | None, tasks_a_thread: int = 2) -> Iterator[Workers]:
    """`threads=None` is one a core. With one, the caller's thread does all the work."""
    if threads is None:
        threads = core_count()
    check_counts(threads=threads)
    _keep_freed_memory()
    pool = ThreadPoolExecutor(threads) if threads > 1 else None
    # On matrices this small, OpenBLAS's threads only fight ours for the cores.
    with threadpool_limits(1, "blas"):
        try:
            yield Workers(pool, tasks_a_thread * (threads + 1))
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)  # so that Ctrl-C waits only for the tasks under way


def _keep_freed_memory() -> None:
    """glibc hands free memory back to the system once there is twice as much as the largest block yet freed.

    Each batch would then fault its pages in again. This block is never touched, and elsewhere it does nothing.
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_scipy() -> None:
    """Call before starting threads that use it: imported late for a quick start, it breaks if two import it at once."""
    for name in ("fft", "optimize", "signal", "spatial"):
        importlib.import_module(f"scipy.{name}")

"""Several passes over one recording, arranged so that no core idles."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from pocketeeg.analysis.engine.source import Source
from pocketeeg.analysis.engine.windows import load_scipy


class Pass(NamedTuple):
    run: Callable[[Source], Any]
    cost: float
    threaded: bool


def run_passes(source: Source, passes: Sequence[Pass], progress: Callable[[float], None] | None) -> list[Any]:
    """Their outputs, in order. Those that use one thread take turns beside the others."""
    fractions, lock, abandoned = [0.0] * len(passes), threading.Lock(), threading.Event()
    total_cost = sum(each.cost for each in passes)

    def run(number: int) -> Any:
        def report(fraction: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            with lock:
                fractions[number] = fraction
                if progress:
                    progress(sum(done * each.cost for done, each in zip(fractions, passes, strict=True)) / total_cost)

        output = passes[number].run(replace(source, progress=report))
        report(1)
        return output

    load_scipy()
    alone = source.threads == 1 or len(passes) == 1
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as side:
        try:
            beside = {n: side.submit(run, n) for n, each in enumerate(passes) if not (each.threaded or alone)}
            outputs = {n: run(n) for n in range(len(passes)) if n not in beside}
            return [beside[n].result() if n in beside else outputs[n] for n in range(len(passes))]
        finally:
            abandoned.set()  # so that Ctrl-C does not wait for the side's passes
